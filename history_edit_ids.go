package chatperm

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An idEdit is an [Edit] of permissions, in a quarter of the room.
type idEdit struct {
	scope scope.Scope
	move
	ids []permission.ID
}

// A move is what happened to some of a role's permissions.
type move struct {
	role    role.Name
	was, is Op
}

func (e idEdit) edit() Edit {
	return Edit{
		Old: Change{Op: e.was, Scope: e.scope, Role: e.role, IDs: e.ids},
		New: Change{Op: e.is, Scope: e.scope, Role: e.role, IDs: slices.Clone(e.ids)},
	}
}

// permissionEdits lists the edits of grants and modifiers.
func (p *Policy) permissionEdits(q *Policy) (early, late []idEdit) {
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
		s := e.scope
		takesOut := e.is == OpInherit || e.is == OpRevoke && !hasModifiers(s)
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
func (p *Policy) idEdits(q *Policy, wanted func(permission.ID) bool) (edits []idEdit) {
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
	edits = slices.Grow(edits, len(scopes))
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
func scopeEdits(s scope.Scope, old, next map[cell]Op, wanted func(permission.ID) bool) (edits []idEdit) {
	blank := OpRevoke
	if hasModifiers(s) {
		blank = OpInherit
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
		edits = append(edits, idEdit{s, m, sortedSet(ids)})
	}
	slices.SortFunc(edits, func(a, b idEdit) int {
		return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(a.is, b.is), cmp.Compare(a.was, b.was))
	})
	return edits
}
