package audit

import (
	"iter"
	"slices"

	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// A search finds facts and roles with which a request passes the restrictions of one
// policy, and perhaps fails those of another. To a restriction, "has this role" and
// "gives this fact" are the same kind of thing: an input that is on or off.
//
// It tries the facts of both policies. A policy that lacks a fact does not read that
// input, so its answer is for the same request without the fact.
type search struct {
	allowing, denying audited
	facts             []restriction.Fact // the first inputs
	roles             []role.Name        // the rest; no restriction names a team's own
	passed, failed    []denial           // of allowing and of denying

	allRoles, channelRoles inputs
}

// A denial is one way in which a restriction applies.
type denial struct {
	condition
	rule int // the restriction's place in its policy
}

func newSearch(allowing, denying audited) *search {
	a, d := allowing.tables, denying.tables
	s := &search{allowing: allowing, denying: denying, facts: union(a.FactNames(), d.FactNames()), roles: union(a.RoleNames(), d.RoleNames())}
	s.passed, s.failed = s.denials(allowing), s.denials(denying)
	s.allRoles, s.channelRoles = s.inputsOf(nil, s.roles), s.inputsOf(nil, []role.Name{role.ChannelMember, role.ChannelModerator})
	return s
}

// denials says which inputs each restriction reads. A new kind of input goes here.
func (s *search) denials(p audited) (all []denial) {
	for i, r := range p.tables.Rules() {
		c := condition{on: s.inputsOf(r.When, nil), off: s.inputsOf(r.Unless, r.Except)}
		if len(r.Only) == 0 {
			all = append(all, denial{c, i})
		}
		for _, name := range r.Only {
			all = append(all, denial{c.and(condition{on: s.inputsOf(nil, []role.Name{name})}), i})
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
	for i := 0; i < len(sorted) && !set.isEmpty(); i++ {
		if set.meets(input(first + i)) {
			names = append(names, sorted[i])
		}
	}
	return names
}

// find gives q facts, and perhaps some of the optional roles, with which it meets
// want and passes the allowing policy's restrictions.
func (s *search) find(q probe, want condition, optional []role.Name) (probe, bool) {
	held := s.inputsOf(nil, q.roles)
	lacked := s.allRoles.less(held).less(s.inputsOf(nil, optional))
	if q.where.IsApp() {
		lacked = lacked.or(s.channelRoles)
	}
	avoid := append(make([]condition, 0, len(s.passed)+1), condition{on: s.channelRoles}) // a member has only one of them
	for d := range q.meets(s.allowing, s.passed) {
		avoid = append(avoid, d.condition)
	}
	on, ok := solve(want.and(condition{on: held, off: lacked}), avoid)
	q.facts = named(on, s.facts, 0)
	return q.with(named(on.less(held), s.roles, len(s.facts))...), ok
}

// meets yields those of p's denials that may stop the probe's request.
func (q probe) meets(p audited, all []denial) iter.Seq[denial] {
	return func(yield func(denial) bool) {
		set := q.mayRestrict(p.tables)
		for _, d := range all {
			if set&(1<<d.rule) != 0 && !yield(d) {
				return
			}
		}
	}
}
