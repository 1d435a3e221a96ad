package admin_test

import (
	"bytes"
	"net/http"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) { policytest.Main(m) }

func postReviewed(before, after *chatperm.Policy) string {
	return "POST /policy/changes " + asJSON(map[string]any{"changes": append([]chatperm.Change{}, before.ChangesTo(after)...), "reviewed": admin.Reviewed(before, after)})
}

func deny(name string, action permission.Action, except ...role.Name) chatperm.Change {
	return chatperm.SetRestriction(restriction.Rule{Name: name, Actions: []permission.Action{action}, Except: except})
}

func TestAReviewConflictsOnlyWithWhatItRestsOn(t *testing.T) {
	var (
		news, other = scope.ChannelType("news"), scope.Channel("messaging", "other")
		links       = chatperm.Grant(messaging, role.Guest, "add-links")
		redsLinks   = chatperm.Grant(general.In("red"), dj, "add-links")
	)
	for _, tc := range []struct {
		reviewed, meanwhile chatperm.Change
		conflict            string
	}{
		{links, chatperm.ResetGrants(general), ""},
		{links, chatperm.Revoke(other, role.Guest, "add-links"), ""},
		{links, chatperm.Revoke(messaging, role.User, "create-channel"), ""},
		{links, chatperm.Grant(news, role.Guest, "add-links"), ""},
		{links, chatperm.DeleteTeam("red"), ""},
		{links, chatperm.CreateRole("r"), ""},
		{links, deny("pins", permission.PinMessage), ""},
		{links, links, ""},
		{links, chatperm.Grant(messaging, role.Guest, "pin-message"), `PinMessage in messaging`}, // the push would take it away again
		{links, chatperm.Grant(messaging, role.User, "add-links"), `AddLinks in messaging`},
		{links, chatperm.DeleteRestriction("links"), `AddLinks in messaging`},

		{deny("links", permission.AddLinks), deny("links", permission.AddLinks, role.User), `restriction links`},
		{chatperm.DeleteRestriction("links"), links, `AddLinks in messaging`},
		{chatperm.DeleteRestriction("links"), chatperm.ResetGrants(general), ""},
		{chatperm.DeleteChannelType("news"), chatperm.Revoke(scope.Channel("news", "a"), role.User, "pin-message"), `news:a`},
		{chatperm.ResetGrants(general), chatperm.ResetGrants(general), ""},
		{chatperm.Revoke(general, role.Guest, "add-links"), chatperm.ResetGrants(general), `ReadChannel in `}, // the push would bring it back
		{chatperm.SetRank(role.User, 20), chatperm.SetRank(role.Guest, 15), `the rank of user`},
		{chatperm.SetRank(role.User, 20), chatperm.SetRank(role.Moderator, 61), ""},

		{redsLinks, chatperm.Revoke(general.In("blue"), role.User, "add-links"), ""},
		{redsLinks, chatperm.Revoke(other.In("red"), role.User, "add-links"), ""},
		{redsLinks, chatperm.Revoke(messaging.In("red"), role.User, "add-links"), `red/messaging:general`},
		{redsLinks, chatperm.Revoke(general, role.User, "add-links"), `red/messaging:general`},
		{redsLinks, chatperm.Revoke(messaging, role.Admin, "add-links"), `red/messaging:general`},
		{chatperm.SetTeamRole("red", dj, 20), chatperm.SetTeamRole("red", dj, 5), `of team red`},
		{chatperm.SetTeamRole("red", dj, 20), chatperm.SetTeamRole("blue", dj, 15), ""},
		{chatperm.DeleteTeam("red"), redsLinks, `red/messaging:general`},
	} {
		s := newStore()
		h, writer := newHost(t, s.open(t)), s.open(t)
		apply(t, h.az, "", chatperm.CreateChannelType("news"), deny("links", permission.AddLinks, role.Admin),
			chatperm.Revoke(general, role.User, "read-channel"), chatperm.SetTeamRole("red", dj, 10))
		before := h.az.Policy()
		after, err := before.With(tc.reviewed)
		if err != nil {
			t.Fatal(err)
		}
		s.beforeLock = func() { apply(t, writer, "", tc.meanwhile) }
		w := h.do(postReviewed(before, after))
		if tc.conflict != "" {
			h.expectFailure(w, 409, 4, tc.conflict)
		}
		if landed := s.policy.Revision() == 3; landed != (tc.conflict == "") || landed != (w.Code == http.StatusOK) {
			t.Errorf("%v, and meanwhile %v: %d %s", tc.reviewed, tc.meanwhile, w.Code, w.Body)
		}
	}
}

// A command works its token out from two documents, whose tables are laid out unlike the server's.
func TestTheServerAcceptsACommandsReview(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		reread := func(p *chatperm.Policy) *chatperm.Policy {
			var b bytes.Buffer
			_ = policyfile.Write(&b, p) // reading fails if this did
			p, err := policyfile.Read("policy", &b)
			if err != nil {
				rt.Fatal(err)
			}
			return p
		}
		running := policytest.WithTests(rt, policytest.PolicyOf(rt, 6))
		wanted := reread(policytest.Evolve(rt, running, 3))
		h := newHost(t, chatperm.New(running))
		if w := h.do(postReviewed(reread(running), wanted)); w.Code != http.StatusOK || len(h.az.Policy().ChangesTo(wanted)) > 0 {
			rt.Fatalf("%d %s", w.Code, w.Body)
		}
	})
}

// Commands and servers of different releases must agree on every digest. If this
// test fails, keep accepting the old tokens, and give the new ones another prefix.
func TestTokensAreFrozen(t *testing.T) {
	before, _ := chatperm.DefaultPolicy().With(chatperm.SetTeamRole("red", dj, 10))
	request := chatperm.Request{Subject: chatperm.User{ID: "u"}, Action: permission.AddLinks, Resource: chatperm.Channel{Type: "team", ID: "a"}}
	after, err := before.With(chatperm.CreateRole("r"), chatperm.SetRank("r", 5), chatperm.DefineFact("f", "x"), chatperm.SetTeamRole("red", dj, 1),
		chatperm.DefineAction(permission.Definition{Name: "Wave", Level: permission.AppLevel, OwnerOf: ownership.AppResource}), deny("n", "Wave", "r"),
		chatperm.Grant(general.In("red"), dj, "add-links"), chatperm.SetTests(chatperm.Test{Request: request}))
	if got := admin.Reviewed(before, after); err != nil || got != "1.XALj42kTlvWGJy7iEwinqCvy0pkpiYa8UsfGJg6YPUMeQ_tOmVzy887a-1e3FKD9B2pnINKtAnj-kSqv73o23vUk3kJKq7rY" {
		t.Errorf("%v: got %s", err, got)
	}
}
