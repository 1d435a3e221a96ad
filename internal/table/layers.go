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

	isLookedUp bool
	found      modifiers
}

// modifiers are the layers from the second on.
type modifiers struct{ teamScope, teamChannel, channel Delta }

// LayersOf returns the layers that decide in a scope.
func (t *Tables) LayersOf(s scope.Scope) Layers {
	return Layers{Tables: t, Scope: t.Scope(s), Team: t.Team(s.Team()), ChannelID: s.ID()}
}

func (l *Layers) lookUp() modifiers {
	if l.isLookedUp {
		return l.found
	}
	found := modifiers{channel: l.Scope.Delta(l.ChannelID)}
	if l.Scope == nil {
		return found
	}
	if in := l.Team.scope(l.Scope.typ); in != nil {
		found.teamScope, found.teamChannel = in.delta, in.channels.get(l.ChannelID, anyTopic)
	}
	return found
}

// LookedUp returns l with its modifiers found already, for a caller with many questions.
func (l Layers) LookedUp() Layers {
	l.found, l.isLookedUp = l.lookUp(), true
	return l
}

// IsGranted reports whether one of the user's roles holds a permission for a whose conditions are met.
func (st *Standing) IsGranted(a Action) bool {
	row := &st.Scope.Rows[a.Index()]
	granted := row.Holders.Allow(st.Roles, st.InTeam, st.Owns(a))

	// Look up only the modifiers that could change that answer.
	var found modifiers
	if st.Team != nil && st.Team.actions.has(a) {
		found = st.lookUpInTeam(a)
	}
	switch {
	case found != modifiers{}:
		if (row.Added|row.Revoked)&st.Roles != 0 {
			found.channel = st.Scope.Delta(st.ChannelID)
		}
	case row.MayChange(granted)&st.Roles == 0:
	case st.isLookedUp:
		found.channel = st.found.channel
	default:
		found.channel = st.Scope.DeltaAgainst(st.ChannelID, a, granted)
	}
	if found == (modifiers{}) {
		return granted
	}

	holders, ofTeam := row.Holders, TeamHolders{}
	found.apply(&holders, &ofTeam, a)
	return holders.Allow(st.Roles, st.InTeam, st.Owns(a)) || st.InTeam && ofTeam.allow(&st.TeamRoles, st.Owns(a))
}

// Holds reports whether the user's grants hold a permission, or a wider one, in a form that
// reaches the resource's team. A channel's creator holds x through x-owner, if the
// channel's owner is the one that counts for x.
func (st *Standing) Holds(a Action, f permission.Form) bool {
	holders, ofTeam := st.AllHolders(a)
	if f&permission.AnyTeam != 0 {
		return holders.Allow(st.Roles, false, f&permission.Owner != 0)
	}
	owns := f&permission.Owner != 0 || st.Owns(a)
	return holders.Allow(st.Roles, st.InTeam, owns) || st.InTeam && ofTeam.allow(&st.TeamRoles, owns)
}

// lookUpInTeam returns the team's modifiers, less most that do not name a.
func (l *Layers) lookUpInTeam(a Action) (found modifiers) {
	in := l.Team.scope(l.Scope.typ)
	if in != nil && in.inScope.has(a) {
		found.teamScope = in.delta
	}
	if in != nil && in.inItsChannels.has(a) {
		found.teamChannel = in.channels.get(l.ChannelID, anyTopic)
	}
	return found
}

// apply takes the holders that the first layer gives, and applies the other layers.
func (m *modifiers) apply(h *Holders, ofTeam *TeamHolders, a Action) {
	capped := h.capped()
	m.teamScope.apply(h, ofTeam, a, capped)
	m.teamChannel.apply(h, ofTeam, a, capped)
	m.channel.apply(h, ofTeam, a, 0)
}

// Holders returns the operator's roles that hold each permission of a, under all the layers.
func (l *Layers) Holders(a Action) Holders {
	holders, _ := l.AllHolders(a)
	return holders
}

// AllHolders is Holders with the team's own roles.
func (l *Layers) AllHolders(a Action) (holders Holders, ofTeam TeamHolders) {
	found := l.lookUp()
	holders = l.Scope.Rows[a.Index()].Holders
	found.apply(&holders, &ofTeam, a)
	return holders, ofTeam
}

// Grants returns a sorted list of what each role holds under all the layers.
func (l Layers) Grants() grant.Grants {
	l = l.LookedUp()
	t, g := l.Tables, grant.Grants{}
	for _, name := range slices.Concat(t.RoleNames(), l.Team.RoleNames()) {
		g[name] = []permission.ID{}
	}
	for i := range l.Scope.Rows {
		holders, ofTeam := l.AllHolders(Action(i) << 32)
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
	note := func(d Delta, s scope.Scope, ofTeam bool) {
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
