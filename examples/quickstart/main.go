// Quickstart takes the default grants through ownership, a custom role, a "!"
// modifier and a broadcast channel, and prints each decision with its reason.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func main() {
	az := chatperm.New(chatperm.DefaultPolicy())
	ask := func(s chatperm.Subject, action permission.Action, r chatperm.Resource) {
		d := az.Explain(s, action, r)
		fmt.Printf("  %-9s %s\n", d.Reason, d)
		if d.Allowed && len(d.Hints) > 0 {
			fmt.Printf("  %-9s %s\n", "", d.Hints[0])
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

	fmt.Println("\nA mistake changes nothing")
	fmt.Println(" ", az.Apply(context.Background(), chatperm.Grant(scope.ChannelType("news"), role.User, "ReadChannel")))
}
