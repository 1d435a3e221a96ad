package chatperm

import (
	"slices"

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

// A Target is a user who is acted on: banned, removed, or given a role. A request
// on it is decided as on its channel, or without one as on its user. Last of all
// the subject must rank higher than Who.
//
// A rank is the highest among the roles that count there, and at least 50 for the
// channel's creator. See [SetRank].
type Target struct {
	_       struct{}
	Channel Channel // zero: across the app
	Who     Subject // a User or Member with an ID, by value or by pointer; anything else is invalid
}

// NewResource returns the resource of a kind that has that owner, in c. A user or
// an app resource takes only its team from c. An invalid kind gives nil.
func NewResource(kind ownership.Kind, c Channel, owner string) Resource {
	on := object{kind: kind, channel: c, owner: owner, team: c.Team}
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

// An object is a copy of any Resource in one shape. The zero object stands for
// an invalid one.
type object struct {
	kind    ownership.Kind
	channel Channel
	owner   string   // of anything but a channel
	team    string   // of an AppResource
	teams   []string // of a User
	target  actor    // of a Target, whose kind is that of its channel or user
}

func objectOf(r Resource) object {
	switch r := r.(type) {
	case Channel:
		return object{kind: ownership.Channel, channel: r}
	case Message:
		return object{kind: ownership.Message, channel: r.Channel, owner: r.Sender}
	case Attachment:
		return object{kind: ownership.Attachment, channel: r.Channel, owner: r.Uploader}
	case Reaction:
		return object{kind: ownership.Reaction, channel: r.Channel, owner: r.Author}
	case Thread:
		return object{kind: ownership.Thread, channel: r.Channel, owner: r.CreatedBy}
	case User:
		return object{kind: ownership.User, owner: r.ID, teams: r.Teams}
	case AppResource:
		return object{kind: ownership.AppResource, owner: r.Owner, team: r.Team}
	case Target:
		return r.object()
	case *Target:
		if r != nil {
			return r.object()
		}
	case *Channel:
		if r != nil {
			return objectOf(*r)
		}
	case *Message:
		if r != nil {
			return objectOf(*r)
		}
	case *Attachment:
		if r != nil {
			return objectOf(*r)
		}
	case *Reaction:
		if r != nil {
			return objectOf(*r)
		}
	case *Thread:
		if r != nil {
			return objectOf(*r)
		}
	case *User:
		if r != nil {
			return objectOf(*r)
		}
	case *AppResource:
		if r != nil {
			return objectOf(*r)
		}
	}
	return object{}
}

func (t *Target) object() object {
	who := actorOf(t.Who)
	switch {
	case !namesUser(t.Who):
		return object{}
	case t.Channel == Channel{}:
		return object{kind: ownership.User, owner: who.User.ID, teams: who.User.Teams, target: who}
	}
	return object{kind: ownership.Channel, channel: t.Channel, target: who}
}

// resource returns a deep copy of what t was made from, or nil.
func (t object) resource() Resource {
	if t.target.isUser {
		return Target{Channel: t.channel, Who: t.target.subject()}
	}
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

// scope returns the app, or the channel that t is in.
func (t *object) scope() scope.Scope {
	if t.kind.InChannel() {
		return t.channel.Scope()
	}
	return scope.App()
}

// who returns the user that a Target acts on, and otherwise nil.
func (t *object) who() Subject {
	if !t.target.isUser {
		return nil
	}
	return &t.target.Member
}
