package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// scopeIn returns the grants that decide for the resource: those of the app or its channel's type.
func (on *flatResource) scopeIn(t *table.Tables) *table.Scope {
	if on.kind.InChannel() {
		return t.Type(on.channel.Type)
	}
	return t.App()
}

// layers returns the grants and modifiers that decide for the resource.
func (on *flatResource) layers(t *table.Tables) table.Layers {
	return table.Layers{Tables: t, Team: t.Team(on.teamName()), Scope: on.scopeIn(t), ChannelID: on.channel.ID}
}

// resolve is the one step that turns a subject and a resource into what the rules read.
// It fills in st, which has the resource's layers, and reports whether the subject is the server.
//
// The subject comes as [bare] splits it. The type switch stands here, and not in a
// function of its own, because only so can it point into the subject without copying it again.
func (on *flatResource) resolve(st *table.Standing, s, wrapped Subject) (isServer bool) {
	var (
		u *User
		m *Member
	)
	switch s := s.(type) {
	case Member:
		u, m = &s.User, &s
	case *Member:
		if s != nil {
			u, m = &s.User, s
		}
	case User:
		u = &s
	case *User:
		u = s
	default:
		isServer = on.valid() && flattenSubject(s).isServer
	}
	if u == nil || !on.valid() {
		st.Obstacles = table.Malformed
		return isServer
	}
	st.Obstacles = st.Tables.Raised | u.obstacles() | on.obstacles()
	if st.Scope == nil {
		st.Obstacles |= table.UnknownType
	}
	on.stand(st, u, m, wrapped)
	if on.target != nil {
		target := on.resolveTarget(st.Layers)
		st.OnTarget, st.TargetRank = true, target.rank
		st.Obstacles |= target.obstacles()
	}
	return false
}

// resolve is [flatResource.resolve] for a caller that has a copy of the subject.
func (who *flatSubject) resolve(layers *table.Layers, on *flatResource) table.Standing {
	st := table.Standing{Layers: layers}
	on.resolve(&st, who.bare(), who.wrapped)
	return st
}

// stand finds the user's roles and facts toward the resource, and what of it the user
// owns. The membership m may be nil. It returns the team whose roles count, which is the
// resource's if the user is in it, and whether the policy knows all the roles.
func (on *flatResource) stand(st *table.Standing, u *User, m *Member, wrapped Subject) (team string, allKnown bool) {
	t, c := st.Tables, &on.channel
	st.InTeam, team = on.teamOf(u)
	name := on.userRole(u, team)
	st.Roles = t.UserRole(name)
	allKnown = st.Roles != 0
	if m.belongsTo(c) {
		inChannel := t.ChannelRole(m.role())
		st.Roles, allKnown = st.Roles|inChannel, allKnown && inChannel != 0
	}
	for w := wrapperOf(wrapped); w.exists(); w = wrapperOf(w.inner) {
		if w.facts != nil {
			st.AddFacts(*w.facts)
		} else if w.roles.countIn(team) {
			allKnown = st.AddRoles(w.roles.names, w.roles.inOneTeam) && allKnown
		}
	}

	if name == role.Anonymous || u.Role == role.Anonymous {
		st.Obstacles |= table.Anonymous
	}
	st.Owned = u.owned(st.Obstacles, c, on.kind, on.owner)
	return team, allKnown
}

// owned says whether u owns a channel, and a resource of a kind. An anonymous user owns nothing.
func (u *User) owned(raised table.Obstacles, c *Channel, kind ownership.Kind, owner string) (owned table.Kinds) {
	if raised&table.Anonymous != 0 {
		return 0
	}
	if ownership.Owns(u.ID, c.CreatedBy) {
		owned = table.KindsOf(ownership.Channel)
	}
	if ownership.Owns(u.ID, owner) {
		owned |= table.KindsOf(kind)
	}
	return owned
}

// teamOf reports whether the resource lies within u's teams. If it has a team, and
// u is in that, it returns the team too.
func (on *flatResource) teamOf(u *User) (within bool, team string) {
	team = on.teamName()
	if within = ownership.InTeam(u.Teams, team); !within {
		team = ""
	}
	if on.kind == ownership.User {
		if on.team == "" {
			within = ownership.ShareTeam(u.Teams, on.teams)
		}
		within = on.owner != "" && (within || u.ID == on.owner)
	}
	return within, team
}

// userRole returns the one that counts, given the team that teamOf returned.
func (on *flatResource) userRole(u *User, team string) role.Name {
	if on.kind == ownership.AppResource && !on.isWholeTeam {
		team = ""
	}
	return u.roleIn(team)
}

// rolesToward lists the roles that stand looks at, whether or not the policy has them.
// The user role comes first.
func (who *flatSubject) rolesToward(on *flatResource) []role.Name {
	_, team := on.teamOf(&who.User)
	names := []role.Name{on.userRole(&who.User, team)}
	if who.belongsTo(&on.channel) {
		names = append(names, who.role())
	}
	x := extrasOf(who.wrapped)
	if names = append(names, x.roles...); team != "" {
		names = append(names, x.teamRoles[team]...)
	}
	return names
}

func (u *User) obstacles() table.Obstacles {
	o := table.ServerOnly
	if u.Role == role.Anonymous {
		o |= table.Anonymous
	} else if u.ID == "" {
		o |= table.NoUserID
	}
	if u.Banned {
		o |= table.Banned
	}
	return o
}

func (on *flatResource) obstacles() table.Obstacles {
	switch {
	case on.kind.InChannel():
		return on.channel.obstacles()
	case on.kind == ownership.User && on.owner == "":
		return table.ChannelOnly | table.NoUserID
	}
	return table.ChannelOnly
}

func (c *Channel) obstacles() table.Obstacles {
	o := table.AppOnly
	if c.ID == "" {
		o |= table.NoChannelID
	}
	if c.Distinct {
		o |= table.Distinct
	}
	if c.Disabled {
		o |= table.Disabled
	}
	if c.Frozen {
		o |= table.Frozen
	}
	return o
}
