package policytest

import (
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// User draws a user, now and then an invalid one.
func User(t *rapid.T) chatperm.User {
	u := chatperm.User{ID: Pick(t, "u", "u", "u", "v"), Role: Pick(t, Roles...), Banned: Rarely(t)}
	u.Teams = Pick(t, nil, nil, nil, nil, []string{"red"}, []string{"blue", "red"}, []string{""})
	if Rarely(t) {
		u.Role = Pick[role.Name](t, "", "", "nobody")
	}
	if veryRarely(t) {
		u.ID = ""
	}
	if len(u.Teams) > 0 || Rarely(t) {
		u.TeamRoles = map[string]role.Name{Pick(t, "red", "blue", ""): Pick(t, Pick(t, Roles...), "")}
	}
	return u
}

// Channel draws a channel, now and then an invalid one.
func Channel(t *rapid.T) chatperm.Channel {
	s := ChannelScope(t)
	c := chatperm.Channel{
		Type: s.Type(), ID: s.ID(), CreatedBy: Pick(t, "u", "v", "v", ""), Team: Pick(t, "", "", "", "red", "blue"),
		Frozen: Pick(t, true, false, false, false), Disabled: Rarely(t), Distinct: Rarely(t),
	}
	if Pick(t, 0, 1, 2) == 0 && Rarely(t) {
		c.ID = ""
	}
	if veryRarely(t) {
		c.Type = misspell(t, c.Type)
	}
	return c
}

func valueOrPointer[T any](t *rapid.T, v T) any {
	if veryRarely(t) {
		return (*T)(nil)
	}
	return Pick[any](t, v, &v)
}

// Subject draws a subject that is likely to be a member of c, with or without facts.
func Subject(t *rapid.T, c chatperm.Channel) chatperm.Subject {
	s := BareSubject(t, c)
	for range Pick(t, 0, 0, 0, 1, 1, 2) {
		s = valueOrPointer(t, chatperm.Given(s, some(t, 2, func() restriction.Fact { return Pick(t, Facts...) })...)).(chatperm.Subject)
	}
	return s
}

// BareSubject draws a subject without facts.
func BareSubject(t *rapid.T, c chatperm.Channel) chatperm.Subject {
	m := c.Member(User(t), Pick(t, "", role.ChannelMember, role.ChannelModerator, Pick(t, Roles...)))
	if Rarely(t) {
		m = Channel(t).Member(m.User, m.Role)
	}
	if veryRarely(t) {
		return valueOrPointer(t, chatperm.Server{}).(chatperm.Subject)
	}
	return Pick(t, valueOrPointer(t, m), valueOrPointer(t, m.User)).(chatperm.Subject)
}

// Resource draws a resource, most often c or something in it.
func Resource(t *rapid.T, c chatperm.Channel) chatperm.Resource {
	owner := Pick(t, "u", "v", "")
	var r any
	switch Pick(t, 0, 0, 0, 1, 1, 1, 2, 3, 4, 5, 6, 7, 7) {
	case 0:
		r = valueOrPointer(t, c)
	case 1:
		r = valueOrPointer(t, chatperm.Message{Channel: c, Sender: owner})
	case 2:
		r = valueOrPointer(t, chatperm.Attachment{Channel: c, Uploader: owner})
	case 3:
		r = valueOrPointer(t, chatperm.Reaction{Channel: c, Author: owner})
	case 4:
		r = valueOrPointer(t, chatperm.Thread{Channel: c, CreatedBy: owner})
	case 5:
		r = valueOrPointer(t, User(t))
	case 7:
		who := Pick(t, BareSubject, BareSubject, BareSubject, BareSubject, Subject)(t, c)
		r = valueOrPointer(t, chatperm.Target{Channel: Pick(t, c, c, c, chatperm.Channel{}), Who: who})
	default:
		r = valueOrPointer(t, chatperm.AppResource{Owner: owner, Team: c.Team})
	}
	return r.(chatperm.Resource)
}

// Action draws an action that is likely to fit r.
func Action(t *rapid.T, r chatperm.Resource) permission.Action {
	if Rarely(t) {
		return Pick(t, Pick(t, permission.Builtin().Actions()...).Name, Pick[permission.Action](t, "", "Fly", permission.AssignChannelRole, permission.UpdateChannelOverrides))
	}
	if Pick(t, 0, 1, 2) == 0 && Rarely(t) {
		return permission.Action(misspell(t, string(Pick(t, permission.UpdateChannelMembers, permission.SkipChannelCooldown, permission.ReadChannel))))
	}
	if target, ok := r.(chatperm.Target); ok && target.Channel.Type == "" {
		return Pick(t, AppActions...)
	}
	switch r.(type) {
	case chatperm.User, *chatperm.User, chatperm.AppResource, *chatperm.AppResource:
		return Pick(t, AppActions...)
	}
	return Pick(t, ChannelActions...)
}

// Request draws a request.
func Request(t *rapid.T) chatperm.Request {
	c := Channel(t)
	r := Resource(t, c)
	return chatperm.Request{Subject: Subject(t, c), Action: ActionIn(t, c, r), Resource: r}
}

// ActionIn is like Action, but favours those that the state of c bears on.
func ActionIn(t *rapid.T, c chatperm.Channel, r chatperm.Resource) permission.Action {
	switch often := Pick(t, true, false); {
	case often && c.ID == "":
		return permission.CreateChannel
	case often && c.Disabled:
		return permission.ReadChannel
	case often && c.Frozen:
		return Pick(t, permission.CreateMessage, permission.DeleteReaction)
	}
	return Action(t, r)
}
