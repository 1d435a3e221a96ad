package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// An Audience is everyone who may perform one action on one resource, under one
// policy. It is for fan-out: make one for an event, and ask it about each
// connection. It is safe for concurrent use. A nil or zero Audience includes no one.
type Audience struct {
	action table.Action // zero if it is unknown
	on     flatResource
	layers table.Layers
	found  table.Found
	// Most of an audience are ordinary members, for whom it is decided once.
	includesOrdinary bool
}

// Audience looks up the action and the resource once, for many subjects.
func (p *Policy) Audience(action permission.Action, r Resource) *Audience {
	// This much is inlined, so the Audience can stay on the caller's stack.
	a := p.audience(action, r)
	return &a
}

func (p *Policy) audience(action permission.Action, r Resource) (a Audience) {
	if p != nil {
		a.action, _ = p.tables.Action(action)
		a.on = flattenResource(r)
		a.layers = a.on.layers(&p.tables)
		a.found = a.layers.Find(a.action)
		c := &a.on.channel
		ordinary := c.Member(User{ID: "a", Teams: []string{c.Team}}, "")
		if c.Team == "" {
			ordinary.User.Teams = nil
		}
		for _, id := range []string{"a", "b", "c"} { // of which one owns nothing here
			if ordinary.User.ID = id; a.isOrdinary(&ordinary) {
				a.includesOrdinary = a.decide(&ordinary)
				break
			}
		}
	}
	return a
}

// Includes reports what [Policy.Allowed] would for s. It does not allocate.
func (a *Audience) Includes(s Subject) bool {
	if a == nil {
		return false
	}
	switch m := s.(type) {
	case Member:
		if a.isOrdinary(&m) {
			return a.includesOrdinary
		}
	case *Member:
		if a.isOrdinary(m) {
			return a.includesOrdinary
		}
	}
	return a.decide(s)
}

func (a *Audience) decide(s Subject) bool {
	s, wrapped := bare(s)
	return a.on.decide(&table.Standing{Layers: &a.layers, Found: &a.found}, s, wrapped, a.action).Allows()
}

// isOrdinary reports whether m, which may be nil, is a member with the default roles, in
// the channel's team, who is not banned and owns nothing here. All such members are decided alike.
func (a *Audience) isOrdinary(m *Member) bool {
	if m == nil {
		return false
	}
	u, c := &m.User, &a.on.channel
	hasDefaultRoles := (u.Role == role.User || u.Role == "") && (m.Role == role.ChannelMember || m.Role == "") && len(u.TeamRoles) == 0
	ownsNothing := u.ID != "" && u.ID != c.CreatedBy && u.ID != a.on.owner
	return hasDefaultRoles && ownsNothing && !u.Banned && m.belongsTo(c) && ownership.InTeam(u.Teams, c.Team)
}
