package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const numRequests = 4096

// A workload is the default grants, some channels with modifiers, and requests.
type workload struct {
	channels []modified
	requests []request
}

type modified struct {
	scope scope.Scope
	mods  grant.Modifiers
}

// A request is plain strings, none of which shares memory with a policy.
type request struct {
	member    chatperm.Member // only its User counts unless isMember
	message   chatperm.Message
	action    p.Action
	isMember  bool
	onMessage bool // or on its channel
}

// settings are the ways in which channels are modified. Between them they touch
// the commonest actions and roles, so that a check can seldom skip the channel.
func settings() []grant.Modifiers {
	return []grant.Modifiers{
		{role.User: {"!add-links", "create-reaction"}},
		{role.ChannelMember: {"!add-links"}, role.User: {"!add-links", "!add-links-owner"}},
		{role.ChannelMember: {"!create-message"}, role.User: {"!create-message", "!create-message-owner"}},
		{role.ChannelMember: {"!create-message", "!create-reply", "!upload-attachment"}},
		{role.User: {"read-channel", "add-own-channel-membership"}},
		{role.User: {"read-channel", "create-message", "create-reply"}, role.Guest: {"read-channel"}},
		{role.User: {"!read-channel"}, role.Guest: {"!read-channel"}, role.Anonymous: {"!read-channel"}},
		{role.ChannelMember: {"!upload-attachment", "!create-attachment"}},
		{role.ChannelMember: {"!create-reaction", "!pin-message"}},
		{role.ChannelMember: {"update-channel-members", "update-channel"}},
		{role.User: {"!update-message-owner", "!delete-message-owner"}},
		{role.ChannelModerator: {"!delete-message", "use-frozen-channel"}},
		{role.ChannelMember: {"delete-message", "pin-message"}, role.Guest: {"create-message"}},
	}
}

func pick[T any](r *rand.Rand, values ...T) T { return values[r.IntN(len(values))] }

func chance(r *rand.Rand, percent int) bool { return r.IntN(100) < percent }

func fresh[S ~string](s S) S { return S(strings.Clone(string(s))) }

func randomChannel(r *rand.Rand) scope.Scope {
	typ := pick(r, "messaging", "messaging", "messaging", "messaging", "livestream", "livestream", "team", "team", "commerce", "gaming")
	return scope.Channel(typ, fmt.Sprintf("room-%016x", r.Uint64()))
}

func newWorkload(channels, requests int) *workload {
	r, kinds := rand.New(rand.NewPCG(1, 2)), settings()
	w := &workload{make([]modified, channels), make([]request, requests)}
	for i := range w.channels {
		w.channels[i] = modified{randomChannel(r), pick(r, kinds...)}
	}
	for i := range w.requests {
		where := randomChannel(r)
		if channels > 0 && chance(r, 50) {
			where = pick(r, w.channels...).scope
		}
		w.requests[i] = randomRequest(r, where)
	}
	return w
}

func randomRequest(r *rand.Rand, where scope.Scope) request {
	userID := func() string { return fmt.Sprintf("user-%08x", r.Uint32()) }
	u := chatperm.User{ID: userID(), Role: fresh(role.User), Banned: chance(r, 2)}
	if chance(r, 25) {
		u.Role = fresh(pick(r, role.Guest, role.Guest, role.Anonymous, role.Moderator, role.Admin, role.GlobalModerator, role.GlobalAdmin))
	}
	owner := func() string {
		if chance(r, 20) {
			return fresh(u.ID)
		}
		return userID()
	}
	c := chatperm.Channel{
		Type: fresh(where.Type()), ID: fresh(where.ID()), CreatedBy: owner(),
		Frozen: chance(r, 3), Disabled: chance(r, 1), Distinct: chance(r, 10),
	}
	if chance(r, 20) {
		u.Teams, c.Team = []string{fresh("red"), fresh("blue")}, fresh(pick(r, "red", "red", "blue", "green"))
		if chance(r, 10) {
			u.TeamRoles = map[string]role.Name{"red": fresh(role.Admin)}
		}
	}

	d, _ := p.Builtin().Action(pick(r,
		p.ReadChannel, p.ReadChannel, p.ReadChannel, p.CreateMessage, p.CreateMessage, p.CreateReply, p.CreateReaction,
		p.AddLinks, p.UploadAttachment, p.UpdateMessage, p.DeleteMessage, p.PinMessage, p.UpdateChannelMembers))
	if chance(r, 25) {
		for d = (p.Definition{}); d.Level != p.ChannelLevel; {
			d = pick(r, p.Builtin().Actions()...)
		}
	}
	channelRole := fresh(pick(r, role.ChannelMember, role.ChannelMember, role.ChannelMember, role.ChannelMember, role.ChannelModerator))
	return request{
		member:  chatperm.Member{User: u, ChannelType: fresh(c.Type), ChannelID: fresh(c.ID), Role: channelRole},
		message: chatperm.Message{Channel: c, Sender: owner()},
		action:  fresh(d.Name), isMember: chance(r, 50), onMessage: d.OwnerOf == ownership.Message,
	}
}

func (w *workload) changes() []chatperm.Change {
	changes := make([]chatperm.Change, len(w.channels))
	for i, c := range w.channels {
		changes[i] = chatperm.SetModifiers(c.scope, c.mods)
	}
	return changes
}

func (w *workload) policy() *chatperm.Policy {
	return must(chatperm.DefaultPolicy().With(w.changes()...))
}
