// Quickstart takes the default grants through ownership, a custom role, a "!"
// modifier, a broadcast channel, a restriction and a rank, and prints each decision with its reason.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func main() {
	az := chatperm.New(chatperm.DefaultPolicy())
	ask := func(s chatperm.Subject, action permission.Action, r chatperm.Resource) {
		d := az.Explain(s, action, r)
		fmt.Printf("  %-10s %s\n", d.Reason, d)
		if d.Allowed && len(d.Hints) > 0 {
			fmt.Printf("  %-10s %s\n", "", d.Hints[0])
		}
	}
	apply := func(changes ...chatperm.Change) {
		if err := az.Apply(context.Background(), changes...); err != nil {
			log.Fatal(err)
		}
	}

	fmt.Println("Membership and ownership, by the default grants")
	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)
	fromQ := chatperm.Message{Channel: general, Sender: "q"}
	ask(bond, permission.CreateMessage, general)
	ask(chatperm.User{ID: "eve"}, permission.ReadChannel, general)
	ask(bond, permission.DeleteMessage, chatperm.Message{Channel: general, Sender: "bond"})
	ask(bond, permission.DeleteMessage, fromQ)

	fmt.Println("\nA custom role")
	apply(
		chatperm.CreateRole("special_agent"),
		chatperm.SetGrants(scope.ChannelType("messaging"), grant.Grants{"special_agent": {"delete-message"}}),
	)
	bond.User.Role = "special_agent"
	ask(bond, permission.DeleteMessage, fromQ)

	fmt.Println("\nA modifier takes one permission from one role on one channel")
	apply(chatperm.SetModifiers(general.Scope(), grant.Modifiers{"channel_member": {"!add-links"}}))
	ask(bond, permission.AddLinks, general)
	ask(general.Member(chatperm.User{ID: "m"}, role.ChannelMember), permission.AddLinks, general)

	fmt.Println("\nA broadcast channel")
	apply(chatperm.CreateChannelType("news"), chatperm.SetGrants(scope.ChannelType("news"), builtin.Broadcast()))
	daily := chatperm.Channel{Type: "news", ID: "daily"}
	reader := daily.Member(chatperm.User{ID: "q"}, role.ChannelMember)
	ask(daily.Member(chatperm.User{ID: "m"}, role.ChannelModerator), permission.CreateMessage, daily)
	ask(reader, permission.CreateMessage, daily)
	ask(reader, permission.CreateReaction, daily)

	fmt.Println("\nA restriction takes a right away, when the host states a fact")
	apply(
		chatperm.DefineFact("timed_out", "A moderator's timeout has not yet run out."),
		chatperm.SetRestriction(restriction.Rule{Name: "timeout", Writes: true, When: []restriction.Fact{"timed_out"}}),
	)
	ask(chatperm.Given(bond, "timed_out"), permission.CreateMessage, general)

	fmt.Println("\nA rank says who may act on whom")
	apply(chatperm.SetRank("special_agent", 45))
	moderator := general.Member(chatperm.User{ID: "q"}, role.ChannelModerator)
	ask(moderator, permission.BanChannelMember, chatperm.Target{Channel: general, Who: chatperm.User{ID: "eve"}})
	ask(moderator, permission.BanChannelMember, chatperm.Target{Channel: general, Who: bond})

	fmt.Println("\nA mistake changes nothing")
	fmt.Println(" ", az.Apply(context.Background(), chatperm.Grant(scope.ChannelType("news"), role.User, "ReadChannel")))
}
