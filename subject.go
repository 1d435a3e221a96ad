package chatperm

import (
	"github.com/chatperm/chatperm/role"
)

// A Subject is who acts: a [User], a [Member] or [Server], by value or by
// pointer, with or without [Given], [WithRoles] and [WithTeamRoles]. Anything else is
// denied, a struct that embeds one of them too.
type Subject interface{ isSubject() }

// A User is a person or bot, as the host knows it. It is both a [Subject] and a
// [Resource], which it owns itself. As a resource only ID and Teams count.
type User struct {
	ID    string    // may be empty only for a subject that is [role.Anonymous]
	Role  role.Name // "" is [role.User]
	Teams []string
	// TeamRoles replaces Role on the channels of a team that is in Teams, and on a
	// [Target] of that team. To add roles, and replace none, see [WithTeamRoles].
	TeamRoles map[string]role.Name
	Banned    bool // from the app, or from the channel asked about
}

// A Member is a user with a membership of one channel. On that channel both
// roles count. Anywhere else it is just its User.
//
// A Member names no team. If two teams each have a channel with the same type and ID,
// it counts on both. So look a membership up by team too, and pass it only with its own channel.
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

// belongsTo reports whether m, which may be nil, is a membership of c.
func (m *Member) belongsTo(c *Channel) bool {
	return m != nil && m.ChannelID == c.ID && m.ChannelType == c.Type && c.ID != ""
}

// claimsMembership reports whether m is more than a user, as [Channel.MemberIf] may leave it.
func (m *Member) claimsMembership() bool {
	return m.Role != "" || m.ChannelType != "" || m.ChannelID != ""
}

func (m *Member) role() role.Name {
	if m.Role == "" {
		return role.ChannelMember
	}
	return m.Role
}

// A flatSubject is a copy of any Subject in one shape. The zero value stands for
// an invalid subject.
type flatSubject struct {
	Member
	isUser, isMember, isServer bool // a member is a user too
	// wrapped is the subject as it was passed, if it has facts or extra roles.
	wrapped Subject
}

func flattenSubject(s Subject) (who flatSubject) {
	s, wrapped := bare(s)
	switch s := s.(type) {
	case Member:
		return flatSubject{Member: s, isUser: true, isMember: true, wrapped: wrapped}
	case User:
		return flatSubject{Member: Member{User: s}, isUser: true, wrapped: wrapped}
	case Server:
		return flatSubject{isServer: true, wrapped: wrapped}
	case *Member:
		if s != nil {
			return flatSubject{Member: *s, isUser: true, isMember: true, wrapped: wrapped}
		}
	case *User:
		if s != nil {
			return flatSubject{Member: Member{User: *s}, isUser: true, wrapped: wrapped}
		}
	case *Server:
		if s != nil {
			return flatSubject{isServer: true, wrapped: wrapped}
		}
	}
	return flatSubject{}
}

// bare returns the subject without its wrappers, or nil if it is invalid.
func (who *flatSubject) bare() Subject {
	switch {
	case who.isUser:
		return &who.Member
	case who.isServer:
		return Server{}
	}
	return nil
}

func (who *flatSubject) hasFacts() bool {
	for w := wrapperOf(who.wrapped); w.exists(); w = wrapperOf(w.inner) {
		if w.facts != nil {
			return true
		}
	}
	return false
}

func (who *flatSubject) valid() bool { return who.isUser || who.isServer }
