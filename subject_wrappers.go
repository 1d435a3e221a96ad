package chatperm

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// Given returns s with facts about one request, for the policy's restrictions to
// read. They may be about the user, the channel or the message. Nested calls add
// up, to a depth of 1,000. The facts are not copied.
//
// A fact that the policy does not define makes a client's request invalid, so
// that a typo cannot lift a restriction. The server's facts are ignored.
func Given(s Subject, facts ...restriction.Fact) SubjectWithFacts { return SubjectWithFacts{s, &facts} }

// WithRoles returns s with more of the policy's roles, which count everywhere.
// They are added to those that s has, and replace none: grants add up, and the rank
// is the highest. An unknown role adds nothing, and neither does a built-in channel
// role or a team's own role.
//
// Calls nest with each other, with [WithTeamRoles] and with [Given], in any order.
// The roles are not copied.
func WithRoles(s Subject, roles ...role.Name) SubjectWithRoles {
	return SubjectWithRoles{s, &extraRoles{names: roles}}
}

// WithTeamRoles is [WithRoles] for roles that count in one team: on a channel, an
// [AppResource] or a [Target] of that team, if the user's Teams list it. They may be
// the policy's roles, or the team's own; see [role.OfTeam]. With an empty team they count nowhere.
func WithTeamRoles(s Subject, team string, roles ...role.Name) SubjectWithRoles {
	return SubjectWithRoles{s, &extraRoles{names: roles, team: team, inOneTeam: true}}
}

// A SubjectWithFacts is the [Subject] that [Given] returns. The zero value is denied.
type SubjectWithFacts struct {
	subject Subject
	facts   *[]restriction.Fact // a pointer, so that the whole travels in registers
}

// A SubjectWithRoles is the [Subject] that [WithRoles] and [WithTeamRoles] return.
// The zero value is denied.
type SubjectWithRoles struct {
	subject Subject
	roles   *extraRoles
}

func (SubjectWithFacts) isSubject() {}
func (SubjectWithRoles) isSubject() {}

// Split returns the subject without its facts, and all the facts that it was given.
// The subject keeps its extra roles.
func (g SubjectWithFacts) Split() (Subject, []restriction.Fact) {
	inside, x := unwrap(g)
	return extras{roles: x.roles, teamRoles: x.teamRoles}.wrap(inside), x.facts
}

// Split returns the subject without its extra roles, those that count everywhere,
// and those of each team. The subject keeps its facts.
func (g SubjectWithRoles) Split() (s Subject, roles []role.Name, teamRoles map[string][]role.Name) {
	inside, x := unwrap(g)
	return extras{facts: x.facts}.wrap(inside), x.roles, x.teamRoles
}

type extraRoles struct {
	names     []role.Name
	team      string
	inOneTeam bool
}

// countIn takes the resource's team if the user is in it, and otherwise "".
func (x *extraRoles) countIn(team string) bool {
	return x != nil && (!x.inOneTeam || team != "" && x.team == team)
}

// A wrapper is one call of Given, WithRoles or WithTeamRoles. The zero value is none.
type wrapper struct {
	inner Subject
	facts *[]restriction.Fact
	roles *extraRoles
}

func (w wrapper) exists() bool { return w.facts != nil || w.roles != nil }

// wrapperOf returns the outermost call that made s.
func wrapperOf(s Subject) wrapper {
	switch s := s.(type) {
	case SubjectWithFacts:
		return wrapper{inner: s.subject, facts: s.facts}
	case SubjectWithRoles:
		return wrapper{inner: s.subject, roles: s.roles}
	case *SubjectWithFacts:
		if s != nil {
			return wrapper{inner: s.subject, facts: s.facts}
		}
	case *SubjectWithRoles:
		if s != nil {
			return wrapper{inner: s.subject, roles: s.roles}
		}
	}
	return wrapper{}
}

// maxNesting ends the unwrapping of a subject that points to itself.
const maxNesting = 1000

// extras are copies of all that a subject's wrappers add, the innermost first.
type extras struct {
	facts     []restriction.Fact
	roles     []role.Name
	teamRoles map[string][]role.Name
}

// bare returns what is inside all the wrappers of s, or nil if there are too many.
// If there are any, wrapped is s itself.
func bare(s Subject) (inside, wrapped Subject) {
	w := wrapperOf(s)
	if !w.exists() {
		return s, nil
	}
	for range maxNesting {
		inside = w.inner
		if w = wrapperOf(inside); !w.exists() {
			return inside, s
		}
	}
	return nil, nil
}

func unwrap(s Subject) (Subject, extras) {
	inside, _ := bare(s)
	return inside, extrasOf(s)
}

func extrasOf(s Subject) (x extras) {
	var c copier
	for w, depth := wrapperOf(s), 0; w.exists() && depth < maxNesting; w, depth = wrapperOf(w.inner), depth+1 {
		switch {
		case w.facts != nil:
			x.facts = append(copyTexts(&c, *w.facts), x.facts...)
		case !w.roles.inOneTeam:
			x.roles = append(copyTexts(&c, w.roles.names), x.roles...)
		case len(w.roles.names) > 0:
			if x.teamRoles == nil {
				x.teamRoles = map[string][]role.Name{}
			}
			x.teamRoles[copyText(&c, w.roles.team)] = append(copyTexts(&c, w.roles.names), x.teamRoles[w.roles.team]...)
		}
	}
	return x
}

// wrap is the inverse of [unwrap]. The facts go outermost.
func (x extras) wrap(s Subject) Subject {
	if s == nil {
		return nil
	}
	if len(x.roles) > 0 {
		s = WithRoles(s, x.roles...)
	}
	if len(x.teamRoles) > 0 {
		for _, team := range slices.Sorted(maps.Keys(x.teamRoles)) {
			s = WithTeamRoles(s, team, x.teamRoles[team]...)
		}
	}
	if len(x.facts) > 0 {
		s = Given(s, x.facts...)
	}
	return s
}

// factsOf lists the facts that s was given, the innermost first.
func factsOf(s Subject) []restriction.Fact { return extrasOf(s).facts }
