package main

import (
	"slices"
	"sync"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/ownership"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A host is the Go code around a peer. It applies the fixed rules (bans, teams,
// frozen channels and so on) natively, so that the peer is asked about grants
// alone. That is the fastest way to use each of them.
type host map[p.Action]*action

type action struct {
	name    p.Action
	ids     [4]string // by permission.Form
	ownerOf ownership.Kind
	writes  bool
}

// A question asks whether either role holds a permission that applies.
type question struct {
	action                *action
	typ, id               string
	userRole, channelRole role.Name // the second is empty for a non-member
	owns, inTeam          bool
	facts                 []restriction.Fact
	team                  string
	extra                 []role.Name // more roles, which count in the team
}

// A peer answers questions.
type peer func(question) bool

func (holds peer) engine(name string) engine {
	h := theHost()
	return engine{name, func(r *request) bool { return h.allowed(r, holds) }}
}

func (a *action) stoppedByBan() bool { return a.writes && a.name != p.RemoveOwnChannelMembership }

// theHost is shared, since peers know its actions by their addresses.
var theHost = sync.OnceValue(newHost)

func newHost() host {
	h := host{}
	for _, d := range p.Builtin().Actions() {
		a := &action{name: d.Name, ownerOf: d.OwnerOf, writes: d.Writes}
		for f := range a.ids {
			a.ids[f] = string(d.Name.ID(p.Form(f)))
		}
		h[d.Name] = a
	}
	return h
}

func (h host) allowed(r *request, holds func(question) bool) bool {
	u, c, a := &r.member.User, &r.message.Channel, h[r.action]
	if a == nil {
		return false
	}
	q := question{action: a, typ: c.Type, id: c.ID, userRole: u.Role}
	q.inTeam = c.Team == "" && len(u.Teams) == 0 || slices.Contains(u.Teams, c.Team)
	if q.inTeam && len(u.TeamRoles) > 0 && u.TeamRoles[c.Team] != "" {
		q.userRole = u.TeamRoles[c.Team]
	}
	if r.isMember && r.member.ChannelID == c.ID && r.member.ChannelType == c.Type {
		q.channelRole = r.member.Role
	}
	anonymous := u.Role == role.Anonymous
	switch {
	case a.writes && (anonymous || u.Banned && r.action != p.RemoveOwnChannelMembership),
		c.Distinct && r.action == p.UpdateChannelMembers,
		c.Disabled && r.action != p.ReadChannel && r.action != p.ReadDisabledChannel:
		return false
	case c.Disabled:
		q.action = h[p.ReadDisabledChannel]
	}
	q.owns = !anonymous && (a.ownerOf == ownership.Channel && u.ID == c.CreatedBy || r.onMessage && u.ID == r.message.Sender)
	if !holds(q) {
		return false
	}
	if c.Frozen {
		switch r.action {
		case p.CreateMessage, p.CreateReply, p.CreateReaction, p.DeleteReaction, p.AddLinks, p.PinMessage:
			q.action, q.owns = h[p.UseFrozenChannel], u.ID == c.CreatedBy
			return holds(q)
		}
	}
	return true
}

// A fact is one default grant, or with a channel ID one modifier.
type fact struct {
	typ, id string
	role    string
	perm    p.Permission
	revokes bool
}

// facts yields the workload's policy for a peer to load.
func (w *workload) facts(yield func(fact) bool) {
	entry := func(id p.ID) p.Permission {
		perm, _ := p.Builtin().Permission(id)
		return perm
	}
	for _, typ := range builtin.ChannelTypes() {
		for name, ids := range builtin.Grants(scope.ChannelType(typ)) {
			for _, id := range ids {
				if !yield(fact{typ, "", string(name), entry(id), false}) {
					return
				}
			}
		}
	}
	for _, c := range w.channels {
		for name, list := range c.mods {
			for _, m := range list {
				if !yield(fact{c.scope.Type(), c.scope.ID(), string(name), entry(m.ID()), m.Revokes()}) {
					return
				}
			}
		}
	}
}
