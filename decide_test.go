package chatperm_test

import (
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

var (
	messaging = scope.ChannelType("messaging")
	general   = Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	bond      = User{ID: "bond"}
	member    = general.Member(bond, role.ChannelMember)
	admin     = User{ID: "boss", Role: role.Admin}
)

func generalBut(edit func(*Channel)) Channel {
	c := general
	edit(&c)
	return c
}

func TestRules(t *testing.T) {
	var (
		frozen   = generalBut(func(c *Channel) { c.Frozen = true })
		disabled = generalBut(func(c *Channel) { c.Disabled = true })
		distinct = generalBut(func(c *Channel) { c.Distinct = true })
		red      = generalBut(func(c *Channel) { c.Team = "red" })
		quiet    = generalBut(func(c *Channel) { c.ID = "quiet" })
		live     = Channel{Type: "livestream", ID: "general"}
		banned   = general.Member(User{ID: "b", Banned: true}, "")
		agent    = User{ID: "a", Role: "agent"}
		redAdmin = User{ID: "r", Teams: []string{"red", "blue"}, TeamRoles: map[string]role.Name{"red": role.Admin}}
		nobody   = User{Role: role.Anonymous}
	)
	type embedsUser struct{ User }
	type embedsChannel struct{ Channel }
	p := must(t, DefaultPolicy(),
		CreateRole("agent"),
		DefineAction(permission.Definition{Name: "StartHuddle", Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true}),
		Grant(messaging, "agent", "use-frozen-channel", "read-disabled-channel", "start-huddle"),
		Grant(messaging, role.Anonymous, "create-message", "read-channel-owner"),
		SetModifiers(quiet.Scope(), grant.Modifiers{"channel_member": {"!create-message", "truncate-channel", "delete-channel", "!delete-channel"}}),
	)
	for _, tc := range []struct {
		name   string
		who    Subject
		action permission.Action
		on     Resource
		want   Reason
	}{
		{"member posts", member, permission.CreateMessage, general, ReasonGranted},
		{"by pointer", &member, permission.CreateMessage, &general, ReasonGranted},
		{"outsider posts", bond, permission.CreateMessage, general, ReasonNotOwner},
		{"creator posts without joining", User{ID: "m"}, permission.CreateMessage, general, ReasonGranted},
		{"same ID, other type", live.Member(bond, ""), permission.ReadChannel, general, ReasonNotOwner},
		{"own message", member, permission.DeleteMessage, Message{general, "bond"}, ReasonGranted},
		{"another's message", member, permission.DeleteMessage, Message{general, "q"}, ReasonNotOwner},
		{"creator, anyone's message", User{ID: "m"}, permission.DeleteMessage, general, ReasonNotOwner},
		{"pinning looks at the creator", bond, permission.PinMessage, Message{general, "bond"}, ReasonNotOwner},
		{"own attachment", bond, permission.DeleteAttachment, Attachment{general, "bond"}, ReasonGranted},
		{"own reaction", bond, permission.DeleteReaction, Reaction{general, "bond"}, ReasonGranted},
		{"own thread", bond, permission.UpdateThread, Thread{general, "bond"}, ReasonGranted},
		{"own self", bond, permission.UpdateUser, bond, ReasonGranted},
		{"another user", admin, permission.UpdateUser, bond, ReasonNotOwner},
		{"own poll", bond, permission.ClosePoll, AppResource{Owner: "bond"}, ReasonGranted},
		{"ban in a channel", admin, permission.BanUser, general, ReasonGranted},
		{"ban from the app", admin, permission.BanUser, bond, ReasonNoGrant},
		{"user role as channel role", general.Member(bond, role.Admin), permission.TruncateChannel, general, ReasonNotOwner},
		{"channel role as user role", User{ID: "u", Role: role.ChannelMember}, permission.ReadChannel, general, ReasonNoGrant},
		{"unknown role", User{ID: "u", Role: "Admin"}, permission.ReadChannel, general, ReasonNoGrant},
		{"custom action", agent, "StartHuddle", general, ReasonGranted},
		{"custom role in a channel", general.Member(bond, "agent"), "StartHuddle", general, ReasonGranted},
		{"custom action not granted", admin, "StartHuddle", general, ReasonNoGrant},

		{"revoked", quiet.Member(bond, ""), permission.CreateMessage, quiet, ReasonRevoked},
		{"revoke leaves the other role", quiet.Member(User{ID: "m"}, ""), permission.CreateMessage, quiet, ReasonGranted},
		{"added", quiet.Member(bond, ""), permission.TruncateChannel, quiet, ReasonGranted},
		{"revoke beats addition", quiet.Member(bond, ""), permission.DeleteChannel, quiet, ReasonRevoked},

		{"membership does not bridge teams", member, permission.ReadChannel, red, ReasonWrongTeam},
		{"team user, channel without one", general.Member(redAdmin, ""), permission.ReadChannel, general, ReasonWrongTeam},
		{"any team", User{ID: "g", Role: role.GlobalReadOnly}, permission.ReadChannel, red, ReasonGranted},
		{"team role", redAdmin, permission.DeleteChannel, red, ReasonGranted},
		{"team role elsewhere", redAdmin, permission.DeleteChannel, Channel{Type: "messaging", ID: "c", Team: "blue"}, ReasonNotOwner},
		{"team role is not for the app", redAdmin, permission.ReadBlockLists, AppResource{Team: "red"}, ReasonNoGrant},
		{"users share a team", redAdmin, permission.MuteUser, User{ID: "x", Teams: []string{"blue"}}, ReasonGranted},
		{"users share none", redAdmin, permission.MuteUser, bond, ReasonWrongTeam},
		{"a user matches itself", redAdmin, permission.UpdateUser, User{ID: "r"}, ReasonGranted},

		{"server", Server{}, permission.AssignChannelRole, disabled, ReasonServer},
		{"server only", admin, permission.UpdateChannelOverrides, general, ReasonServerOnly},
		{"anonymous reads", nobody, permission.ReadChannel, live, ReasonGranted},
		{"anonymous writes", nobody, permission.CreateMessage, general, ReasonAnonymous},
		{"anonymous owns nothing", User{ID: "m", Role: role.Anonymous}, permission.ReadChannel, general, ReasonNotOwner},
		{"banned posts", banned, permission.CreateMessage, general, ReasonBanned},
		{"banned reads", banned, permission.ReadChannel, general, ReasonGranted},
		{"banned leaves", banned, permission.RemoveOwnChannelMembership, general, ReasonGranted},
		{"distinct", admin, permission.UpdateChannelMembers, distinct, ReasonDistinct},
		{"disabled", admin, permission.UpdateChannel, disabled, ReasonDisabled},
		{"reading a disabled channel", admin, permission.ReadChannel, disabled, ReasonNoGrant},
		{"reading it with the grant", agent, permission.ReadChannel, disabled, ReasonGranted},
		{"frozen", admin, permission.CreateMessage, frozen, ReasonFrozen},
		{"frozen, one grant from each role", general.Member(agent, ""), permission.CreateMessage, frozen, ReasonGranted},
		{"frozen leaves editing", member, permission.UpdateMessage, Message{frozen, "bond"}, ReasonGranted},

		{"creating without an ID", bond, permission.CreateChannel, Channel{Type: "messaging"}, ReasonGranted},
		{"reading without an ID", admin, permission.ReadChannel, Channel{Type: "messaging"}, ReasonInvalid},
		{"unknown type", admin, permission.ReadChannel, Channel{Type: "Messaging", ID: "c"}, ReasonInvalid},
		{"unknown action, even for the server", Server{}, "Fly", general, ReasonInvalid},
		{"zero subject", User{}, permission.ReadChannel, live, ReasonInvalid},
		{"zero user as resource", bond, permission.SearchUser, User{}, ReasonInvalid},
		{"nil subject", nil, permission.ReadChannel, live, ReasonInvalid},
		{"nil server", (*Server)(nil), permission.ReadChannel, live, ReasonInvalid},
		{"nil resource", Server{}, permission.ReadChannel, nil, ReasonInvalid},
		{"nil message", admin, permission.ReadChannel, (*Message)(nil), ReasonInvalid},
		{"embedded subject", embedsUser{admin}, permission.ReadChannel, general, ReasonInvalid},
		{"embedded resource", admin, permission.ReadChannel, embedsChannel{general}, ReasonInvalid},
		{"app action in a channel", bond, permission.SearchUser, general, ReasonInvalid},
		{"channel action on a user", admin, permission.ReadChannel, bond, ReasonInvalid},
	} {
		d := p.Explain(tc.who, tc.action, tc.on)
		if d.Reason != tc.want || p.Allowed(tc.who, tc.action, tc.on) != (tc.want == ReasonGranted || tc.want == ReasonServer) {
			t.Errorf("%s: got %s (%v), want %s", tc.name, d.Reason, d, tc.want)
		}
	}
}

func TestNilAndZeroDeny(t *testing.T) {
	for _, az := range []*Authorizer{nil, {}, New(nil), New(&Policy{}, nil)} {
		p := az.Policy()
		if az.Allowed(Server{}, permission.ReadChannel, general) || az.Explain(admin, permission.ReadChannel, general).Reason != ReasonInvalid {
			t.Error("an empty Authorizer allowed something")
		}
		_, grantsErr := p.Grants(scope.App())
		_, withErr := p.WithRevision(1).With()
		for _, err := range []error{grantsErr, withErr, az.Apply(t.Context(), CreateRole("x")), p.ValidateMember(member)} {
			if err == nil {
				t.Error("an empty policy gave no error")
			}
		}
		if dump(t, p) != "null" || len(p.Roles())+len(p.Tests())+p.NumModifiedChannels() > 0 {
			t.Error("an empty policy holds something")
		}
	}
}

func TestAllowedDoesNotAllocate(t *testing.T) {
	az := New(must(t, DefaultPolicy(), SetModifiers(general.Scope(), grant.Modifiers{"channel_member": {"!add-links"}})))
	id := string([]byte("bond")) // not a constant, so that the literals below are built at run time
	for name, check := range map[string]func() bool{
		"modified channel": func() bool {
			return !az.Allowed(Member{User: User{ID: id}, ChannelType: "messaging", ChannelID: "general"}, permission.AddLinks, Channel{Type: "messaging", ID: "general", CreatedBy: id + "x"})
		},
		"pointers and teams": func() bool {
			return az.Allowed(&User{ID: id, Teams: []string{"red", id}, TeamRoles: map[string]role.Name{"red": "admin"}},
				permission.DeleteMessage, &Message{Channel: Channel{Type: "team", ID: id, Team: "red"}})
		},
		"reaction": func() bool { return az.Allowed(User{ID: id}, permission.DeleteReaction, Reaction{general, id}) },
		"user":     func() bool { return az.Allowed(User{ID: id}, permission.UpdateUser, User{ID: id, Teams: []string{id}}) },
		"invalid":  func() bool { return !az.Allowed(User{ID: id}, "Fly", AppResource{Owner: id}) },
	} {
		if allocs := testing.AllocsPerRun(20, func() { check() }); allocs != 0 || !check() {
			t.Errorf("%s: %v allocations, right answer %v", name, allocs, check())
		}
	}
}
