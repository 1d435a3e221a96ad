package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func Example() {
	az := chatperm.New(chatperm.DefaultPolicy())

	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	fmt.Println(az.Allowed(bond, permission.CreateMessage, general))
	fmt.Println(az.Explain(chatperm.User{ID: "eve"}, permission.ReadChannel, general).Err())
	// Output:
	// true
	// permission denied: you are not a member of this channel
}

func ExampleAuthorizer_Explain() {
	az := chatperm.New(chatperm.DefaultPolicy())
	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}

	d := az.Explain(chatperm.User{ID: "eve"}, permission.ReadChannel, general)
	fmt.Println("client:  ", d.Message)
	fmt.Println("operator:", d)
	fmt.Println(d.Reason, d.Needs, errors.Is(d.Err(), chatperm.ErrDenied))
	// Output:
	// client:   you are not a member of this channel
	// operator: eve (user) may not ReadChannel on messaging:general: not a member of this channel, and user holds read-channel-owner in messaging, which is only for the channel's owner
	// not_owner [read-channel] true
}

func ExampleAuthorizer_Apply() {
	ctx, az := context.Background(), chatperm.New(chatperm.DefaultPolicy())

	err := az.Apply(ctx,
		chatperm.CreateRole("special_agent"),
		chatperm.SetGrants(scope.ChannelType("messaging"), grant.Grants{"special_agent": {"delete-message"}}),
		chatperm.SetModifiers(scope.Channel("livestream", "example"), grant.Modifiers{"user": {"!add-links"}}),
	)
	fmt.Println(err, az.Policy().Revision())

	fmt.Println(az.Apply(ctx, chatperm.Grant(scope.ChannelType("team"), role.Guest, "update-own-message")))
	// Output:
	// <nil> 1
	// change refused: "guest" in "team": "update-own-message" is a capability, not a permission; did you mean "update-message-owner"?
}

func ExamplePolicy_With() {
	now := chatperm.DefaultPolicy()
	preview, err := now.With(chatperm.SetGrants(scope.ChannelType("livestream"), grant.Grants{role.Anonymous: {}}))
	if err != nil {
		log.Fatal(err)
	}
	visitor, show := chatperm.User{Role: role.Anonymous}, chatperm.Channel{Type: "livestream", ID: "show"}
	fmt.Println(now.Allowed(visitor, permission.ReadChannel, show), preview.Allowed(visitor, permission.ReadChannel, show))
	// Output: true false
}

func ExampleDefineAction() {
	const StartHuddle permission.Action = "StartHuddle"
	p, err := chatperm.DefaultPolicy().With(
		chatperm.DefineAction(permission.Definition{Name: StartHuddle, Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true}),
		chatperm.Grant(scope.ChannelType("team"), role.User, "start-huddle-owner"),
	)
	if err != nil {
		log.Fatal(err)
	}
	ops := chatperm.Channel{Type: "team", ID: "ops", CreatedBy: "m"}
	fmt.Println(p.Allowed(chatperm.User{ID: "m"}, StartHuddle, ops), p.Allowed(chatperm.User{ID: "q"}, StartHuddle, ops))
	// Output: true false
}

func ExampleSetTests() {
	private := chatperm.Channel{Type: "messaging", ID: "private"}
	p, err := chatperm.DefaultPolicy().With(chatperm.SetTests(chatperm.Test{
		Name:    "outsiders do not read",
		Request: chatperm.Request{Subject: chatperm.User{ID: "eve"}, Action: permission.ReadChannel, Resource: private},
		Allowed: false,
	}))
	if err != nil {
		log.Fatal(err)
	}
	_, err = p.With(chatperm.Grant(scope.ChannelType("messaging"), role.User, "read-channel"))
	fmt.Println(err)
	// Output: change refused: test "outsiders do not read" expects denied, but eve (user) may ReadChannel on messaging:private: user holds read-channel in messaging
}
