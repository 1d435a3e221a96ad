package docs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

type (
	facts   = []restriction.Fact
	actions = []permission.Action
)

var (
	general = chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	bond    = general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)
	owner   = general.Member(chatperm.User{ID: "m"}, role.ChannelMember)
	mod     = general.Member(chatperm.User{ID: "q"}, role.ChannelModerator)
	staff   = []role.Name{role.ChannelModerator, role.Moderator, role.Admin}
)

func policy(changes ...chatperm.Change) *chatperm.Policy {
	p, err := chatperm.DefaultPolicy().With(changes...)
	if err != nil {
		log.Fatal(err)
	}
	return p
}

func Example_timeout() {
	p := policy(
		chatperm.DefineFact("timed_out", "A moderator's timeout has not yet run out."),
		chatperm.SetRestriction(restriction.Rule{Name: "timeout", Writes: true, When: facts{"timed_out"}, Message: "you are in a timeout"}),
	)
	fmt.Println(p.CheckSend(chatperm.Given(bond, "timed_out"), general, chatperm.Content{}))
	// Output: permission denied: you are in a timeout
}

func Example_verifiedLinks() {
	p := policy(
		chatperm.DefineFact("verified", "The user has confirmed an address."),
		chatperm.SetRestriction(restriction.Rule{Name: "links", Actions: actions{permission.AddLinks}, Unless: facts{"verified"}}),
	)
	fmt.Println(p.Allowed(bond, permission.AddLinks, general), p.Allowed(chatperm.Given(bond, "verified"), permission.AddLinks, general))
	// Output: false true
}

func Example_editWindow() {
	p := policy(
		chatperm.DefineFact("recent", "The message is less than 15 minutes old."),
		chatperm.SetRestriction(restriction.Rule{Name: "edit-window", Actions: actions{permission.UpdateMessage}, Unless: facts{"recent"}, Except: staff}),
	)
	message := chatperm.Message{Channel: general, Sender: "bond"}
	for _, s := range []chatperm.Subject{chatperm.Given(bond, "recent"), bond, mod} {
		fmt.Print(p.Allowed(s, permission.UpdateMessage, message), " ")
	}
	// Output: true false true
}

func Example_switches() {
	p := policy(
		chatperm.DefineFact("reactions_on", "The channel allows reactions."),
		chatperm.SetRestriction(restriction.Rule{Name: "reactions", Actions: actions{permission.CreateReaction}, Unless: facts{"reactions_on"}}),
	)
	fmt.Println(p.Allowed(mod, permission.CreateReaction, general), p.Capabilities(mod, general).Has("send-reaction"))
	// Output: false false
}

func Example_readOnly() {
	p := policy(
		chatperm.DefineFact("read_only", "The channel is read-only, and the user is not its owner."),
		chatperm.SetRestriction(restriction.Rule{Name: "read-only", Actions: actions{permission.CreateMessage, permission.CreateReply}, When: facts{"read_only"}, Except: staff}),
		chatperm.DefineAction(permission.Definition{Name: "SetReadOnly", Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true}),
		chatperm.Grant(scope.ChannelType("messaging"), role.User, "set-read-only-owner"),
	)
	fmt.Println(p.Allowed(owner, "SetReadOnly", general), p.Allowed(bond, "SetReadOnly", general))
	fmt.Println(p.Allowed(chatperm.Given(bond, "read_only"), permission.CreateMessage, general))
	// Output:
	// true false
	// false
}

func Example_workspace() {
	p := policy(
		chatperm.DefineFact("admins_create", "The workspace lets only its admins create channels."),
		chatperm.SetRestriction(restriction.Rule{Name: "creating", Actions: actions{permission.CreateChannel}, When: facts{"admins_create"}, Except: []role.Name{role.Admin}}),
	)
	u := chatperm.User{ID: "u", Teams: []string{"red", "blue"}, TeamRoles: map[string]role.Name{"red": role.Admin}}
	for _, team := range u.Teams {
		fmt.Print(p.Allowed(chatperm.Given(u, "admins_create"), permission.CreateChannel, chatperm.Channel{Type: "team", Team: team}), " ")
	}
	// Output: true false
}

func Example_invitation() {
	p := policy(
		chatperm.DefineFact("invited", "The member has not yet accepted."),
		chatperm.SetRestriction(restriction.Rule{Name: "invitation", Writes: true, Actions: actions{permission.ReadChannel}, When: facts{"invited"}}),
	)
	invited := chatperm.Given(bond, "invited")
	fmt.Println(p.Allowed(invited, permission.ReadChannel, general), p.Allowed(invited, permission.RemoveOwnChannelMembership, general))
	// Output: false true
}

func Example_block() {
	p := policy(
		chatperm.DefineFact("blocked", "This is a direct message, and one of the two has blocked the other."),
		chatperm.SetRestriction(restriction.Rule{Name: "block", When: facts{"blocked"},
			Actions: actions{permission.CreateMessage, permission.CreateReply, permission.UpdateMessage, permission.CreateReaction, permission.CreateCall}}),
	)
	blocked := chatperm.Given(bond, "blocked")
	fmt.Println(p.CheckSend(blocked, general, chatperm.Content{}), p.Allowed(blocked, permission.FlagMessage, general))
	// Output: permission denied: you are not allowed to do this true
}

func Example_banning() {
	p := policy()
	for _, who := range []chatperm.Subject{bond, owner, chatperm.User{ID: "boss", Role: role.Admin}} {
		fmt.Print(p.Explain(mod, permission.BanChannelMember, chatperm.Target{Channel: general, Who: who}).Reason, " ")
	}
	// Output: granted outranked outranked
}

func Example_appointing() {
	p, target := policy(), chatperm.Target{Channel: general, Who: bond}
	fmt.Println(p.CheckAssign(owner, target, role.ChannelModerator))
	fmt.Println(p.CheckAssign(mod, target, role.ChannelModerator))
	// Output:
	// <nil>
	// permission denied: you cannot give this role
}

func Example_liveRevocation() {
	recheck := func(s scope.Scope) { fmt.Println("recheck", s) }
	dropEveryone := func() { fmt.Println("drop everyone") }
	az := chatperm.New(chatperm.DefaultPolicy(),
		chatperm.OnApply(func(_ context.Context, a chatperm.Applied) {
			for s := range a.Scopes() {
				recheck(s) // a channel, or every channel of a type
			}
		}),
		chatperm.OnStale(func(stale bool) {
			if stale {
				dropEveryone()
			}
		}),
	)
	_ = az.Apply(context.Background(), chatperm.Revoke(general.Scope(), role.ChannelMember, "read-channel"))
	// Output: recheck messaging:general
}
