package policytest

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// User draws a user, now and then an invalid one.
func User(t *rapid.T) chatperm.User {
	u := chatperm.User{ID: Pick(t, UserIDs...), Role: Role(t), Banned: Rarely(t)}
	if oneIn(t, 2) {
		u.Teams = append(someOf(t, Pick(t, 0, 2), Teams), Pick(t, Pick(t, Teams...), Pick(t, Teams...), team(t)))
	}
	if veryRarely(t) {
		u.ID = ""
	}
	if len(u.Teams) > 0 && !oneIn(t, 3) || Rarely(t) {
		u.TeamRoles = map[string]role.Name{team(t): Role(t), pickOr(t, u.Teams, ""): Role(t)}
	}
	return u
}

// Role draws a role as a host might pass it: now and then empty, unknown or misspelt.
func Role(t *rapid.T) role.Name {
	if oneIn(t, 4) && Rarely(t) {
		return teamRole(t)
	}
	if Rarely(t) {
		return Pick(t, "", "", "", "nobody", "n/a", misspell(t, Pick(t, Roles...)))
	}
	return Pick(t, Roles...)
}

// RoleFor draws one of the world's roles that fits a level.
func RoleFor(t *rapid.T, level role.Level) role.Name {
	return Pick(t, slices.DeleteFunc(slices.Clone(Roles), func(r role.Name) bool { return !r.Fits(level) })...)
}

// team draws a team, or as often none.
func team(t *rapid.T) string { return Pick(t, "", Pick(t, Teams...)) }

// owner draws the ID of a resource's owner, or none.
func owner(t *rapid.T) string { return Pick(t, Pick(t, UserIDs...), Pick(t, UserIDs...), "v", "") }

// Channel draws a channel, now and then an invalid one.
func Channel(t *rapid.T) chatperm.Channel {
	s := ChannelScope(t)
	c := chatperm.Channel{
		Type: s.Type(), ID: s.ID(), CreatedBy: owner(t), Team: team(t),
		Frozen: Pick(t, true, false, false, false), Disabled: Rarely(t), Distinct: Rarely(t),
	}
	if oneIn(t, 3) && Rarely(t) {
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
		s = valueOrPointer(t, chatperm.Given(s, someOf(t, 2, Facts)...)).(chatperm.Subject)
		if Rarely(t) {
			s = WithExtraRoles(t, s, c.Team)
		}
	}
	return s
}

// BareSubject draws a subject without facts.
func BareSubject(t *rapid.T, c chatperm.Channel) chatperm.Subject {
	return WithExtraRoles(t, person(t, c), c.Team)
}

func person(t *rapid.T, c chatperm.Channel) chatperm.Subject {
	m := c.Member(User(t), Pick(t, "", role.ChannelMember, role.ChannelModerator, Role(t)))
	if c.Team != "" && oneIn(t, 3) {
		m.User.Teams = append(m.User.Teams, c.Team)
	}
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
	switch below(t, 6) {
	case 4:
		return inApp(t, c.Team)
	case 5:
		return valueOrPointer(t, Target(t, c)).(chatperm.Resource)
	}
	return inChannel(t, c)
}

func inChannel(t *rapid.T, c chatperm.Channel) chatperm.Resource {
	var r any
	switch below(t, 9) {
	case 0, 1, 2:
		r = valueOrPointer(t, c)
	case 3, 4, 5:
		r = valueOrPointer(t, chatperm.Message{Channel: c, Sender: owner(t)})
	case 6:
		r = valueOrPointer(t, chatperm.Attachment{Channel: c, Uploader: owner(t)})
	case 7:
		r = valueOrPointer(t, chatperm.Reaction{Channel: c, Author: owner(t)})
	default:
		r = valueOrPointer(t, chatperm.Thread{Channel: c, CreatedBy: owner(t)})
	}
	return r.(chatperm.Resource)
}

func inApp(t *rapid.T, team string) chatperm.Resource {
	if oneIn(t, 2) {
		return valueOrPointer(t, User(t)).(chatperm.Resource)
	}
	return valueOrPointer(t, chatperm.AppResource{Owner: owner(t), Team: team}).(chatperm.Resource)
}

// Target draws a target, in c, in its team or across the app, now and then a malformed one.
func Target(t *rapid.T, c chatperm.Channel) chatperm.Target {
	target := chatperm.Target{Channel: Pick(t, c, c, chatperm.Channel{}), Who: BareSubject(t, c)}
	if oneIn(t, 12) {
		target.Who = Pick[chatperm.Subject](t, chatperm.Given(target.Who), WithExtraRoles(t, chatperm.Given(target.Who, Pick(t, Facts...)), c.Team))
	}
	if oneIn(t, 2) {
		if target.Team = c.Team; Rarely(t) {
			target.Team = team(t)
		}
	}
	return target
}

// Action draws an action that is likely to fit r.
func Action(t *rapid.T, r chatperm.Resource) permission.Action {
	if Rarely(t) {
		return Pick(t, Pick(t, permission.Builtin().Actions()...).Name, Pick[permission.Action](t, "", "Fly", permission.AssignChannelRole, permission.UpdateChannelOverrides))
	}
	if oneIn(t, 3) && Rarely(t) {
		return misspell(t, Pick(t, permission.UpdateChannelMembers, permission.SkipChannelCooldown, permission.ReadChannel))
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
