package docs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func Example_teamRules() {
	ctx, az := context.Background(), chatperm.New(chatperm.DefaultPolicy())

	inRed, dj := scope.ChannelType("messaging").In("red"), role.OfTeam("dj")
	err := az.Apply(ctx,
		chatperm.SetTeamRole("red", dj, 10),                       // a role of red's own, with rank 10
		chatperm.Revoke(inRed, role.ChannelMember, "pin-message"), // in red, members do not pin,
		chatperm.Revoke(inRed, role.User, "pin-message-owner"),    // nor do the creators of channels,
		chatperm.Grant(inRed, dj, "pin-message"),                  // but DJs do
	)
	if err != nil {
		log.Fatal(err)
	}

	general := chatperm.Channel{Type: "messaging", ID: "general", Team: "red"}
	bond := general.Member(chatperm.User{ID: "bond", Teams: []string{"red"}}, role.ChannelMember)

	fmt.Println(az.Allowed(bond, permission.PinMessage, general))
	fmt.Println(az.Allowed(chatperm.WithTeamRoles(bond, "red", dj), permission.PinMessage, general))
	// Output:
	// false
	// true
}

func Example_teamEditor() {
	// Your own policy says who may edit at all. With a store, this is the policy that you Sync.
	policy, err := chatperm.DefaultPolicy().With(
		chatperm.DefineAction(permission.Definition{
			Name: "EditPermissions", Level: permission.AppLevel, OwnerOf: ownership.AppResource, Writes: true,
		}),
		chatperm.Grant(scope.App(), role.Admin, "edit-permissions"),
	)
	if err != nil {
		log.Fatal(err)
	}
	ctx, az := context.Background(), chatperm.New(policy)

	// An admin of red edits red.
	user := chatperm.WithTeamRoles(chatperm.User{ID: "m", Teams: []string{"red"}}, "red", role.Admin)
	editor := chatperm.Editor{Subject: user, Needs: "EditPermissions", Team: "red"}

	fmt.Println(az.ApplyAs(ctx, editor, chatperm.SetTeamRole("red", role.OfTeam("helper"), 20)))
	fmt.Println(az.ApplyAs(ctx, editor, chatperm.Revoke(scope.ChannelType("messaging").In("red"), role.Admin, "pin-message")))
	// Output:
	// <nil>
	// permission denied: change 1 ("revoke"): changing the role "admin" takes a rank above 70, and you have 70
}

func Example_channelEditor() {
	ctx, az := context.Background(), chatperm.New(chatperm.DefaultPolicy())

	general := chatperm.Channel{Type: "messaging", ID: "general", Team: "red", CreatedBy: "m"}
	creator := general.Member(chatperm.User{ID: "m", Teams: []string{"red"}}, role.ChannelMember)
	editor := chatperm.Editor{Subject: creator, Needs: permission.UpdateChannel, Channel: general}

	err := az.ApplyAs(ctx, editor, chatperm.Revoke(general.Scope().In(general.Team), role.ChannelMember, "add-links"))
	fmt.Println(err)
	// Output: <nil>
}
