package chatperm

import (
	"cmp"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An Edit is one thing that differs between two policies. It gives each value as
// the change that sets it. For example, a role that was created has [DeleteRole]
// as Old and [CreateRole] as New.
//
// An edit of permissions is a pair from [Grant], [Revoke] and [Inherit]. It lists
// the IDs of one role in one scope that moved the same way. A team that was deleted
// has an edit for each of its roles and modifiers.
type Edit struct {
	Old Change `json:"old"`
	New Change `json:"new"`

	_ struct{}
}

func (e Edit) reversed() Edit { return Edit{Old: e.New, New: e.Old} }

// EditsTo lists what differs from p to q, in a stable order. As a batch, the New
// changes turn p into q, and the Old changes in reverse order turn q into p.
//
// Edits say what modifiers mean, and not how they were written: the order of a list
// does not count, nor does an "id" beside a "!id". The cost is as for
// [Applied.Scopes]. If either policy is empty, the result is nil.
func (p *Policy) EditsTo(q *Policy) []Edit {
	if len(p.Scopes()) == 0 || len(q.Scopes()) == 0 {
		return nil
	}
	// A name can be deleted only once nothing refers to it, and must be created
	// before anything does. So each other edit comes before or after the names.
	deleted, created := p.deletionEdits(q), q.deletionEdits(p)
	earlyRules, lateRules := p.restrictionEdits(q, subjectsOf(deleted), subjectsOf(created))
	earlyIDs, lateIDs := p.permissionEdits(q)
	earlyRanks, lateRanks := p.rankEdits(q)
	for i, e := range created {
		created[i] = e.reversed()
	}
	// An Edit is large, and lateIDs may have one for each of a million channels. So it is not copied.
	first := slices.Concat(earlyRules, earlyIDs, earlyRanks, deleted, created, p.teamRoleEdits(q), p.descriptionEdits(q), lateRanks)
	edits := append(slices.Insert(lateIDs, 0, first...), lateRules...)
	if !sameTests(p.tests, q.tests) {
		edits = append(edits, Edit{Old: SetTests(p.tests...), New: SetTests(q.tests...)})
	}
	return edits
}

// deletionEdits deletes the names that q lacks, and the actions that q defines differently.
func (p *Policy) deletionEdits(q *Policy) (edits []Edit) {
	for _, name := range notIn(p.tables.RoleNames(), q.tables.RoleNames()) {
		edits = append(edits, Edit{Old: CreateRole(name), New: DeleteRole(name)})
	}
	for _, name := range notIn(p.ChannelTypes(), q.ChannelTypes()) {
		edits = append(edits, Edit{Old: CreateChannelType(name), New: DeleteChannelType(name)})
	}
	actions := p.actionsNotIn(q)
	slices.SortFunc(actions, func(a, b permission.Definition) int { return cmp.Compare(a.Name, b.Name) })
	for _, d := range actions {
		edits = append(edits, Edit{Old: DefineAction(d), New: DeleteAction(d.Name)})
	}
	for _, name := range notIn(p.tables.FactNames(), q.tables.FactNames()) {
		edits = append(edits, Edit{Old: DefineFact(name, p.tables.Facts()[name]), New: DeleteFact(name)})
	}
	return edits
}

// teamRoleEdits deletes a team's roles before it creates any, so that they have room.
func (p *Policy) teamRoleEdits(q *Policy) (edits []Edit) {
	byName := func(a, b table.TeamPair) int { return cmp.Compare(a.Name, b.Name) }
	for _, pair := range slices.SortedFunc(table.Compare(&p.tables, &q.tables).Teams, byName) {
		valueIn := func(team *table.Team, name role.Name) Change {
			if rank, known := team.Rank(name); known {
				return SetTeamRole(pair.Name, name, rank)
			}
			return DeleteTeamRole(pair.Name, name)
		}
		for _, name := range append(notIn(pair.Old.RoleNames(), pair.New.RoleNames()), pair.New.RoleNames()...) {
			if e := (Edit{Old: valueIn(pair.Old, name), New: valueIn(pair.New, name)}); e.Old.Op != e.New.Op || e.Old.Rank != e.New.Rank {
				edits = append(edits, e)
			}
		}
	}
	return edits
}

func (p *Policy) descriptionEdits(q *Policy) (edits []Edit) {
	for _, name := range p.tables.FactNames() {
		was := p.tables.Facts()[name]
		if is, kept := q.tables.Facts()[name]; kept && is != was {
			edits = append(edits, Edit{Old: DefineFact(name, was), New: DefineFact(name, is)})
		}
	}
	return edits
}

func (p *Policy) rankEdits(q *Policy) (early, late []Edit) {
	for _, name := range sortedSet(append(p.tables.RoleNames(), q.tables.RoleNames()...)) {
		e := Edit{Old: SetRank(name, p.Rank(name)), New: SetRank(name, q.Rank(name))}
		switch {
		case e.Old.Rank == e.New.Rank:
		case q.tables.Role(name) == 0:
			early = append(early, e)
		default:
			late = append(late, e)
		}
	}
	return early, late
}

// restrictionEdits is given the names that are deleted and created on the way to q.
func (p *Policy) restrictionEdits(q *Policy, deleted, created things) (early, late []Edit) {
	old, next := p.rulesByName(), q.rulesByName()
	for _, name := range sortedSet(slices.AppendSeq(slices.Collect(maps.Keys(old)), maps.Keys(next))) {
		was, existed := old[name]
		is, exists := next[name]
		e, absent := Edit{Old: SetRestriction(was), New: SetRestriction(is)}, DeleteRestriction(name)
		mustBeEarly, mustBeLate := deleted.hasAny(e.Old.references()), created.hasAny(e.New.references())
		switch {
		case !exists:
			early = append(early, Edit{Old: e.Old, New: absent})
		case !existed:
			late = append(late, Edit{Old: absent, New: e.New})
		case mustBeEarly && mustBeLate:
			early, late = append(early, Edit{Old: e.Old, New: absent}), append(late, Edit{Old: absent, New: e.New})
		case table.SameRule(was, is):
		case mustBeEarly:
			early = append(early, e)
		default:
			late = append(late, e)
		}
	}
	return early, late
}

func (p *Policy) rulesByName() map[string]restriction.Rule {
	rules := map[string]restriction.Rule{}
	for _, r := range p.tables.Rules() {
		rules[r.Name] = r
	}
	return rules
}

// permissionEdits lists the edits of grants and modifiers.
func (p *Policy) permissionEdits(q *Policy) (early, late []Edit) {
	// An action that is defined anew is deleted and created again. Its IDs must
	// leave every scope in between, even where they end up as they were.
	redefined := map[permission.ID]bool{}
	for _, d := range p.actionsNotIn(q) {
		if _, kept := q.tables.Action(d.Name); kept {
			for form := range permission.OwnerAnyTeam + 1 {
				redefined[d.Name.ID(form)] = true
			}
		}
	}
	edits := p.idEdits(q, func(id permission.ID) bool { return !redefined[id] })
	if len(redefined) > 0 {
		isRedefined := func(id permission.ID) bool { return redefined[id] }
		edits = slices.Concat(edits, p.idEdits(p.without(q), isRedefined), q.without(p).idEdits(q, isRedefined))
	}
	late = edits[:0]
	for _, e := range edits {
		s := e.New.Scope
		takesOut := e.New.Op == OpInherit || e.New.Op == OpRevoke && !hasModifiers(s)
		if q.tables.Scope(s) == nil || takesOut && p.tables.Scope(s) != nil {
			early = append(early, e)
		} else {
			late = append(late, e)
		}
	}
	return early, late
}

// without returns p less the names that q lacks, and less all that refers to them.
func (p *Policy) without(q *Policy) *Policy {
	rest, _ := p.With(append(p.removals(q), SetTests())...) // nothing is left that could refuse it
	return rest
}

// idEdits compares the wanted IDs in each scope that differs.
func (p *Policy) idEdits(q *Policy, wanted func(permission.ID) bool) (edits []Edit) {
	c := table.Compare(&p.tables, &q.tables)
	var scopes []scope.Scope
	for _, s := range c.Scopes() {
		if p.tables.Scope(s) != q.tables.Scope(s) && len(c.Actions(s)) > 0 {
			scopes = append(scopes, s)
		}
		for m := range c.Channels(s) {
			scopes = append(scopes, scope.Channel(s.Type(), m.ID))
		}
	}
	for pair := range c.Teams {
		scopes = slices.AppendSeq(scopes, c.TeamScopes(pair))
	}
	slices.SortFunc(scopes, scope.Scope.Compare)
	edits = slices.Grow(edits, len(scopes)+len(scopes)/16) // with room for EditsTo to add the other kinds
	for _, s := range scopes {
		edits = append(edits, scopeEdits(s, p.cells(s), q.cells(s), wanted)...)
	}
	return edits
}

// A cell is one permission of one role.
type cell struct {
	role role.Name
	id   permission.ID
}

// cells returns what a scope grants and revokes, as OpGrant or OpRevoke. A channel
// type that p lacks has what it would be created with.
func (p *Policy) cells(s scope.Scope) map[cell]Op {
	cells := map[cell]Op{}
	if hasModifiers(s) {
		mods, _ := p.Modifiers(s) // none if the type is unknown
		for name, list := range mods {
			for _, m := range list {
				if at := (cell{name, m.ID()}); m.Revokes() {
					cells[at] = OpRevoke
				} else if cells[at] == "" {
					cells[at] = OpGrant
				}
			}
		}
		return cells
	}
	t, grants := &p.tables, p.tables.Scope(s)
	if grants == nil {
		t, grants = &defaultPolicy().tables, defaultsOf(s)
	}
	for name, ids := range t.Grants(grants) {
		for _, id := range ids {
			cells[cell{name, id}] = OpGrant
		}
	}
	return cells
}

// scopeEdits makes one edit of the IDs of a role that moved the same way.
func scopeEdits(s scope.Scope, old, next map[cell]Op, wanted func(permission.ID) bool) (edits []Edit) {
	blank := OpRevoke
	if hasModifiers(s) {
		blank = OpInherit
	}
	type move struct {
		role    role.Name
		was, is Op
	}
	moved := map[move][]permission.ID{}
	for _, cells := range []map[cell]Op{old, next} {
		for at := range cells {
			if old[at] != next[at] && wanted(at.id) {
				m := move{at.role, cmp.Or(old[at], blank), cmp.Or(next[at], blank)}
				moved[m] = append(moved[m], at.id)
			}
		}
	}
	for m, ids := range moved {
		ids = sortedSet(ids)
		edits = append(edits, Edit{
			Old: Change{Op: m.was, Scope: s, Role: m.role, IDs: ids},
			New: Change{Op: m.is, Scope: s, Role: m.role, IDs: slices.Clone(ids)},
		})
	}
	slices.SortFunc(edits, func(a, b Edit) int {
		return cmp.Or(cmp.Compare(a.New.Role, b.New.Role), cmp.Compare(a.New.Op, b.New.Op), cmp.Compare(a.Old.Op, b.Old.Op))
	})
	return edits
}
