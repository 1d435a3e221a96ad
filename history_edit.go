package chatperm

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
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
	n, edits := p.editsTo(q)
	return slices.AppendSeq(slices.Grow([]Edit(nil), n), edits)
}

// editsTo counts the edits, and yields them one by one. An Edit is large, and there may be several for each of a million channels.
func (p *Policy) editsTo(q *Policy) (int, iter.Seq[Edit]) {
	if len(p.Scopes()) == 0 || len(q.Scopes()) == 0 {
		return 0, func(func(Edit) bool) {}
	}
	// A name can be deleted only once nothing refers to it, and must be created
	// before anything does. So each other edit comes before or after the names.
	deleted, created := p.deletionEdits(q), q.deletionEdits(p)
	first, last := p.restrictionEdits(q, subjectsOf(deleted), subjectsOf(created))
	earlyIDs, lateIDs := p.permissionEdits(q)
	earlyRanks, lateRanks := p.rankEdits(q)
	for i, e := range created {
		created[i] = e.reversed()
	}
	middle := slices.Concat(earlyRanks, deleted, created, p.teamRoleEdits(q), p.descriptionEdits(q), lateRanks)
	if !sameTests(p.tests, q.tests) {
		last = append(last, Edit{Old: SetTests(p.tests...), New: SetTests(q.tests...)})
	}
	return len(first) + len(earlyIDs) + len(middle) + len(lateIDs) + len(last), func(yield func(Edit) bool) {
		all := func(edits []Edit) bool { return !slices.ContainsFunc(edits, func(e Edit) bool { return !yield(e) }) }
		allIDs := func(edits []idEdit) bool {
			return !slices.ContainsFunc(edits, func(e idEdit) bool { return !yield(e.edit()) })
		}
		_ = all(first) && allIDs(earlyIDs) && all(middle) && allIDs(lateIDs) && all(last)
	}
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
