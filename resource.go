package chatperm

import (
	"slices"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Resource is what is acted on: a [Channel], [Message], [Attachment],
// [Reaction], [Thread], [User] or [AppResource], by value or by pointer.
// Anything else is denied, a struct that embeds one of them too.
type Resource interface{ isResource() }

// A Channel is owned by its creator. Its ID may be empty only to ask about
// creating it.
type Channel struct {
	Type, ID, CreatedBy, Team string
	// A frozen channel takes no new messages or reactions, a disabled one is
	// closed altogether, and a distinct one has a fixed list of members.
	Frozen, Disabled, Distinct bool
}

// Member returns u as a member of c, with a channel role.
func (c Channel) Member(u User, r role.Name) Member {
	return Member{User: u, ChannelType: c.Type, ChannelID: c.ID, Role: r}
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

func (Channel) isResource()     {}
func (Message) isResource()     {}
func (Attachment) isResource()  {}
func (Reaction) isResource()    {}
func (Thread) isResource()      {}
func (User) isResource()        {}
func (AppResource) isResource() {}

// A target is a copy of any Resource in one shape. The zero target stands for
// an invalid one.
type target struct {
	kind    ownership.Kind
	channel Channel
	owner   string   // of anything but a channel
	team    string   // of an AppResource
	teams   []string // of a User
}

func targetOf(r Resource) target {
	switch r := r.(type) {
	case Channel:
		return target{kind: ownership.Channel, channel: r}
	case Message:
		return target{kind: ownership.Message, channel: r.Channel, owner: r.Sender}
	case Attachment:
		return target{kind: ownership.Attachment, channel: r.Channel, owner: r.Uploader}
	case Reaction:
		return target{kind: ownership.Reaction, channel: r.Channel, owner: r.Author}
	case Thread:
		return target{kind: ownership.Thread, channel: r.Channel, owner: r.CreatedBy}
	case User:
		return target{kind: ownership.User, owner: r.ID, teams: r.Teams}
	case AppResource:
		return target{kind: ownership.AppResource, owner: r.Owner, team: r.Team}
	case *Channel:
		if r != nil {
			return targetOf(*r)
		}
	case *Message:
		if r != nil {
			return targetOf(*r)
		}
	case *Attachment:
		if r != nil {
			return targetOf(*r)
		}
	case *Reaction:
		if r != nil {
			return targetOf(*r)
		}
	case *Thread:
		if r != nil {
			return targetOf(*r)
		}
	case *User:
		if r != nil {
			return targetOf(*r)
		}
	case *AppResource:
		if r != nil {
			return targetOf(*r)
		}
	}
	return target{}
}

// resource returns a deep copy of what t was made from, or nil.
func (t target) resource() Resource {
	switch t.kind {
	case ownership.Channel:
		return t.channel
	case ownership.Message:
		return Message{t.channel, t.owner}
	case ownership.Attachment:
		return Attachment{t.channel, t.owner}
	case ownership.Reaction:
		return Reaction{t.channel, t.owner}
	case ownership.Thread:
		return Thread{t.channel, t.owner}
	case ownership.User:
		return User{ID: t.owner, Teams: slices.Clone(t.teams)}
	case ownership.AppResource:
		return AppResource{t.owner, t.team}
	}
	return nil
}
