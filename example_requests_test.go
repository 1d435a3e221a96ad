package chatperm_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

func ExamplePolicy_Capabilities() {
	az := chatperm.New(chatperm.DefaultPolicy())
	show := chatperm.Channel{Type: "livestream", ID: "show"}
	visitor := chatperm.User{Role: role.Anonymous}

	can := az.Policy().Capabilities(visitor, show).With(chatperm.Switches{NoSearch: true})
	fmt.Println(can.Has("send-message"), can)
	// Output: false [connect-events delivery-events read-events typing-events]
}

func ExampleAuthorizer_CheckSend() {
	ctx, az := context.Background(), chatperm.New(chatperm.DefaultPolicy())
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	err := az.CheckSend(ctx, bond, general, chatperm.Content{Links: true, System: true})
	var denied *chatperm.DeniedError
	if errors.As(err, &denied) {
		fmt.Println("client:  ", denied)
		fmt.Println("operator:", denied.Decision)
	}
	// Output:
	// client:   permission denied: you are not allowed to do this
	// operator: bond (user, channel_member) may not CreateSystemMessage on messaging:general: create-system-message is not granted to user or channel_member in messaging
}

func ExamplePolicy_Audience() {
	az := chatperm.New(chatperm.DefaultPolicy())
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	watchers := []struct {
		socket  string
		subject chatperm.Subject
	}{
		{"first", general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)},
		{"second", chatperm.User{ID: "eve"}},
	}

	readers := az.Policy().Audience(permission.ReadChannel, general)
	for _, w := range watchers {
		if readers.Includes(w.subject) {
			fmt.Println("deliver to", w.socket)
		}
	}
	// Output: deliver to first
}

func ExampleFilterSubjects() {
	p := chatperm.DefaultPolicy()
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	members := []chatperm.Member{
		general.Member(chatperm.User{ID: "bond"}, role.ChannelMember),
		general.Member(chatperm.User{ID: "m"}, role.ChannelModerator),
	}
	for _, m := range chatperm.FilterSubjects(p, nil, members, permission.DeleteMessage, general) {
		fmt.Println(m.User.ID)
	}
	// Output: m
}

func ExampleFilterResources() {
	az := chatperm.New(chatperm.DefaultPolicy())
	bond := chatperm.User{ID: "bond"}
	channels := []chatperm.Channel{{Type: "messaging", ID: "field"}, {Type: "messaging", ID: "board"}, {Type: "livestream", ID: "show"}}
	memberships := map[string]role.Name{"messaging:field": role.ChannelMember}

	roleIn := func(c chatperm.Channel) (role.Name, bool) {
		name, ok := memberships[c.Scope().In(c.Team).String()]
		return name, ok
	}
	visible := chatperm.FilterResources(az.Policy(), nil, bond, permission.ReadChannel, channels, roleIn)
	for _, c := range visible {
		fmt.Println(c.ID)
	}
	// Output:
	// field
	// show
}
