package policyfile

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// Write writes p as a document. The same policy always gives the same bytes, laid
// out so that a change shows as few lines in a diff. Everything is sorted but
// a role's modifiers, which keep the order that they were written in.
//
// The format is the lowest that can hold p; see [Version]. Write refuses to write
// more than [MaxSize], which could not be read back; w then has part of a document.
func Write(w io.Writer, p *chatperm.Policy) error {
	if len(p.Scopes()) == 0 {
		return errors.New("the policy is nil or zero, which no document can say")
	}
	out := writer{Writer: bufio.NewWriterSize(w, 64<<10)}
	out.put(fmt.Sprintf("{\n  \"version\": %d", Version(p)))

	var actions []*permission.Definition
	flushActions := func() {
		slices.SortFunc(actions, func(a, b *permission.Definition) int { return cmp.Compare(a.Name, b.Name) })
		for _, d := range actions {
			out.putJSON("actions", d)
		}
		actions = nil
	}
	for c := range p.Changes() {
		if c.Op != chatperm.OpDefineAction {
			flushActions()
		}
		switch c.Op {
		case chatperm.OpCreateRole:
			out.item("roles", "[]", quote(c.Role))
		case chatperm.OpCreateChannelType:
			out.item("channel_types", "[]", quote(c.Scope.Type()))
		case chatperm.OpDefineAction:
			actions = append(actions, c.Action)
		case chatperm.OpDefineFact:
			description, _ := json.Marshal(c.Description)
			out.item("facts", "{}", quote(c.Name)+": "+string(description))
		case chatperm.OpSetRestriction:
			out.putJSON("restrictions", c.Restriction)
		case chatperm.OpSetRank:
			out.item("ranks", "{}", fmt.Sprintf("%s: %d", quote(c.Role), c.Rank))
		case chatperm.OpSetGrants:
			out.item("grants", "{}", quote(c.Scope.String())+": "+formatLists(c.Grants, "\n    "))
		case chatperm.OpSetModifiers:
			out.item("grants", "{}", quote(c.Scope.String())+": "+formatLists(c.Modifiers, ""))
		case chatperm.OpSetTests:
			for _, t := range c.Tests {
				out.putJSON("tests", t)
			}
		}
		if out.err != nil {
			return out.err
		}
	}
	flushActions()
	out.put(out.closer + "\n}\n")
	return cmp.Or(out.err, out.Flush())
}

// A writer writes the sections of a document, an item to a line, and keeps the first error.
type writer struct {
	*bufio.Writer
	section, closer string
	size            int
	err             error
}

func (w *writer) put(text string) {
	if w.size += len(text); w.size > MaxSize {
		w.err = cmp.Or(w.err, fmt.Errorf("the document would be larger than the limit of %d MiB", MaxSize>>20))
	}
	if w.err == nil {
		_, w.err = w.WriteString(text)
	}
}

func (w *writer) item(section, brackets, text string) {
	if section == w.section {
		w.put(",")
	} else {
		w.put(fmt.Sprintf("%s,\n  %q: %c", w.closer, section, brackets[0]))
		w.section, w.closer = section, "\n  "+brackets[1:]
	}
	w.put("\n    ")
	w.put(text)
}

func (w *writer) putJSON(section string, v any) {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	w.item(section, "[]", string(data))
}

// quote is enough for the names in a policy, which have no controls.
func quote[S ~string](name S) string {
	return `"` + strings.ReplaceAll(strings.ReplaceAll(string(name), `\`, `\\`), `"`, `\"`) + `"`
}

// formatLists puts each ID on its own line after margin, or with none, all on one.
func formatLists[T ~string](lists map[role.Name][]T, margin string) string {
	join := func(items []string, margin string) string {
		if margin == "" || len(items) == 0 {
			return strings.Join(items, ", ")
		}
		return margin + "  " + strings.Join(items, ","+margin+"  ") + margin
	}
	inner := margin
	if margin != "" {
		inner += "  "
	}
	var entries []string
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		ids := make([]string, len(lists[name]))
		for i, id := range lists[name] {
			ids[i] = quote(id)
		}
		entries = append(entries, quote(name)+": ["+join(ids, inner)+"]")
	}
	return "{" + join(entries, margin) + "}"
}
