package audit

import (
	"slices"

	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// A search finds facts and roles with which a request passes the restrictions of one
// policy, and perhaps fails those of another. To a restriction, "has this role" and
// "gives this fact" are the same kind of thing: an input that is on or off.
type search struct {
	allowing, denying audited
	facts             []restriction.Fact // the first inputs
	roles             []role.Name        // the rest
	passed, failed    []denial           // of allowing and of denying
}

// A denial is one way in which a restriction applies.
type denial struct {
	condition
	rule int // the restriction's place in its policy
}

// newSearch tries only the facts that both policies know.
func newSearch(allowing, denying audited) *search {
	s := &search{allowing: allowing, denying: denying, roles: union(allowing.tables.RoleNames(), denying.tables.RoleNames())}
	s.facts = slices.DeleteFunc(allowing.tables.FactNames(), func(name restriction.Fact) bool { return !denying.hasFact(name) })
	s.passed, s.failed = s.denials(allowing), s.denials(denying)
	return s
}

// denials says which inputs each restriction reads. A new kind of input goes here.
func (s *search) denials(p audited) (all []denial) {
	for i, r := range p.tables.Rules() {
		if subset(r.When, s.facts) {
			all = append(all, denial{condition{on: s.inputsOf(r.When, nil), off: s.inputsOf(r.Unless, r.Except)}, i})
		}
	}
	return all
}

func (s *search) inputsOf(facts []restriction.Fact, roles []role.Name) inputs {
	return numbered(facts, s.facts, 0).or(numbered(roles, s.roles, len(s.facts)))
}

func numbered[S ~string](names, sorted []S, first int) (set inputs) {
	for _, name := range names {
		if i, ok := slices.BinarySearch(sorted, name); ok {
			set = set.or(input(first + i))
		}
	}
	return set
}

func named[S ~string](set inputs, sorted []S, first int) (names []S) {
	for i, name := range sorted {
		if set.meets(input(first + i)) {
			names = append(names, name)
		}
	}
	return names
}

// find gives q facts with which it meets want, and passes the allowing policy's restrictions.
func (s *search) find(q probe, want condition) (probe, bool) {
	var avoid []condition
	for _, d := range s.allowing.denialsOf(q, s.passed) {
		avoid = append(avoid, d.condition)
	}
	held := s.inputsOf(nil, q.roles)
	on, ok := solve(want.and(condition{on: held, off: s.inputsOf(nil, s.roles).less(held)}), avoid)
	q.facts = named(on, s.facts, 0)
	return q, ok
}

// denialsOf returns those of p's denials that may stop the probe's action in its place.
func (p audited) denialsOf(q probe, all []denial) (some []denial) {
	set := p.mayRestrict(q)
	for _, d := range all {
		if set&(1<<d.rule) != 0 {
			some = append(some, d)
		}
	}
	return some
}
