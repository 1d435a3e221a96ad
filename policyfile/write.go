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
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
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
	return out.document(p, Version(p), "")
}

// WriteTeam is [Write] for one team. It leaves out the other teams and the
// operator's modifiers for channels, which "chatperm push" spares. The rest stays,
// since the team's modifiers build on it. A team without rules is written as {}.
//
// A test that fails without what was left out is left out too, so that the
// document loads. A comment then says how many are missing.
func WriteTeam(w io.Writer, p *chatperm.Policy, team string) error {
	if team == "" {
		return errors.New("the team has no name: give one")
	}
	if err := scope.App().In(team).Validate(); err != nil {
		return err
	}
	part, tests := table.OnlyTeam(cmp.Or(p, new(chatperm.Policy)), team), p.Tests()
	all := len(tests)
	tests = slices.DeleteFunc(tests, func(t chatperm.Test) bool {
		_, err := part.With(chatperm.SetTests(t))
		return err != nil
	})
	part, err := part.With(chatperm.SetTests(tests...))
	if err != nil {
		return err
	}
	out := writer{Writer: bufio.NewWriter(w)}
	if len(tests) < all {
		out.put(fmt.Sprintf("// Left out: %d of the %d tests, which fail on this part alone. Pushing this document removes them.\n", all-len(tests), all))
	}
	return out.document(part, 3, team)
}

// A writer writes a document with an item on each line, and keeps the first error.
type writer struct {
	*bufio.Writer
	open []group // from the outside in
	size int
	err  error
}

// A group is a list or an object that is the value of a key.
type group struct{ key, brackets string }

func listAt(key string) []group { return []group{{key, "[]"}} }

// objectAt takes the keys that lead to an object, from the top of the document.
func objectAt(keys ...string) (path []group) {
	for _, key := range keys {
		path = append(path, group{key, "{}"})
	}
	return path
}

// document writes p. It names team, unless that is "", even if p has no rules for it.
func (w *writer) document(p *chatperm.Policy, version int, team string) error {
	w.put(fmt.Sprintf("{\n  \"version\": %d", version))
	var actions []*permission.Definition
	flushActions := func() {
		slices.SortFunc(actions, func(a, b *permission.Definition) int { return cmp.Compare(a.Name, b.Name) })
		for _, d := range actions {
			w.item(listAt("actions"), w.json(d))
		}
		actions = nil
	}
	var tests []chatperm.Test
	for c := range p.Changes() {
		switch c.Op {
		case chatperm.OpDefineAction:
			actions = append(actions, c.Action)
		case chatperm.OpSetTests:
			tests = c.Tests
		default:
			flushActions()
			w.change(&c)
		}
		if w.err != nil {
			return w.err
		}
	}
	flushActions()
	if team != "" && table.Of(p).NumTeams() == 0 {
		w.item(objectAt("teams"), quote(team)+": {}")
	}
	for _, t := range tests {
		w.item(listAt("tests"), w.json(t))
	}
	w.closeTo(0)
	w.put("\n}\n")
	return cmp.Or(w.err, w.Flush())
}

func (w *writer) change(c *chatperm.Change) {
	switch c.Op {
	case chatperm.OpCreateRole:
		w.item(listAt("roles"), quote(c.Role))
	case chatperm.OpCreateChannelType:
		w.item(listAt("channel_types"), quote(c.Scope.Type()))
	case chatperm.OpDefineFact:
		w.item(objectAt("facts"), quote(c.Name)+": "+w.json(c.Description))
	case chatperm.OpSetRestriction:
		w.item(listAt("restrictions"), w.json(c.Restriction))
	case chatperm.OpSetRank:
		w.item(objectAt("ranks"), fmt.Sprintf("%s: %d", quote(c.Role), c.Rank))
	case chatperm.OpSetTeamRole:
		w.item(objectAt("teams", c.Team, "roles"), fmt.Sprintf("%s: %d", quote(c.Role), c.Rank))
	case chatperm.OpSetGrants:
		w.item(objectAt("grants"), quote(c.Scope.String())+": "+formatLists(c.Grants, "\n    "))
	case chatperm.OpSetModifiers:
		path := objectAt("grants")
		if team := c.Scope.Team(); team != "" {
			path = objectAt("teams", team, "grants")
		}
		w.item(path, quote(c.Scope.In("").String())+": "+formatLists(c.Modifiers, ""))
	default:
		w.err = cmp.Or(w.err, fmt.Errorf("a document has no place for the change %q", c.Op))
	}
}

func (w *writer) put(text string) {
	if w.size += len(text); w.size > MaxSize {
		w.err = cmp.Or(w.err, fmt.Errorf("the document would be larger than the limit of %d MiB", MaxSize>>20))
	}
	if w.err == nil {
		_, w.err = w.WriteString(text)
	}
}

// item closes and opens groups until those of path are open, and writes text there.
func (w *writer) item(path []group, text string) {
	shared := 0
	for shared < min(len(path), len(w.open)) && path[shared] == w.open[shared] {
		shared++
	}
	w.closeTo(shared)
	w.put(",")
	for _, g := range path[shared:] {
		w.line(quote(g.key) + ": " + g.brackets[:1])
		w.open = append(w.open, g)
	}
	w.line(text)
}

func (w *writer) closeTo(depth int) {
	for len(w.open) > depth {
		last := w.open[len(w.open)-1]
		w.open = w.open[:len(w.open)-1]
		w.line(last.brackets[1:])
	}
}

// line starts a line inside the open groups, of which there are at most three.
func (w *writer) line(text string) {
	w.put("\n        "[:3+2*len(w.open)])
	w.put(text)
}

func (w *writer) json(v any) string {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	return string(data)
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
