package chatperm

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// opImpossible marks what ChangesTo returns if no batch will do, since its
// released type has no error. It is always refused, with its Description as the cause.
const opImpossible Op = "impossible"

// ChangesTo returns a batch that gives p the rules and tests of q, and is empty
// if it has them already. Its cost is as for [Applied.Scopes]. No batch leads
// from or to an empty policy: the one returned then is refused, with that cause.
//
// The batch also removes every channel's and team's rules that q lacks, such as the
// revokes that made a channel private at run time. To bring a running policy into
// line with one from a file or from code, use [Authorizer.Sync], which keeps those.
func (p *Policy) ChangesTo(q *Policy) []Change {
	changes, err := p.changesTo(q, false)
	if err != nil {
		return []Change{{Op: opImpossible, Description: err.Error()}}
	}
	return changes
}

// changesTo can spare the channels and teams that q does not name.
func (p *Policy) changesTo(q *Policy, spare bool) ([]Change, error) {
	if problem := cmp.Or(checkScope(&p.orEmpty().tables, scope.App()), checkScope(&q.orEmpty().tables, scope.App())); problem != nil {
		return nil, *problem
	}
	// Once both have the same names, the rest can be compared name by name.
	changes := append(p.removals(q), p.additions(q)...)
	if spare {
		changes = slices.DeleteFunc(changes, func(c Change) bool { return c.Op == OpResetGrants && !q.names(c.Scope) })
	}
	between := p
	if len(changes) > 0 {
		var err error
		if between, err = p.With(append(slices.Clone(changes), SetTests())...); err != nil {
			return nil, err
		}
	}
	changes = append(changes, between.settings(q, spare)...)
	if !sameTests(p.tests, q.tests) {
		changes = append(changes, SetTests(q.tests...))
	}
	return changes, nil
}

func sameTests(a, b []Test) bool {
	if len(a) != len(b) || len(a) == 0 || &a[0] == &b[0] {
		return len(a) == len(b)
	}
	x, _ := json.Marshal(a) // a policy has only tests that can be written
	y, _ := json.Marshal(b)
	return slices.Equal(x, y)
}

// actionsNotIn lists p's actions that q lacks, or defines differently.
func (p *Policy) actionsNotIn(q *Policy) []permission.Definition {
	return slices.DeleteFunc(p.Catalog().Actions(), func(d permission.Definition) bool {
		other, _ := q.Catalog().Action(d.Name)
		return other == d
	})
}

// notIn returns the items of a that b lacks.
func notIn[T comparable](a, b []T) []T {
	return slices.DeleteFunc(a, func(item T) bool { return slices.Contains(b, item) })
}

func (p *Policy) hasRule(r restriction.Rule) bool {
	return slices.ContainsFunc(p.tables.Rules(), func(other restriction.Rule) bool { return table.SameRule(r, other) })
}

// removals deletes the names that q lacks, after all that refers to them.
func (p *Policy) removals(q *Policy) (changes []Change) {
	var actions []permission.Action
	for _, d := range p.actionsNotIn(q) {
		actions = append(actions, d.Name)
	}
	for _, r := range p.tables.Rules() {
		if !q.hasRule(r) || slices.ContainsFunc(slices.Concat(r.Actions, r.Spare), func(a permission.Action) bool { return slices.Contains(actions, a) }) {
			changes = append(changes, DeleteRestriction(r.Name))
		}
	}
	roles := notIn(p.tables.RoleNames(), q.tables.RoleNames())
	for _, s := range p.Scopes() {
		if q.tables.Scope(s) == nil {
			changes = append(changes, DeleteChannelType(s.Type()))
		} else if len(roles)+len(actions) > 0 {
			changes = append(changes, p.resetsNaming(s, roles, actions)...)
		}
	}
	for _, name := range roles {
		changes = append(changes, DeleteRole(name))
	}
	for _, name := range actions {
		changes = append(changes, DeleteAction(name))
	}
	for _, name := range notIn(p.tables.FactNames(), q.tables.FactNames()) {
		changes = append(changes, DeleteFact(name))
	}
	return changes
}

// resetsNaming resets s, and each channel and team's scope under it, if it names one of the roles or actions.
func (p *Policy) resetsNaming(s scope.Scope, roles []role.Name, actions []permission.Action) (changes []Change) {
	granted, channels := p.tables.Scope(s).Naming(p.tables.RoleSet(roles), p.tables.SetOf(actions...))
	if granted {
		changes = append(changes, ResetGrants(s))
	}
	for _, id := range channels {
		changes = append(changes, ResetGrants(scope.Channel(s.Type(), id)))
	}
	for _, ofTeam := range p.tables.TeamsNaming(p.tables.Scope(s), p.tables.RoleSet(roles), p.tables.SetOf(actions...)) {
		changes = append(changes, ResetGrants(ofTeam))
	}
	return changes
}

// additions creates the names that p lacks.
func (p *Policy) additions(q *Policy) (changes []Change) {
	for _, name := range notIn(q.tables.RoleNames(), p.tables.RoleNames()) {
		changes = append(changes, CreateRole(name))
	}
	for _, name := range notIn(q.ChannelTypes(), p.ChannelTypes()) {
		changes = append(changes, CreateChannelType(name))
	}
	for _, d := range q.actionsNotIn(p) {
		changes = append(changes, DefineAction(d))
	}
	for _, name := range q.tables.FactNames() {
		if description, ok := p.tables.Facts()[name]; !ok || description != q.tables.Facts()[name] {
			changes = append(changes, DefineFact(name, q.tables.Facts()[name]))
		}
	}
	return changes
}

// settings gives p the restrictions, ranks, grants, modifiers and teams of q, which has the same names.
func (p *Policy) settings(q *Policy, spare bool) (changes []Change) {
	for _, r := range q.tables.Rules() {
		if !p.hasRule(r) {
			changes = append(changes, SetRestriction(r))
		}
	}
	for _, name := range q.tables.RoleNames() {
		if p.Rank(name) != q.Rank(name) {
			changes = append(changes, SetRank(name, q.Rank(name)))
		}
	}
	c := table.Compare(&p.tables, &q.tables)
	for _, s := range q.Scopes() {
		if len(c.Actions(s)) > 0 {
			was, grants := p.tables.Grants(p.tables.Scope(s)), q.tables.Grants(q.tables.Scope(s))
			maps.DeleteFunc(grants, func(name role.Name, ids []permission.ID) bool { return slices.Equal(ids, was[name]) })
			if len(grants) > 0 {
				changes = append(changes, SetGrants(s, grants))
			}
		}
		for _, m := range c.Affected(s, nil) {
			if !spare || m.New != (table.Delta{}) {
				changes = append(changes, Change{Op: OpSetModifiers, Scope: scope.Channel(s.Type(), m.ID), Modifiers: q.tables.Modifiers(m.New)})
			}
		}
	}
	for _, pair := range slices.SortedFunc(c.Teams, func(a, b table.TeamPair) int { return strings.Compare(a.Name, b.Name) }) {
		if !spare || pair.New != nil {
			isSpared := func(c Change) bool { return spare && c.Op == OpSetModifiers && !q.names(c.Scope) }
			changes = append(changes, slices.DeleteFunc(teamChanges(c, &q.tables, pair), isSpared)...)
		}
	}
	return changes
}
