// Package restriction says when a request is denied in spite of its grants.
//
// The host's code states facts about a request, such as "timed_out", and a
// [Rule] says what follows from them. There is no expression language, so a
// policy stays finite, and can be explained and compared exactly.
package restriction

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const (
	maxNameLength    = 64
	maxFactsInRule   = 8
	maxMessageLength = 500
)

// A Fact is something that the host knows to be true of one request: of its
// user, its channel or its message.
type Fact string

// Validate reports why f cannot name a fact. A name is 1 to 64 of a-z, 0-9, "_" and "-".
func (f Fact) Validate() error { return validateName("fact", string(f)) }

// A Rule denies some actions. It never allows anything, and never binds the
// server. With neither When nor Unless it always applies.
type Rule struct {
	_ struct{}

	Name    string              `json:"name"`              // by the rules of [Fact.Validate]
	Actions []permission.Action `json:"actions,omitempty"` // it denies these,
	Writes  bool                `json:"writes,omitempty"`  // and every action that a ban stops, those defined later too,
	All     bool                `json:"all,omitempty"`     // or every action there is, those defined later too,
	Spare   []permission.Action `json:"spare,omitempty"`   // but never these,
	When    []Fact              `json:"when,omitempty"`    // if all of these are given,
	Unless  []Fact              `json:"unless,omitempty"`  // and none of these,
	Only    []role.Name         `json:"only,omitempty"`    // and one of the subject's roles that count there is one of these, if there are any,
	Except  []role.Name         `json:"except,omitempty"`  // and none of its roles is one of these,
	Scopes  []scope.Scope       `json:"scopes,omitempty"`  // in .app or these channel types; none means everywhere
	Message string              `json:"message,omitempty"` // what the client is told: one line of at most 500 bytes
}

// Clone returns a copy that shares no memory with r.
func (r Rule) Clone() Rule {
	r.Actions, r.When, r.Unless = slices.Clone(r.Actions), slices.Clone(r.When), slices.Clone(r.Unless)
	r.Except, r.Scopes = slices.Clone(r.Except), slices.Clone(r.Scopes)
	r.Spare, r.Only = slices.Clone(r.Spare), slices.Clone(r.Only)
	return r
}

// Validate reports all that is wrong with r, whatever policy it is meant for.
// A rule names at most 8 facts.
func (r Rule) Validate() error {
	errs := []error{validateName("restriction", r.Name)}
	fail := func(format string, args ...any) {
		errs = append(errs, fmt.Errorf("restriction %.80q %s", r.Name, fmt.Sprintf(format, args...)))
	}
	switch {
	case r.Writes || r.All:
	case len(r.Actions) == 0:
		fail("could never apply: give it actions, all writes, or all actions")
	case len(r.Spare) > 0:
		fail("spares actions, which has no effect without writes or all: leave them out of its actions instead")
	}
	if action, ok := inBoth(r.Actions, r.Spare); ok {
		fail("both denies and spares %.80q: remove it from one", action)
	}
	if name, ok := inBoth(r.Only, r.Except); ok {
		fail("has the role %.80q in both only and except: remove it from one", name)
	}
	if n := len(r.When) + len(r.Unless); n > maxFactsInRule {
		fail("names %d facts: use at most %d, and let the host combine some", n, maxFactsInRule)
	} else if fact, ok := inBoth(r.When, r.Unless); ok {
		fail("could never apply, since %.80q is in both when and unless: remove it from one", fact)
	}
	if i := slices.IndexFunc(r.Scopes, scope.Scope.IsChannel); i >= 0 {
		fail("has the channel %.330q as a scope: name its type, and let a fact single the channel out", r.Scopes[i])
	}
	if i := slices.IndexFunc(r.Scopes, func(s scope.Scope) bool { return s.Team() != "" }); i >= 0 {
		fail("has a team's scope, %.330q: a restriction binds every team, so let a fact single the team out", r.Scopes[i])
	}
	if !text.IsLine(r.Message, maxMessageLength) {
		fail("needs a message that is one line of at most %d bytes", maxMessageLength)
	}
	return errors.Join(errs...)
}

func inBoth[S ~string](a, b []S) (S, bool) {
	for _, name := range a {
		if slices.Contains(b, name) {
			return name, true
		}
	}
	return "", false
}

// String describes the rule in one sentence, without its message.
func (r Rule) String() string {
	denied := slices.Clone(r.Actions)
	if r.Writes {
		denied = append(denied, "writes")
	}
	if r.All {
		denied = []permission.Action{"everything"}
	}
	s := text.Quote(r.Name) + " denies " + text.Join(denied, ", ")
	if len(r.Spare) > 0 {
		s += " (but not " + text.Join(r.Spare, ", ") + ")"
	}
	if len(r.Only) > 0 {
		s += " to " + text.Join(r.Only, " or ")
	}
	if len(r.Scopes) > 0 {
		var names []string
		for _, in := range r.Scopes {
			names = append(names, in.String())
		}
		s += " in " + text.Join(names, ", ")
	}
	if len(r.When) > 0 {
		s += " when " + text.Join(r.When, " and ")
	}
	if len(r.Unless) > 0 {
		s += " unless " + text.Join(r.Unless, " or ")
	}
	if len(r.Except) > 0 {
		s += ", except to " + text.Join(r.Except, " or ")
	}
	return s
}

func validateName(what, name string) error {
	odd := func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '_' && r != '-' }
	if name == "" || len(name) > maxNameLength || strings.ContainsFunc(name, odd) {
		return fmt.Errorf(`%.80q cannot name a %s: use 1 to %d of a-z, 0-9, "_" and "-"`, name, what, maxNameLength)
	}
	return nil
}
