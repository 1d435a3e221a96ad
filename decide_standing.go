package chatperm

import (
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// A standing is where a user stands toward a resource, whatever the action.
type standing struct {
	roles     table.Roles
	obstacles table.Obstacles // all that the request raises
	inTeam    bool
}

// standToward takes a membership m that may be nil, as the other functions here do.
func (p *Policy) standToward(u *User, m *Member, on *object) standing {
	if on.kind.InChannel() {
		return p.standInChannel(u, m, &on.channel)
	}
	return p.standInApp(u, on)
}

func (p *Policy) standInApp(u *User, on *object) standing {
	st := standing{roles: p.tables.UserRole(u.roleIn("")), obstacles: p.obstacles | u.obstacles() | table.ChannelOnly}
	switch {
	case on.kind == 0:
		st.obstacles |= table.Malformed
	case on.kind == ownership.AppResource:
		st.inTeam = ownership.InTeam(u.Teams, on.team)
	case on.owner == "":
		st.obstacles |= table.NoUserID
	default:
		st.inTeam = u.ID == on.owner || ownership.ShareTeam(u.Teams, on.teams)
	}
	return st
}

func (p *Policy) standInChannel(u *User, m *Member, c *Channel) standing {
	st := standing{obstacles: p.obstacles | c.obstacles() | u.obstacles(), inTeam: ownership.InTeam(u.Teams, c.Team)}
	name := u.Role
	if len(u.TeamRoles) > 0 && st.inTeam {
		name = u.roleIn(c.Team)
		if name == role.Anonymous {
			st.obstacles |= table.Anonymous
		}
	}
	// Most users and members have the default role, which needs no look-up.
	st.roles = table.User
	if name != role.User && name != "" {
		st.roles = p.tables.UserRole(name)
	}
	switch {
	case !m.belongsTo(c):
	case m.Role == role.ChannelMember || m.Role == "":
		st.roles |= table.ChannelMember
	default:
		st.roles |= p.tables.ChannelRole(m.Role)
	}
	return st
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

// isOwner reports whether u is that owner. An anonymous user owns nothing.
func (st standing) isOwner(u *User, owner string) bool {
	return st.obstacles&table.Anonymous == 0 && ownership.Owns(u.ID, owner)
}

// rank returns u's rank in c, or across the app if c is zero.
func (st standing) rank(t *table.Tables, u *User, c *Channel) int {
	rank := t.Highest(st.roles)
	if rank < builtin.CreatorRank && st.isOwner(u, c.CreatedBy) {
		return builtin.CreatorRank
	}
	return rank
}

// rankOf returns the rank of a target's Who. It serves the app too, since no team
// role or membership counts in the zero channel.
func (p *Policy) rankOf(who Subject, c *Channel) int {
	switch who := who.(type) {
	case Member:
		return p.rankOfUser(&who.User, &who, c)
	case *Member:
		return p.rankOfUser(&who.User, who, c)
	case User:
		return p.rankOfUser(&who, nil, c)
	case *User:
		return p.rankOfUser(who, nil, c)
	}
	return maxRank // which no one outranks
}

func (p *Policy) rankOfUser(u *User, m *Member, c *Channel) int {
	return p.standInChannel(u, m, c).rank(&p.tables, u, c)
}
