package chatperm

import (
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// Allowed reports whether s may perform action on r. Anything nil, zero or
// unknown is denied. It takes no lock and does not allocate.
func (p *Policy) Allowed(s Subject, action permission.Action, r Resource) bool {
	// This is a short cut for the commonest request: a bare user or member, on a
	// channel or message, where the grants alone decide. It leaves all else to
	// decide, and the property tests hold it to that. The type switches stand here
	// because only so can it point into its arguments without copying them again.
	var (
		u     *User
		m     *Member
		c     *Channel
		kind  ownership.Kind
		owner string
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
	}
	if p == nil || u == nil {
		return p.decide(s, action, r).Allows()
	}
	switch r := r.(type) {
	case Channel:
		c = &r
	case *Channel:
		c = r
	case Message:
		c, kind, owner = &r.Channel, ownership.Message, r.Sender
	case *Message:
		if r != nil {
			c, kind, owner = &r.Channel, ownership.Message, r.Sender
		}
	}
	if c == nil {
		return p.decide(s, action, r).Allows()
	}

	t := &p.tables
	a, known := t.Action(action)
	raised := t.Raised | u.obstacles() | c.obstacles()
	if !known || raised&a.StoppedBy()&table.BeforeGrants != 0 {
		return false
	}
	grants := t.Messaging()
	if c.Type != builtin.Messaging {
		if grants = t.Type(c.Type); grants == nil {
			return false
		}
	}
	name, inTeam := u.Role, ownership.InTeam(u.Teams, c.Team)
	if len(u.TeamRoles) > 0 && inTeam {
		name = u.roleIn(c.Team)
	}
	row := &grants.Rows[a.Index()]
	grantsAlone := raised&(a.StoppedBy()|table.Disabled) == 0 && grants.Restrictions&t.Denying(a) == 0 &&
		(row.TeamsAdded|row.TeamsRevoked == 0 || c.Team == "")
	if !grantsAlone || name == role.Anonymous && u.Role != name {
		return p.decide(s, action, r).Allows()
	}

	roles := table.User
	if name != role.User && name != "" {
		roles = t.UserRole(name)
	}
	switch {
	case !m.belongsTo(c):
	case m.Role == role.ChannelMember || m.Role == "":
		roles |= table.ChannelMember
	default:
		roles |= t.ChannelRole(m.Role)
	}
	holders := &row.Holders
	var modified table.Holders
	for {
		anyone, owners := holders.Reach(inTeam)
		granted := anyone&roles != 0 ||
			owners&roles != 0 && raised&table.Anonymous == 0 && ownership.Owns(u.ID, a.OwnerOf().Owner(kind, owner, c.CreatedBy))
		if holders == &modified || row.MayChange(granted)&roles == 0 {
			return granted
		}
		modifiers := grants.DeltaAgainst(c.ID, a, granted)
		if modifiers == (table.Delta{}) {
			return granted
		}
		modified, holders = row.Holders, &modified
		modifiers.Apply(holders, a)
	}
}
