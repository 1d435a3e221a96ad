package chatperm

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// A Subject is who acts: a [User], a [Member] or [Server], by value or by
// pointer. Anything else is denied, a struct that embeds one of them too.
type Subject interface{ isSubject() }

// A User is a person or bot, as the host knows it. It is both a [Subject] and a
// [Resource], which it owns itself. As a resource only ID and Teams count.
type User struct {
	ID    string    // may be empty only for a subject that is [role.Anonymous]
	Role  role.Name // "" is [role.User]
	Teams []string
	// TeamRoles replaces Role on the channels of a team that is in Teams.
	TeamRoles map[string]role.Name
	Banned    bool // from the app, or from the channel asked about
}

// A Member is a user with a membership of one channel. On that channel both
// roles count. Anywhere else it is just its User.
type Member struct {
	User                   User
	ChannelType, ChannelID string
	Role                   role.Name // "" is [role.ChannelMember]
}

// Server is the host's own trusted code. It may do everything.
type Server struct{}

func (User) isSubject()   {}
func (Member) isSubject() {}
func (Server) isSubject() {}

// roleIn returns the user role that counts on a channel of one of u's teams,
// or outside them if team is empty.
func (u *User) roleIn(team string) role.Name {
	if team != "" && len(u.TeamRoles) > 0 {
		if name := u.TeamRoles[team]; name != "" {
			return name
		}
	}
	if u.Role == "" {
		return role.User
	}
	return u.Role
}

// roleOn returns the user role that counts on c.
func (u *User) roleOn(c *Channel) role.Name {
	if ownership.InTeam(u.Teams, c.Team) {
		return u.roleIn(c.Team)
	}
	return u.roleIn("")
}

func (u User) clone() User {
	u.Teams, u.TeamRoles = slices.Clone(u.Teams), maps.Clone(u.TeamRoles)
	return u
}

// belongsTo reports whether m, which may be nil, is a membership of c.
func (m *Member) belongsTo(c *Channel) bool {
	return m != nil && m.ChannelID == c.ID && m.ChannelType == c.Type && c.ID != ""
}

func (m *Member) role() role.Name {
	if m.Role == "" {
		return role.ChannelMember
	}
	return m.Role
}

// An actor is a copy of any Subject in one shape. The zero actor stands for an
// invalid one.
type actor struct {
	Member
	isUser, isMember, isServer bool // a member is a user too
}

func actorOf(s Subject) actor {
	switch s := s.(type) {
	case User:
		return actor{Member: Member{User: s}, isUser: true}
	case Member:
		return actor{Member: s, isUser: true, isMember: true}
	case Server:
		return actor{isServer: true}
	case *User:
		if s != nil {
			return actorOf(*s)
		}
	case *Member:
		if s != nil {
			return actorOf(*s)
		}
	case *Server:
		return actor{isServer: s != nil}
	}
	return actor{}
}

func (a *actor) valid() bool { return a.isUser || a.isServer }

// subject returns a deep copy of what a was made from, or nil.
func (a actor) subject() Subject {
	a.User = a.User.clone()
	switch {
	case a.isMember:
		return a.Member
	case a.isUser:
		return a.User
	case a.isServer:
		return Server{}
	}
	return nil
}
