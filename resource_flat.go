package chatperm

import (
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/scope"
)

// A flatResource is a copy of any Resource in one shape. The zero value stands
// for an invalid resource.
type flatResource struct {
	kind ownership.Kind
	// isWholeTeam marks the AppResource that stands for a team that is edited. User.TeamRoles counts on it.
	isWholeTeam bool
	channel     Channel
	owner       string   // of anything but a channel
	team        string   // of an AppResource or a Target
	teams       []string // of a User
	target      Subject  // the Who of a Target, whose kind is that of its channel or user
}

func flattenResource(r Resource) (on flatResource) {
	switch r := r.(type) {
	case Channel:
		on.kind, on.channel = ownership.Channel, r
	case Message:
		on.kind, on.channel, on.owner = ownership.Message, r.Channel, r.Sender
	case Attachment:
		on.kind, on.channel, on.owner = ownership.Attachment, r.Channel, r.Uploader
	case Reaction:
		on.kind, on.channel, on.owner = ownership.Reaction, r.Channel, r.Author
	case Thread:
		on.kind, on.channel, on.owner = ownership.Thread, r.Channel, r.CreatedBy
	case User:
		on.kind, on.owner, on.teams = ownership.User, r.ID, r.Teams
	case AppResource:
		on.kind, on.owner, on.team = ownership.AppResource, r.Owner, r.Team
	case Target:
		return flattenTarget(&r)
	case *Channel:
		return flattenPointer(r)
	case *Message:
		return flattenPointer(r)
	case *Attachment:
		return flattenPointer(r)
	case *Reaction:
		return flattenPointer(r)
	case *Thread:
		return flattenPointer(r)
	case *User:
		return flattenPointer(r)
	case *AppResource:
		return flattenPointer(r)
	case *Target:
		return flattenPointer(r)
	}
	return on
}

func flattenPointer[R Resource](r *R) flatResource {
	if r == nil {
		return flatResource{}
	}
	return flattenResource(*r)
}

func flattenTarget(t *Target) flatResource {
	switch who := flattenSubject(t.Who); {
	case !who.isUser || who.User.ID == "" || who.hasFacts():
		return flatResource{}
	case t.Channel != Channel{}:
		return flatResource{kind: ownership.Channel, channel: t.Channel, team: t.Team, target: t.Who}
	case t.Team != "":
		return flatResource{kind: ownership.User, owner: who.User.ID, team: t.Team, target: t.Who}
	default:
		return flatResource{kind: ownership.User, owner: who.User.ID, teams: who.User.Teams, target: t.Who}
	}
}

// valid is false for what not even the server may act on.
func (on *flatResource) valid() bool {
	return on.kind != 0 && (on.team == "" || on.kind != ownership.Channel || on.team == on.channel.Team)
}

// teamName returns the team whose rules and roles count, which a User as a resource lacks.
func (on *flatResource) teamName() string {
	if on.kind.InChannel() {
		return on.channel.Team
	}
	return on.team
}

// resource is the inverse of flattenResource. It returns nil for an invalid resource.
func (on *flatResource) resource() Resource {
	if on.target != nil {
		return Target{Channel: on.channel, Who: on.target, Team: on.team}
	}
	switch on.kind {
	case ownership.Channel:
		return on.channel
	case ownership.Message:
		return Message{on.channel, on.owner}
	case ownership.Attachment:
		return Attachment{on.channel, on.owner}
	case ownership.Reaction:
		return Reaction{on.channel, on.owner}
	case ownership.Thread:
		return Thread{on.channel, on.owner}
	case ownership.User:
		return User{ID: on.owner, Teams: on.teams}
	case ownership.AppResource:
		return AppResource{on.owner, on.team}
	}
	return nil
}

// scope returns the app, or the channel that the resource is in.
func (on *flatResource) scope() scope.Scope {
	if on.kind.InChannel() {
		return on.channel.Scope()
	}
	return scope.App()
}
