package table

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Builder derives new Tables from old ones. It copies a part only when it
// changes it, and never writes to anything that it did not make.
//
// The embedded Tables are always up to date but for the operator's modifiers, the
// sets that sum up modifiers, and the compiled restrictions. These wait until [Builder.Flush], so that a large batch takes one pass.
type Builder struct {
	Tables
	drafts map[*Scope]*draft
	mark   *batchMark
	// recompile says that a restriction has changed, or a name that one may cover.
	recompile bool
}

// A draft is a scope that this builder made, with what is still to be done to it.
type draft struct {
	*Scope
	ownRows bool
	pending []update
	inTeams []struct{ old, new Delta } // still to be counted
}

func (d *draft) countInTeam(old, new Delta) {
	d.inTeams = append(d.inTeams, struct{ old, new Delta }{old, new})
}

// New returns a builder of tables with the catalogue, and no role or type.
func New(c permission.Catalog) *Builder {
	b := Edit(&Tables{app: &Scope{}, restrictions: &restrictions{}, teams: teamIndex{seed: maphash.MakeSeed()}})
	b.SetCatalog(c)
	return b
}

// Edit returns a builder that starts from t.
func Edit(t *Tables) *Builder {
	b := &Builder{Tables: *t, drafts: map[*Scope]*draft{}, mark: new(batchMark)}
	b.types = slices.Clone(t.types)
	return b
}

func (b *Builder) edit(s scope.Scope) *draft {
	slot := &b.app
	if !s.IsApp() {
		slot = &b.types[b.typeIndex.find(s.Type())-1]
	}
	d := b.drafts[*slot]
	if d == nil {
		own := **slot
		d = &draft{Scope: &own}
		*slot, b.drafts[&own] = &own, d
	}
	return d
}

func (d *draft) rows() []Row {
	if !d.ownRows {
		d.Rows, d.ownRows = slices.Clone(d.Rows), true
	}
	return d.Rows
}

// SetCatalog replaces the catalogue. An action that it drops must have no
// grant or modifier.
func (b *Builder) SetCatalog(c permission.Catalog) {
	b.actions, b.recompile = compileActions(c, b.actions.names), true
	if len(b.actions.list) == len(b.app.Rows) {
		return
	}
	grow := func(d *draft) {
		more := len(b.actions.list) - len(d.Rows)
		d.Rows, d.ownRows = slices.Concat(d.Rows, make([]Row, more)), true
		d.uses = slices.Concat(d.uses, make([]*uses, more))
	}
	grow(b.edit(scope.App()))
	for _, name := range b.typeNames {
		grow(b.edit(scope.ChannelType(name)))
	}
}

// AddRole gives a role the lowest free bit.
func (b *Builder) AddRole(name role.Name) {
	names := slices.Clone(b.roleNames)
	name = role.Name(strings.Clone(string(name)))
	if free := slices.Index(names, ""); free >= 0 {
		names[free] = name
	} else {
		names = append(names, name)
	}
	b.setRoles(names)
}

// RemoveRole frees the bit of a role that no grant or modifier names.
func (b *Builder) RemoveRole(name role.Name) {
	names := slices.Clone(b.roleNames)
	b.SetRank(name, 0)
	names[slices.Index(names, name)] = ""
	b.setRoles(names)
}

func (b *Builder) setRoles(names []role.Name) {
	b.roleNames, b.roleIndex = names, newIndex(names, func(bit int) uint64 { return 1 << bit })
	b.userRoles, b.channelRoles = 0, 0
	for _, name := range names {
		if name.Fits(role.UserLevel) {
			b.userRoles |= b.Role(name)
		}
		if name.Fits(role.ChannelLevel) {
			b.channelRoles |= b.Role(name)
		}
	}
}

// AddType adds a channel type without grants.
func (b *Builder) AddType(name string) {
	b.recompile = true
	name = strings.Clone(name)
	n := len(b.actions.list)
	i, _ := slices.BinarySearch(b.typeNames, name)
	b.types = slices.Insert(b.types, i, &Scope{typ: name, Rows: make([]Row, n), uses: make([]*uses, n), channels: trie{seed: maphash.MakeSeed()}})
	b.setTypeNames(slices.Insert(b.TypeNames(), i, name))
}

