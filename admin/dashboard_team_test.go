package admin_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

var redModerator = chatperm.Editor{Subject: chatperm.User{ID: "mod", Role: role.Moderator, Teams: []string{"red"}}, Needs: permission.FlagUser, Team: "red"}

// asRed returns the page that red's moderator gets on the same policy.
func (p page) asRed() page {
	h, err := admin.NewForTeam(p.az, func(*http.Request) (chatperm.Editor, error) { return redModerator, nil })
	if err != nil {
		p.Fatal(err)
	}
	p.Handler = http.StripPrefix("/admin", h)
	return p
}

// Two policies differ only in what red may not see. Every answer to red must be the same in both.
func TestATeamsPagesDoNotDependOnWhatItMayNotSee(t *testing.T) {
	secret := scope.Channel("messaging", "secret")
	hidden := [][]chatperm.Change{
		{chatperm.SetTeamRole("green", role.OfTeam("other"), 1)},
		{
			chatperm.SetTeamRole("blue", role.OfTeam("spy"), 9), chatperm.Grant(secret.In("blue"), role.OfTeam("spy"), "read-channel"),
			chatperm.Grant(inMessaging.In("blue"), role.Guest, "read-channel"), chatperm.Grant(secret, role.Guest, "read-channel"),
			chatperm.Revoke(inGeneral, role.ChannelMember, "read-channel"),
			chatperm.SetTests(chatperm.Test{Name: "secret test", Allowed: true, Request: chatperm.Request{
				Subject: chatperm.User{ID: "g", Role: role.Guest}, Action: permission.ReadChannel, Resource: chatperm.Channel{Type: "messaging", ID: "secret"},
			}}),
		},
	}
	requests := []string{"GET /dashboard/policy.json", "GET /dashboard/pulse"}
	for _, team := range []string{"", "red", "blue"} {
		for _, route := range []string{"teams?q=", "channels?q=", "channels?role=guest&team=", "history?team=", "history?scope=messaging:secret&team=", "history?actor=someone-else&team="} {
			requests = append(requests, "GET /dashboard/"+route+team)
		}
		for _, s := range []scope.Scope{inMessaging.In(team), inGeneral.In(team), secret.In(team)} {
			edits := fmt.Sprintf(`"edits": [%s, {"op": "reset_grants", "scope": %q}, {"op": "undo", "revision": 1}, {"op": "remove_role", "team": %[3]q, "role": "team/spy"},
				{"op": "new_role", "team": %[3]q, "role": "team/spy"}, {"op": "new_role", "team": %[3]q, "role": "team/a", "from": "team/spy"},
				{"op": "new_role", "team": %[3]q, "role": "team/b", "from": "guest"}, {"op": "set_team_role", "team": %[3]q, "role": "team/spy", "rank": 2, "was": "?"}]`,
				setLevel(s, role.Guest, permission.ReadChannel, "inherit"), s, team)
			try := fmt.Sprintf(`"request": {"user": {"id": "g", "role": "guest", "teams": [%q]}, "action": "ReadChannel", "channel": {"cid": "messaging:%s", "team": %[1]q}}`, team, s.ID())
			requests = append(requests,
				fmt.Sprintf(`POST /dashboard/view {"team": %q, "scope": %q}`, team, s.In("")),
				fmt.Sprintf(`POST /dashboard/view {"scope": %q, %s}`, s, edits),
				fmt.Sprintf(`POST /dashboard/cell {"scope": %q, "role": "guest", "action": "ReadChannel"}`, s),
				fmt.Sprintf(`POST /dashboard/try {"team": %q, %s}`, team, try),
				fmt.Sprintf(`POST /dashboard/review {%s}`, edits),
				fmt.Sprintf(`POST /dashboard/save {"revision": 2, %s}`, edits))
		}
		requests = append(requests, fmt.Sprintf(`POST /dashboard/view {"team": %q, "role": "team/spy"}`, team))
	}

	var pages []page
	for _, changes := range hidden {
		p := newPage(t, changes...).asRed()
		p.expect(p.review(setLevel(inMessaging.In("red"), role.Guest, permission.PinMessage, "yes")), "")
		pages = append(pages, p)
	}
	times := regexp.MustCompile(`"(duration|at)":"[^"]*"`)
	for _, request := range requests {
		a, b := times.ReplaceAllString(pages[0].do(request).Body.String(), ""), times.ReplaceAllString(pages[1].do(request).Body.String(), "")
		if a != b {
			at := 0
			for a[at] == b[at] {
				at++
			}
			t.Errorf("%s\ngives …%.200s\n  and …%.200s", request, a[max(0, at-60):], b[max(0, at-60):])
		}
	}
	pages[1].expect("GET /dashboard/history", `"actor":"mod"`)
}

func TestATeamsPageStaysCalmWhileOthersEdit(t *testing.T) {
	p := newPage(t).asRed()
	stamp := func() string {
		var pulse struct{ Stamp string }
		p.read("GET /dashboard/pulse", &pulse)
		return pulse.Stamp
	}
	first := stamp()
	if p.change(chatperm.SetTeamRole("blue", role.OfTeam("dj"), 1)); stamp() != first {
		t.Error("another team's edit counts as a change")
	}
	if p.change(chatperm.SetTeamRole("red", role.OfTeam("dj"), 1)); stamp() == first {
		t.Error("the team's own edit does not count as a change")
	}
}

func TestACellIsLockedExactlyIfTheGuardRefusesEveryEdit(t *testing.T) {
	p, s := newPage(t, chatperm.SetTeamRole("red", role.OfTeam("dj"), 1)).asRed(), inMessaging.In("red")
	cells := p.cells(s, "")
	for _, c := range []struct {
		role   role.Name
		action permission.Action
		locked string
	}{
		{role.OfTeam("dj"), permission.PinMessage, ""},
		{role.Guest, permission.DeleteChannel, ""}, // a moderator holds it as the owner
		{role.Moderator, permission.PinMessage, "takes a rank above 60"},
		{role.Guest, permission.NotifyHere, "not open to teams"},
	} {
		if got := cells[c.role][c.action].Locked; (got == "") != (c.locked == "") || !strings.Contains(got, c.locked) {
			t.Errorf("%s for %s is locked by %q, want %q", c.action, c.role, got, c.locked)
		}
		save := fmt.Sprintf(`POST /dashboard/save {"revision": %d, "edits": [%s]}`, p.az.Policy().Revision(), setLevel(s, c.role, c.action, "own"))
		if w := p.do(save); (w.Code == http.StatusOK) != (c.locked == "") {
			t.Errorf("%s for %s: %d %s", c.action, c.role, w.Code, w.Body)
		}
	}
	p.expectFailure(p.do(`POST /dashboard/try {"request": {"user": {"id": "u"}, "action": "ReadChannel", "channel": {"cid": "messaging:c", "team": "blue"}}}`), 400, 4, "outside your team")
}
