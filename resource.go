package chatperm

import (
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Resource is what is acted on: a [Channel], [Message], [Attachment],
// [Reaction], [Thread], [User], [AppResource] or [Target], by value or by pointer.
// Anything else is denied, a struct that embeds one of them too.
type Resource interface{ isResource() }

// A Channel is owned by its creator. Its ID may be empty only to ask about
// creating it.
//
// Under the default grants a creator keeps its rights after it is removed from the
// channel. To end them, clear CreatedBy, or give the type [builtin.MembersOnly].
type Channel struct {
	Type, ID, CreatedBy, Team string
	// A frozen channel takes no new messages or reactions, a disabled one is
	// closed altogether, and a distinct one has a fixed list of members.
	Frozen, Disabled, Distinct bool
}

// Member returns u as a member of c, with a channel role. An empty role is
// [role.ChannelMember], so c.Member(u, roles[u.ID]) makes a member even of a user
// who is not in the map. Where that is in doubt, use [Channel.MemberIf].
func (c Channel) Member(u User, r role.Name) Member {
	return Member{User: u, ChannelType: c.Type, ChannelID: c.ID, Role: r}
}

// MemberIf is [Channel.Member] if isMember is true. Otherwise the result is a
// member of nothing, and counts as its user.
func (c Channel) MemberIf(isMember bool, u User, r role.Name) Member {
	if !isMember {
		return Member{User: u}
	}
	return c.Member(u, r)
}

// Scope returns the scope of c's modifiers.
func (c Channel) Scope() scope.Scope { return scope.Channel(c.Type, c.ID) }

// A Message is owned by its sender.
type Message struct {
	Channel Channel
	Sender  string
}

// An Attachment is owned by whoever uploaded it.
type Attachment struct {
	Channel  Channel
	Uploader string
}

// A Reaction is owned by its author.
type Reaction struct {
	Channel Channel
	Author  string
}

// A Thread is owned by whoever started it.
type Thread struct {
	Channel   Channel
	CreatedBy string
}

// An AppResource is anything else outside channels: a poll, a flag report, a
// block list. Both fields are optional.
type AppResource struct{ Owner, Team string }

// A Target is a user who is acted on: banned, removed, or given a role. A request
// on it is decided as on its channel, or without one as on its user. Last of all
// the subject must rank higher than Who.
//
// A rank is the highest among the roles that count there, and at least 50 for the
// channel's creator. See [SetRank]. Across the app, Who has the highest rank that it
// has in any of its teams.
//
// The request is invalid if Who is a member of another channel than this one, has a
// built-in role at the wrong level, or has a role that differs from a known one only by case.
type Target struct {
	_       struct{}
	Channel Channel // zero: across the app, or within Team
	// Who is a User or Member with an ID, by value or by pointer, with or without extra
	// roles. Anything else is invalid, and so is a subject that was [Given] facts.
	Who Subject
	// Team is for acting on a user within one team. The request is decided in that
	// team's ".app", by both people's roles in the team, and Who must be in the team.
	// Beside a Channel, Team must be empty or the channel's.
	Team string
}

// NewResource returns the resource of a kind that has that owner, in c. A user or
// an app resource takes only its team from c. An invalid kind gives nil.
func NewResource(kind ownership.Kind, c Channel, owner string) Resource {
	on := flatResource{kind: kind, channel: c, owner: owner, team: c.Team}
	if kind == ownership.Channel {
		on.channel.CreatedBy = owner
	}
	if c.Team != "" {
		on.teams = []string{c.Team}
	}
	return on.resource()
}

func (Target) isResource()      {}
func (Channel) isResource()     {}
func (Message) isResource()     {}
func (Attachment) isResource()  {}
func (Reaction) isResource()    {}
func (Thread) isResource()      {}
func (User) isResource()        {}
func (AppResource) isResource() {}
