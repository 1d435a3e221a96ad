package policyfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/suggest"
)

const (
	maxProblems = 100
	maxItems    = 10_000 // of any list or object, but for those of channels and teams
)

// A file is parsed JSON, with the problems found in it so far. Its methods read
// a value as some type, and record a problem if it is not.
type file struct {
	*jsonc.Document
	name     string
	problems []remark
}

// A remark is a problem whose line and column are not yet worked out.
type remark struct {
	Problem
	offset int
}

func byOffset(a, b remark) int { return cmp.Compare(a.offset, b.offset) }

func open(name string, r io.Reader, parse func(string) (*jsonc.Document, *jsonc.SyntaxError)) (*file, error) {
	data, err := readAll(name, r)
	if err != nil {
		return nil, err
	}
	doc, syntax := parse(data)
	f := &file{Document: doc, name: name}
	if syntax != nil {
		return nil, &Error{f.locate([]remark{{Problem{Code: chatperm.CodeInvalid, Message: syntax.Message}, syntax.Offset}})}
	}
	return f, nil
}

func (f *file) locate(remarks []remark) (problems []Problem) {
	slices.SortStableFunc(remarks, byOffset)
	place := f.Locator()
	for _, r := range remarks {
		r.File, r.Value = f.name, strings.Clone(r.Value) // so as not to pin the text
		r.Line, r.Column = place(r.offset)
		problems = append(problems, r.Problem)
	}
	return problems
}

func (f *file) stopped() bool { return len(f.problems) > maxProblems }

func (f *file) report(at jsonc.Value, p Problem) {
	if len(f.problems) == maxProblems {
		at.Offset = slices.MaxFunc(f.problems, byOffset).offset // so that it comes last
		p = tooManyProblems(Problem{})
	}
	if !f.stopped() {
		f.problems = append(f.problems, remark{p, at.Offset})
	}
}

func (f *file) failf(at jsonc.Value, format string, args ...any) {
	if !f.stopped() {
		f.report(at, Problem{Code: chatperm.CodeInvalid, Value: at.Text(), Message: fmt.Sprintf(format, args...)})
	}
}

func (f *file) overLimit(at jsonc.Value, what string, limit int, items string) {
	f.report(at, Problem{Code: chatperm.CodeLimit, Message: fmt.Sprintf("%s has more than the limit of %d %s", what, limit, items)})
}

// refusals returns the problems of an error of Policy.With.
func refusals(err error) []chatperm.Problem {
	var refused *chatperm.ChangeError
	if errors.As(err, &refused) {
		return refused.Problems
	}
	return nil
}

func fromPolicy(p chatperm.Problem) Problem {
	return Problem{Code: p.Code, Value: p.Value, Suggestion: p.Suggestion, Message: p.Error()}
}

// is reports whether v is of a kind. Only an absent value is of another without fault.
func (f *file) is(v jsonc.Value, kind jsonc.Kind) bool {
	if v.Kind() != kind && v.Kind() != jsonc.Absent {
		f.failf(v, "expected %s, but found %s", kind, v.Kind())
	}
	return v.Kind() == kind
}

func (f *file) text(v jsonc.Value) string {
	f.is(v, jsonc.String)
	return v.Text()
}

// word is text in which letter case and outer spaces do not count.
func (f *file) word(v jsonc.Value) string { return strings.ToLower(strings.TrimSpace(f.text(v))) }

func (f *file) flag(v jsonc.Value) bool { return f.is(v, jsonc.Bool) && v.Raw() == "true" }

func (f *file) list(v jsonc.Value) (items []jsonc.Value) {
	f.is(v, jsonc.List)
	for item := range v.Elements {
		if len(items) == maxItems {
			f.overLimit(item, "this list", maxItems, "items")
			return nil
		}
		items = append(items, item)
	}
	return items
}

// texts returns the items of a list that are text.
func (f *file) texts(v jsonc.Value) []jsonc.Value {
	return slices.DeleteFunc(f.list(v), func(item jsonc.Value) bool { return !f.is(item, jsonc.String) })
}

// anyMembers yields an object's keys and values, however many. It refuses a key
// that has the same canonical form as an earlier one.
func (f *file) anyMembers(v jsonc.Value, canonical func(string) string) iter.Seq2[jsonc.Value, jsonc.Value] {
	return func(yield func(key, value jsonc.Value) bool) {
		f.is(v, jsonc.Object)
		seen := map[string]struct{}{}
		for key, value := range v.Members {
			before := len(seen)
			if seen[canonical(key.Text())] = struct{}{}; len(seen) == before {
				f.failf(key, "the key %.330q is here twice: merge the two", key.Text())
			}
			if f.stopped() || len(seen) > before && !yield(key, value) {
				return
			}
		}
	}
}

// members is anyMembers for an object of at most maxItems keys.
func (f *file) members(v jsonc.Value, canonical func(string) string) iter.Seq2[jsonc.Value, jsonc.Value] {
	return func(yield func(key, value jsonc.Value) bool) {
		n := 0
		for key, value := range f.anyMembers(v, canonical) {
			if n++; n > maxItems {
				f.overLimit(key, "this object", maxItems, "keys")
				return
			}
			if !yield(key, value) {
				return
			}
		}
	}
}

// present leaves out the members whose value is null.
func present(members iter.Seq2[jsonc.Value, jsonc.Value]) iter.Seq2[jsonc.Value, jsonc.Value] {
	return func(yield func(key, value jsonc.Value) bool) {
		members(func(key, value jsonc.Value) bool { return value.Kind() == jsonc.Null || yield(key, value) })
	}
}

func exact(key string) string { return key }

func foldKey(key string) string { return strings.ToLower(strings.TrimSpace(key)) }

// fields returns an object's values by key, less those that are null. Given the
// keys that it may have, it refuses all others.
func (f *file) fields(v jsonc.Value, known ...string) map[string]jsonc.Value {
	fields := map[string]jsonc.Value{}
	for key, value := range f.members(v, foldKey) {
		switch name := foldKey(key.Text()); {
		case known != nil && !slices.Contains(known, name):
			near := suggest.Nearest(name, known)
			f.report(key, Problem{Code: chatperm.CodeInvalid, Value: key.Text(), Suggestion: near, Message: fmt.Sprintf("unknown key %.80q%s",
				key.Text(), cmp.Or(suggest.Clause(near), ": the keys here are "+strings.Join(known, ", ")))})
		case value.Kind() != jsonc.Null:
			fields[name] = value
		}
	}
	return fields
}

// A roleList is a role's key in a scope, and the items of its list.
type roleList struct {
	key   jsonc.Value
	items []jsonc.Value
}

// roleLists reads the grants or modifiers of one scope. It takes no null for a
// list, which could as well mean "nothing" as "the defaults".
func (f *file) roleLists(v jsonc.Value) (lists []roleList) {
	items := 0
	for key, list := range f.members(v, exact) {
		if list.Kind() == jsonc.Null {
			f.failf(list, "null is not a list: write [] to leave %.80q nothing, or remove the key", key.Text())
			continue
		}
		l := roleList{key, f.texts(list)}
		lists = append(lists, l)
		if items += 1 + len(l.items); items > 10*maxItems {
			f.overLimit(key, "this scope", 10*maxItems, "roles and IDs")
			return nil
		}
	}
	return lists
}
