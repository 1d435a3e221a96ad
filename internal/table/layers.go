package table

import (
	"slices"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Layers are the grants and modifiers that decide for one resource. For each role
// and permission, the last of these that names it decides:
//
//  1. the operator's grants in the app or the channel's type
//  2. the team's modifiers for the app or that type
//  3. the team's modifiers for the channel
//  4. the operator's modifiers for the channel
type Layers struct {
	Tables    *Tables
	Scope     *Scope // the app or the channel's type; nil if that is unknown
	Team      *Team  // the resource's, if it has rules
	ChannelID string // empty outside channels
}

// modifiers are the layers from the second on.
type modifiers struct{ teamScope, teamChannel, channel edits }

// LayersOf returns the layers that decide in a scope.
func (t *Tables) LayersOf(s scope.Scope) Layers {
	return Layers{Tables: t, Scope: t.Scope(s), Team: t.Team(s.Team()), ChannelID: s.ID()}
}

func (l *Layers) lookUp() modifiers {
	found := modifiers{channel: l.Scope.Delta(l.ChannelID).text()}
	if l.Scope == nil {
		return found
	}
	if in := l.Team.scope(l.Scope.typ); in != nil {
		found.teamScope, found.teamChannel = in.edits, in.channels.get(l.ChannelID, anyTopic).text()
	}
	return found
}

// Found is what a caller with many questions about one resource looks up once.
type Found struct {
	modifiers
	named ActionSet // has at least the actions that they name
	// The holders of one action, under all the layers.
	action  Action
	holders Holders
	ofTeam  TeamHolders
}

// Find looks up the modifiers, and the holders of a unless that is zero.
func (l *Layers) Find(a Action) (found Found) {
	found.modifiers = l.lookUp()
	for _, s := range [...]edits{found.teamScope, found.teamChannel, found.channel} {
		if len(s) > 64*editSize {
			found.named = EveryAction() // which is quicker than reading them all
			break
		}
		s.addActions(&found.named)
	}
	if a != 0 && l.Scope != nil {
		found.action, found.holders = a, l.Scope.Rows[a.Index()].Holders
		found.apply(&found.holders, &found.ofTeam, a)
	}
	return found
}

// IsGranted reports whether one of the user's roles holds a permission for a whose
// conditions are met. It looks up only the modifiers that could change the answer.
func (st *Standing) IsGranted(a Action) bool {
	if st.Found != nil && !st.Found.named.Has(a) {
		return st.Scope.Rows[a.Index()].Holders.Allow(st.Roles, st.InTeam, st.Owns(a))
	}
	return st.isGrantedUnderModifiers(a)
}

func (st *Standing) isGrantedUnderModifiers(a Action) bool {
	switch {
	case st.Found != nil && st.Found.action == a:
		return st.allow(&st.Found.holders, &st.Found.ofTeam, st.Owns(a))
	case st.Team != nil && st.Team.actions.has(a):
		return st.isGrantedInTeam(a)
	}
	row := &st.Scope.Rows[a.Index()]
	granted := row.Holders.Allow(st.Roles, st.InTeam, st.Owns(a))
	var channel edits
	switch {
	case row.MayChange(granted)&st.Roles == 0:
	case st.Found != nil:
		channel = st.Found.channel
	default:
		channel = st.Scope.DeltaAgainst(st.ChannelID, a, granted).text()
	}
	if channel == "" {
		return granted
	}
	holders := row.Holders
	channel.apply(&holders, nil, a, 0)
	return holders.Allow(st.Roles, st.InTeam, st.Owns(a))
}

func (st *Standing) isGrantedInTeam(a Action) bool {
	var found modifiers
	row := &st.Scope.Rows[a.Index()]
	if st.Found != nil {
		found = st.Found.modifiers
	} else {
		in := st.Team.scope(st.Scope.typ)
		if in != nil && in.inScope.has(a) {
			found.teamScope = in.edits
		}
		if in != nil && in.inItsChannels.has(a) {
			found.teamChannel = in.channels.get(st.ChannelID, anyTopic).text()
		}
		if (row.Added|row.Revoked)&st.Roles != 0 {
			found.channel = st.Scope.Delta(st.ChannelID).text()
		}
	}
	var ofTeam TeamHolders
	holders := row.Holders
	found.apply(&holders, &ofTeam, a)
	return st.allow(&holders, &ofTeam, st.Owns(a))
}

func (st *Standing) allow(holders *Holders, ofTeam *TeamHolders, owns bool) bool {
	switch {
	case holders.Allow(st.Roles, st.InTeam, owns):
		return true
	case !st.InTeam || ofTeam[permission.Plain].isEmpty() && (!owns || ofTeam[permission.Owner].isEmpty()):
		return false
	}
	roles := st.TeamRoles
	st.Team.addRoles(&roles, st.UnreadTeamRoles)
	return ofTeam.allow(&roles, owns)
}

// Holds reports whether the user's grants hold a permission, or a wider one, in a form that
// reaches the resource's team. A channel's creator holds x through x-owner, if the
// channel's owner is the one that counts for x.
func (st *Standing) Holds(a Action, f permission.Form) bool {
	holders, ofTeam := st.AllHolders(a)
	if f&permission.AnyTeam != 0 {
		return holders.Allow(st.Roles, false, f&permission.Owner != 0)
	}
	return st.allow(&holders, &ofTeam, f&permission.Owner != 0 || st.Owns(a))
}

// apply takes the holders that the first layer gives, and applies the other layers.
func (m *modifiers) apply(h *Holders, ofTeam *TeamHolders, a Action) {
	capped := h.capped()
	if m.teamScope != "" {
		m.teamScope.apply(h, ofTeam, a, capped)
	}
	if m.teamChannel != "" {
		m.teamChannel.apply(h, ofTeam, a, capped)
	}
	if m.channel != "" {
		m.channel.apply(h, ofTeam, a, 0)
	}
}

// AllHolders returns the operator's roles and the team's own that hold each permission of a, under all the layers.
func (l *Layers) AllHolders(a Action) (holders Holders, ofTeam TeamHolders) {
	found := l.lookUp()
	holders = l.Scope.Rows[a.Index()].Holders
	found.apply(&holders, &ofTeam, a)
	return holders, ofTeam
}

// Grants returns a sorted list of what each role holds under all the layers.
func (l Layers) Grants() grant.Grants {
	t, g := l.Tables, grant.Grants{}
	for _, name := range slices.Concat(t.RoleNames(), l.Team.RoleNames()) {
		g[name] = []permission.ID{}
	}
	found := l.lookUp()
	for i := range l.Scope.Rows {
		holders, ofTeam := l.Scope.Rows[i].Holders, TeamHolders{}
		found.apply(&holders, &ofTeam, Action(i)<<32)
		for f, id := range t.actions.ids[i] {
			for bit := range holders[f].bits {
				g[t.roleNames[bit]] = append(g[t.roleNames[bit]], id)
			}
			for number := 0; ofTeam[f] != (TeamRoles{}) && number < len(l.Team.roles); number++ {
				if ofTeam[f].has(uint8(number)) {
					name := l.Team.roles[number].name.Value()
					g[name] = append(g[name], id)
				}
			}
		}
	}
	for _, ids := range g {
		slices.Sort(ids)
	}
	return g
}

// A Mention is what the modifiers of one layer say about one permission of one role.
type Mention struct {
	Scope         scope.Scope
	Adds, Revokes bool // with both, the revoke wins
	Capped        bool // it would add, but for the ceiling
}

// Mentions lists, in the order of the layers, those whose modifiers name a role's permission.
func (l *Layers) Mentions(name role.Name, a Action, f permission.Form) (mentions []Mention) {
	wanted, known := l.Tables.roleOfEdit(l.Team, name)
	note := func(d edits, s scope.Scope, ofTeam bool) {
		m := Mention{Scope: s}
		for e := range d.on(a) {
			if known && e.roleBits() == wanted && e.form() == f {
				m.Adds, m.Revokes = m.Adds || !e.revokes(), m.Revokes || e.revokes()
			}
		}
		if ofTeam && m.Adds && l.Scope.IsCapped(a, f) {
			m.Adds, m.Capped = false, true
		}
		if m.Adds || m.Revokes || m.Capped {
			mentions = append(mentions, m)
		}
	}
	found, channel := l.lookUp(), scope.Channel(l.Scope.typ, l.ChannelID)
	if l.Team != nil {
		note(found.teamScope, scopeNamed(l.Scope.typ).In(l.Team.name), true)
		note(found.teamChannel, channel.In(l.Team.name), true)
	}
	note(found.channel, channel, false)
	return mentions
}
