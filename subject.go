package chatperm

import (
	"strings"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// A Subject is who acts: a [User], a [Member] or [Server], by value or by
// pointer, with or without [Given]. Anything else is denied, a struct that embeds one of them too.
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

func isServer(s Subject) bool {
	if pointer, ok := s.(*Server); ok {
		return pointer != nil
	}
	_, ok := s.(Server)
	return ok
}

// namesUser reports whether s is a bare user or member, with an ID.
func namesUser(s Subject) bool {
	switch s := s.(type) {
	case Member:
		return s.User.ID != ""
	case *Member:
		return s != nil && s.User.ID != ""
	case User:
		return s.ID != ""
	case *User:
		return s != nil && s.ID != ""
	}
	return false
}

// An actor is a copy of any Subject in one shape, without facts. The zero actor stands for an
// invalid one.
type actor struct {
	Member
	isUser, isMember, isServer bool // a member is a user too
}

func actorOf(s Subject) actor {
	if _, hasFacts := layerOf(s); hasFacts {
		s = bareOf(s)
	}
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

// subject returns a copy of what a was made from, or nil. Even its strings are
// copies, which lets the compiler keep the original on its caller's stack.
func (a *actor) subject() Subject {
	u := User{ID: strings.Clone(a.User.ID), Role: cloneName(a.User.Role), Teams: cloneNames(a.User.Teams), Banned: a.User.Banned}
	if a.User.TeamRoles != nil {
		u.TeamRoles = map[string]role.Name{}
	}
	for team, name := range a.User.TeamRoles {
		u.TeamRoles[strings.Clone(team)] = cloneName(name)
	}
	switch {
	case a.isMember:
		return Member{u, strings.Clone(a.ChannelType), strings.Clone(a.ChannelID), cloneName(a.Role)}
	case a.isUser:
		return u
	case a.isServer:
		return Server{}
	}
	return nil
}

func cloneName[S ~string](name S) S { return S(strings.Clone(string(name))) }

func cloneNames[S ~string](names []S) (clones []S) {
	for _, name := range names {
		clones = append(clones, cloneName(name))
	}
	return clones
}

// cloneSubject returns a deep copy of s, or nil if it is not valid.
func cloneSubject(s Subject) Subject {
	who := actorOf(s)
	bare := who.subject()
	if facts := factsOf(s); len(facts) > 0 && bare != nil {
		return Given(bare, facts...)
	}
	return bare
}
