// Package policytest draws random changes, policies and requests for property
// tests. Its names come from a small world, so that they meet often.
//
// It lives under testdata to keep rapid out of the module's own packages.
package policytest

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Main runs a package's tests with a fixed seed, unless -rapid.seed gives another.
func Main(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// The world. Repeats weight the draws.
var (
	CustomRoles = []role.Name{"agent", `<b> "é"`}
	Types       = []string{"messaging", "messaging", "messaging", "livestream", "news"}
	ChannelIDs  = []string{"a", "a", "b", "c:d"}
	Roles       = append(append(builtin.Roles(), role.User, role.User, role.ChannelMember, role.ChannelMember), CustomRoles...)

	ChannelActions = []permission.Action{
		permission.ReadChannel, permission.CreateMessage, permission.DeleteMessage, permission.UpdateMessage, permission.CreateReply,
		permission.UseFrozenChannel, permission.ReadDisabledChannel, permission.AddLinks, permission.BanUser, permission.UpdateChannelMembers,
		permission.RemoveOwnChannelMembership, permission.CreateChannel, permission.DeleteReaction, permission.SkipChannelCooldown, Huddle,
	}
	AppActions = []permission.Action{permission.BanUser, permission.UpdateUser, permission.SearchUser, permission.ClosePoll, Huddle}
)

// Huddle is the world's custom action.
const Huddle permission.Action = "StartHuddle"

// Pick draws one of the values.
func Pick[T any](t *rapid.T, values ...T) T {
	// rapid favours small numbers, which would starve the end of a list.
	n := rapid.Uint32().Draw(t, "pick")
	return values[int(n*2654435761>>12)%len(values)]
}

// Rarely is true about one time in eight.
func Rarely(t *rapid.T) bool { return Pick(t, false, false, false, false, false, false, false, true) }

// veryRarely is true about one time in sixty-four.
func veryRarely(t *rapid.T) bool {
	first := Rarely(t)
	return first && Rarely(t)
}

func some[T any](t *rapid.T, most int, draw func() T) []T {
	out := make([]T, rapid.IntRange(0, most).Draw(t, "n"))
	for i := range out {
		out[i] = draw()
	}
	return out
}

// ID draws a permission for a scope.
func ID(t *rapid.T, s scope.Scope) permission.ID {
	actions := ChannelActions
	if s.IsApp() {
		actions = AppActions
	}
	return Pick(t, actions...).ID(Pick(t, permission.Plain, permission.Plain, permission.Owner, permission.AnyTeam, permission.OwnerAnyTeam))
}

// ChannelScope draws the scope of one channel.
func ChannelScope(t *rapid.T) scope.Scope {
	return scope.Channel(Pick(t, Types...), Pick(t, ChannelIDs...))
}

// Scope draws a scope of any sort.
func Scope(t *rapid.T) scope.Scope {
	channel := ChannelScope(t)
	return Pick(t, channel, channel, channel.Base(), channel.Base(), scope.App())
}

// Modifiers draws a channel's modifiers.
func Modifiers(t *rapid.T) grant.Modifiers {
	mods := grant.Modifiers{}
	for _, name := range some(t, 3, func() role.Name { return Pick(t, Roles...) }) {
		mods[name] = some(t, 8, func() grant.Modifier { return Pick(t, grant.Add, grant.Revoke)(ID(t, scope.Scope{})) })
	}
	return mods
}

// Change draws a change, which a given policy may well refuse.
func Change(t *rapid.T) chatperm.Change {
	s, name := Scope(t), Pick(t, Roles...)
	ids := some(t, 4, func() permission.ID { return ID(t, s) })
	switch Pick(t, 0, 0, 1, 1, 2, 3, 3, 3, 4, 4) {
	case 0:
		return chatperm.Grant(s, name, ids...)
	case 1:
		return chatperm.Revoke(s, name, ids...)
	case 2:
		return chatperm.SetGrants(s.Base(), grant.Grants{name: ids})
	case 3:
		return chatperm.SetModifiers(ChannelScope(t), Modifiers(t))
	}
	custom := Pick(t, CustomRoles...)
	return Pick(t,
		chatperm.CreateRole(custom), chatperm.CreateRole(custom), chatperm.DeleteRole(custom), chatperm.DeleteRole(name),
		chatperm.CreateChannelType("news"), chatperm.CreateChannelType("news"), chatperm.DeleteChannelType(Pick(t, "news", "news", "team")),
		chatperm.ResetGrants(s), chatperm.DefineAction(huddle(t)), chatperm.DefineAction(huddle(t)),
		chatperm.Grant(s, name, "close-poll", "add-links"),
	)
}

func huddle(t *rapid.T) permission.Definition {
	d := Pick(t,
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Channel},
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Message},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.Thread},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.User},
		permission.Definition{Level: permission.AppLevel, OwnerOf: ownership.AppResource})
	d.Name, d.Writes = Huddle, Pick(t, true, false)
	return d
}

// Evolve returns p after those of up to most random changes that it accepts.
func Evolve(t *rapid.T, p *chatperm.Policy, most int) *chatperm.Policy {
	for range Pick(t, most, most, most/2, 1) {
		if next, err := p.With(Change(t)); err == nil {
			p = next
		}
	}
	return p
}

// Policy draws a policy.
func Policy(t *rapid.T) *chatperm.Policy { return Evolve(t, chatperm.DefaultPolicy(), 30) }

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
		Frozen: Rarely(t), Disabled: Rarely(t), Distinct: Rarely(t),
	}
	if veryRarely(t) {
		c.ID = ""
	}
	return c
}

func valueOrPointer[T any](t *rapid.T, v T) any {
	if veryRarely(t) {
		return (*T)(nil)
	}
	return Pick[any](t, v, &v)
}

// Subject draws a subject that is likely to be a member of c.
func Subject(t *rapid.T, c chatperm.Channel) chatperm.Subject {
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
	switch Pick(t, 0, 0, 0, 1, 1, 1, 2, 3, 4, 5, 6) {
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
	return chatperm.Request{Subject: Subject(t, c), Action: Action(t, r), Resource: r}
}
