package chatperm_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/capability"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// capabilitiesByLoop works the set out from single checks, under a cooldown.
func capabilitiesByLoop(p *Policy, s Subject, c Channel) []string {
	var m Member
	bare, _ := Given(s).Split()
	switch s := deref(bare).(type) {
	case User:
		m.User = s
	case Member:
		m = s
	}
	reason := func(a permission.Action, c Channel) Reason { return p.Explain(s, a, c).Reason }
	names := []string{}
	for _, k := range capability.All() {
		owner := "someone else"
		if k.Own {
			owner = m.User.ID
		}
		var r Resource = Message{Channel: c, Sender: owner}
		if k.Action == permission.UpdateThread {
			r = Thread{Channel: c, CreatedBy: owner}
		}
		has := p.Allowed(s, k.Action, r)
		switch k.Name {
		case "join-channel":
			isMember := m.ChannelType == c.Type && m.ChannelID == c.ID && reason(k.Action, c) != ReasonInvalid
			has = has || p.Allowed(s, permission.UpdateChannelMembers, c) || c.Distinct && isMember
		case "send-typing-events":
			writing := reason(permission.CreateMessage, c)
			has = has && writing != ReasonAnonymous && writing != ReasonBanned
		case "slow-mode":
			has = has && !p.Allowed(s, permission.SkipChannelCooldown, c)
		}
		if has {
			names = append(names, k.Name)
		}
	}
	return names
}

func TestCapabilitiesAgreeWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.Policy(t)
		for range 40 {
			c := policytest.Channel(t)
			s := policytest.Subject(t, c)
			got := p.Capabilities(s, c).With(Switches{Cooldown: true}).Names()
			if diff := cmp.Diff(capabilitiesByLoop(p, s, c), got); diff != "" {
				t.Fatalf("%+v in %+v:\n%s", s, c, diff)
			}
		}
	})
}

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
