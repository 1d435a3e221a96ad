package chatperm_test

import (
	"encoding/json"
	"slices"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

func TestCapabilitiesOfAMember(t *testing.T) {
	got, _ := json.Marshal(DefaultPolicy().Capabilities(member, general))
	want := `["cast-poll-vote","connect-events","create-attachment","create-mention","delete-own-message","delivery-events",` +
		`"flag-message","leave-channel","mute-channel","pin-message","query-poll-votes","quote-message","read-events",` +
		`"search-messages","send-custom-events","send-links","send-message","send-poll","send-reaction","send-reply",` +
		`"send-typing-events","share-location","typing-events","update-own-message","update-thread","upload-file"]`
	if string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestSwitches(t *testing.T) {
	all := DefaultPolicy().Capabilities(member, general)
	for s, want := range map[Switches][]string{
		{}:                       nil,
		{NoConnectEvents: true}:  {"connect-events"},
		{NoCustomEvents: true}:   {"send-custom-events"},
		{NoDeliveryEvents: true}: {"delivery-events"},
		{NoReadEvents: true}:     {"read-events"},
		{NoTypingEvents: true}:   {"send-typing-events", "typing-events"},
		{NoQuotes: true}:         {"quote-message"},
		{NoReactions: true}:      {"send-reaction"},
		{NoReplies: true}:        {"send-reply"},
		{NoSearch: true}:         {"search-messages"},
		{NoUploads: true}:        {"upload-file"},
	} {
		if lost := slices.DeleteFunc(all.Names(), all.With(s).Has); !slices.Equal(lost, want) {
			t.Errorf("%+v takes %v, want %v", s, lost, want)
		}
	}
	slow := Switches{Cooldown: true}
	moderator := DefaultPolicy().Capabilities(general.Member(bond, role.ChannelModerator), general)
	if all.Has("slow-mode") || !all.With(slow).Has("slow-mode") || all.With(slow).With(Switches{}) != all || moderator.With(slow).Has("slow-mode") {
		t.Error("slow-mode is for members under a cooldown, and no one else")
	}
}

func TestNoCapabilities(t *testing.T) {
	p := DefaultPolicy()
	for i, c := range []Capabilities{
		{}, p.Capabilities(nil, general), p.Capabilities(User{}, general), p.Capabilities(admin, Channel{}),
		p.Capabilities(admin, Channel{Type: "messaging"}), (*Policy)(nil).Capabilities(admin, general), new(Policy).Capabilities(Server{}, general),
	} {
		if got, _ := json.Marshal(c.With(Switches{Cooldown: true})); string(got) != "[]" || c.String() != "[]" || c.Has("") {
			t.Errorf("case %d: got %s", i, got)
		}
	}
}