func (b *Builder) setTypeNames(names []string) {
	b.typeNames, b.typeIndex = names, newIndex(names, func(i int) uint64 { return uint64(i + 1) })
	b.messagingAt = slices.Index(names, builtin.Messaging)
}

// RemoveType removes a channel type with its channels' modifiers, and every team's.
func (b *Builder) RemoveType(name string) {
	b.removeTypeFromTeams(name)
	i := slices.Index(b.typeNames, name)
	delete(b.drafts, b.types[i])
	b.types = slices.Delete(b.types, i, i+1)
	b.setTypeNames(slices.Delete(b.TypeNames(), i, i+1))
}

// Clear takes every permission from roles in the app or a type.
func (b *Builder) Clear(s scope.Scope, roles Roles) {
	rows := b.edit(s).rows()
	for a := range rows {
		for f := range forms {
			rows[a].Holders[f] &^= roles
		}
	}
}

// CopyGrants replaces the grants of the app or a type by those of from.
func (b *Builder) CopyGrants(s scope.Scope, from *Scope) {
	rows := b.edit(s).rows()
	for a := range rows {
		rows[a].Holders = from.holders(a)
	}
}

// Set gives permissions to roles in the app or a type, or takes them away.
func (b *Builder) Set(s scope.Scope, roles Roles, ids []permission.ID, held bool) {
	rows := b.edit(s).rows()
	for _, id := range ids {
		ref := b.actions.refs[id]
		holders := &rows[ref.action].Holders[ref.form]
		if *holders &^= roles; held {
			*holders |= roles
		}
	}
}

// SetModifiers replaces the modifiers of a channel, or of one of a team's scopes.
func (b *Builder) SetModifiers(s scope.Scope, mods grant.Modifiers) {
	if s.Team() != "" {
		b.setTeamModifiers(s, mods)
		return
	}
	d := b.edit(s)
	if len(d.pending) == cap(d.pending) {
		// Doubling copies a large batch less often than append would.
		d.pending = slices.Grow(d.pending, len(d.pending))
	}
	d.pending = append(d.pending, d.channels.update(s.ID(), b.encode(nil, mods)))
}

// Flush brings the embedded Tables up to date.
func (b *Builder) Flush() {
	if b.recompile {
		b.compileRestrictions()
		b.recompile = false
	}
	for _, d := range b.drafts {
		if len(d.pending)+len(d.inTeams) > 0 {
			d.flush()
		}
	}
}

func (d *draft) flush() {
	before := d.uses
	d.uses = slices.Clone(before)
	count := func(delta Delta, inTeam bool, by int32) {
		for e := range delta.all {
			u := d.uses[e.action()]
			if old := before[e.action()]; u == old {
				u = new(uses)
				if old != nil {
					*u = *old
				}
				d.uses[e.action()] = u
			}
			if inTeam {
				u.teams.add(e, by)
			} else {
				u.operator.add(e, by)
			}
		}
	}
	if len(d.pending) > 0 {
		d.channels.merge(d.pending, func(old, new Delta) {
			count(old, false, -1)
			count(new, false, +1)
		})
	}
	for _, change := range d.inTeams {
		count(change.old, true, -1)
		count(change.new, true, +1)
	}
	d.pending, d.inTeams = nil, nil

	for a, u := range d.uses {
		if u == before[a] {
			continue
		}
		row := Row{d.Rows[a].Holders, counted(&u.operator.added), counted(&u.operator.revoked), counted(&u.teams.added), counted(&u.teams.revoked)}
		if row != d.Rows[a] {
			d.rows()[a] = row
		}
	}
}

func (c *counts) add(e edit, by int32) {
	bit := e.role()
	if e.ofTeamRole() {
		bit = maxRoles // that of AnyTeamRole
	}
	if e.revokes() {
		c.revoked[bit] += by
	} else {
		c.added[bit] += by
	}
}

func counted(counts *[maxRoles + 1]int32) (roles Roles) {
	for bit, n := range counts {
		if n > 0 {
			roles |= 1 << bit
		}
	}
	return roles
}
