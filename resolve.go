package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// layers returns the grants and modifiers that decide for the resource.
func (on *flatResource) layers(t *table.Tables) table.Layers {
	layers := table.Layers{Tables: t, Scope: t.App(), Team: t.Team(on.teamName()), ChannelID: on.channel.ID}
	if on.kind.InChannel() {
		layers.Scope = t.Type(on.channel.Type)
	}
	return layers
}

// resolve is the one step that turns a subject and a resource into what the rules
// read. The layers are the resource's, and may serve many subjects.
func (who *flatSubject) resolve(layers *table.Layers, on *flatResource) (st table.Standing) {
	t, u := layers.Tables, &who.User
	st.Layers = layers
	if !who.isUser || !on.valid() {
		st.Obstacles = table.Malformed
		return st
	}
	who.stand(&st, on)
	st.Obstacles |= t.Raised | u.obstacles() | on.obstacles()
	if layers.Scope == nil {
		st.Obstacles |= table.UnknownType
	}
	if on.target != nil {
		target := on.resolveTarget(layers)
		st.OnTarget, st.TargetRank = true, target.rank
		st.Obstacles |= target.obstacles()
	}
	return st
}

// stand finds the user's roles and facts toward the resource, and what of it the
// user owns. It returns the team whose roles count: the resource's, if the user is in it.
func (who *flatSubject) stand(st *table.Standing, on *flatResource) (team string) {
	t, u, c := st.Tables, &who.User, &on.channel
	st.InTeam, team = on.teamOf(u)
	name := on.userRole(u, team)
	st.Roles = t.UserRole(name)
	if who.belongsTo(c) {
		st.Roles |= t.ChannelRole(who.role())
	}
	for w := wrapperOf(who.wrapped); w.exists(); w = wrapperOf(w.inner) {
		if w.facts != nil {
			facts, known := t.Given(*w.facts)
			if st.Facts |= facts; !known {
				st.Obstacles |= table.UnknownFact
			}
		}
		for i := 0; w.roles.countIn(team) && i < len(w.roles.names); i++ {
			if extra := w.roles.names[i]; !extra.IsOfTeam() {
				st.Roles |= t.UserRole(extra)
			} else if w.roles.inOneTeam {
				st.AddTeamRole(extra)
			}
		}
	}

	if name == role.Anonymous || u.Role == role.Anonymous {
		st.Obstacles |= table.Anonymous
		return team // and owns nothing
	}
	if ownership.Owns(u.ID, c.CreatedBy) {
		st.Owned |= table.KindsOf(ownership.Channel)
	}
	if ownership.Owns(u.ID, on.owner) {
		st.Owned |= table.KindsOf(on.kind)
	}
	return team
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
