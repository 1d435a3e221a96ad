package audit

import (
	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A linter looks at grants as if nothing were restricted, since a restriction may
// be lifted by a fact.
type linter struct {
	audited
	hasRanks bool // any of the operator's is set, which shows that the host asks about targets
	// What each way to modify some related actions comes to. Few channels have a way of their own.
	done map[string][]Finding
	key  []byte
}

func newLinter(p audited) *linter {
	l := &linter{audited: p, done: map[string][]Finding{}}
	for _, name := range p.tables.RoleNames() {
		l.hasRanks = l.hasRanks || p.Rank(name) != builtin.Rank(name)
	}
	return l
}

// A place is a scope, beside what its author started from.
type place struct {
	*linter
	scope     scope.Scope
	where     scope.Scope // to ask at
	base      audited
	baseWhere scope.Scope
	found     []Finding
}

// placeOf returns a scope with modifiers, beside the scope that they modify.
func (l *linter) placeOf(s scope.Scope) *place {
	modified := s.Base()
	if s.IsChannel() {
		modified = modified.In(s.Team())
	}
	return &place{linter: l, scope: s, where: table.Unmodified(s, l.tables), base: l.audited, baseWhere: table.Unmodified(modified, l.tables)}
}

func (at *place) report(rule Rule, name role.Name, message, fix string, change chatperm.Change) {
	at.found = append(at.found, Finding{rule, at.scope, name, message, fix, change, at.where.Team()})
}

func (at *place) reach(name role.Name, a permission.Action) Reach {
	return alone(at.where, at.definition(a), name).reach(at.audited)
}

func (at *place) baseReach(name role.Name, a permission.Action) Reach {
	return alone(at.baseWhere, at.definition(a), name).reach(at.base)
}

// held returns the permissions for an action that a role holds at a place, and that apply
// to any of reach. In a team it leaves out the any-team forms, which a team cannot touch.
func (p audited) held(where scope.Scope, name role.Name, action permission.Action, reach Reach) (ids []permission.ID) {
	a := p.action(action)
	for _, form := range p.layers(where).FormsHeld(name, a) {
		if isOutOfHands := where.Team() != "" && covered(form)&^inTeam != 0; covered(form)&reach != 0 && !isOutOfHands {
			ids = append(ids, p.tables.ID(a, form))
		}
	}
	return ids
}

// takingBack returns the change that takes away what the author added.
func (at *place) takingBack(name role.Name, ids []permission.ID) chatperm.Change {
	if holdsModifiers(at.scope) {
		return chatperm.Inherit(at.scope, name, ids...)
	}
	return chatperm.Revoke(at.scope, name, ids...)
}
