package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// A standing is where a user stands toward a resource, whatever the action.
type standing struct {
	roles     table.Roles
	obstacles table.Obstacles
	inTeam    bool
}

// standInChannel takes a membership m that may be nil.
func (p *Policy) standInChannel(u *User, m *Member, c *Channel) standing {
	st := standing{obstacles: p.obstacles | c.obstacles() | u.obstacles(), inTeam: ownership.InTeam(u.Teams, c.Team)}
	name := u.Role
	if len(u.TeamRoles) > 0 && st.inTeam {
		if name = u.roleIn(c.Team); name == role.Anonymous {
			st.obstacles |= table.Anonymous
		}
	}
	// Most users and members have the default role, which needs no look-up.
	if st.roles = table.User; name != role.User && name != "" {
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

func (p *Policy) standInApp(u *User, t *target) standing {
	st := standing{roles: p.tables.UserRole(u.roleIn("")), obstacles: p.obstacles | u.obstacles() | table.InApp}
	switch {
	case t.kind == 0:
		st.obstacles |= table.Malformed
	case t.kind == ownership.AppResource:
		st.inTeam = ownership.InTeam(u.Teams, t.team)
	case t.owner == "":
		st.obstacles |= table.NoUserID
	default:
		st.inTeam = u.ID == t.owner || ownership.ShareTeam(u.Teams, t.teams)
	}
	return st
}

func (u *User) obstacles() table.Obstacles {
	o := table.Client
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
	o := table.InChannel
	if c.ID == "" {
		o |= table.NoChannelID
	}
	if c.Distinct {
		o |= table.Distinct
	}
	if c.Disabled {
		o |= table.Disabled
	}
	return o
}

// decidedAs returns the action whose grants decide a on c.
func (c *Channel) decidedAs(a table.Action) table.Action {
	if c.Disabled && a == readChannel {
		return readDisabledChannel
	}
	return a
}

func (st standing) owns(u *User, owner string) bool {
	return st.obstacles&table.Anonymous == 0 && ownership.Owns(u.ID, owner)
}

// among reports whether one of u's roles holds a permission whose conditions are met.
func (st standing) among(h *table.Holders, u *User, owner string) bool {
	anyone, owners := h.Reach(st.inTeam)
	return anyone&st.roles != 0 || owners&st.roles != 0 && st.owns(u, owner)
}
