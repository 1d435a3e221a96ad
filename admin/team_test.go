package admin_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

var (
	messaging = scope.ChannelType("messaging")
	general   = scope.Channel("messaging", "general")
	dj        = role.OfTeam("dj")
)

func editorOf(team string) chatperm.Editor {
	user := chatperm.User{ID: "admin of " + team, Teams: []string{team}, TeamRoles: map[string]role.Name{team: role.Admin}}
	return chatperm.Editor{Subject: user, Needs: permission.SearchUser, Team: team}
}

// newTeamHost lets in the admin of red, unless the header "As" names someone else.
func newTeamHost(t *testing.T, az *chatperm.Authorizer) (host, []string) {
	h, err := admin.NewForTeam(az, func(r *http.Request) (chatperm.Editor, error) {
		e := editorOf("red")
		switch r.Header.Get("As") {
		case "reader":
			return e, admin.ErrReadOnly
		case "stranger":
			return e, errors.New("secret detail")
		case "guest":
			e.Subject, e.Needs = chatperm.User{ID: "g", Role: role.Guest, Teams: []string{"red"}}, permission.ReadFlagReports
		case "outsider":
			e.Subject = editorOf("blue").Subject
		case "nobody":
			e.Subject = nil
		case "server without a team":
			e.Subject, e.Team = chatperm.Server{}, ""
		case "channel's editor":
			e.Team, e.Channel = "", chatperm.Channel{Type: "messaging", ID: "general", Team: "red"}
		}
		return e, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return host{t, az, http.StripPrefix("/admin", h)}, admin.Routes(h)
}

func applyAs(t *testing.T, az *chatperm.Authorizer, team string, changes ...chatperm.Change) {
	t.Helper()
	if err := az.ApplyAs(t.Context(), editorOf(team), changes...); err != nil {
		t.Fatal(err)
	}
}

// world returns a store in which red has made revisions 1 and 4. What the others have
// done is full of secrets, or else is as good as nothing.
func world(t *testing.T, hasSecrets bool) *chatperm.Authorizer {
	az := newStore().open(t)
	applyAs(t, az, "red", chatperm.SetTeamRole("red", dj, 10), chatperm.Grant(general.In("red"), dj, "pin-message"))
	if hasSecrets {
		outsider := chatperm.Request{Subject: chatperm.User{ID: "secret"}, Action: permission.ReadChannel, Resource: chatperm.Channel{Type: "team", ID: "secret"}}
		apply(t, az, "secret operator",
			chatperm.Revoke(general, role.User, "add-links-owner"), chatperm.Grant(scope.Channel("messaging", "secret"), role.Guest, "read-channel"),
			chatperm.SetTeamRole("red", dj, 10), chatperm.SetTests(chatperm.Test{Name: "secret", Request: outsider}))
		applyAs(t, az, "secret", chatperm.SetTeamRole("secret", role.OfTeam("secret"), 1), chatperm.SetTeamRole("secret", dj, 20),
			chatperm.Revoke(general.In("secret"), role.User, "pin-message"), chatperm.Revoke(messaging.In("secret"), role.User, "create-channel"))
	} else {
		apply(t, az, "", chatperm.SetTests())
		apply(t, az, "", chatperm.SetTests())
	}
	applyAs(t, az, "red", chatperm.Revoke(messaging.In("red"), role.User, "create-channel"))
	return az
}

// probes returns requests for a route, of which many ask about what is not the caller's.
// They are for any route, so that a new route is tried as well.
func probes(route string) (requests []string) {
	method, pattern, _ := strings.Cut(route, " ")
	paths := []string{strings.NewReplacer("{$}", "", "{file}", "main.js").Replace(pattern)}
	if wildcard := regexp.MustCompile(`\{\w+\}`); wildcard.MatchString(paths[0]) {
		paths = nil
		for _, value := range []string{"2", "3", "4", "messaging"} {
			paths = append(paths, wildcard.ReplaceAllString(pattern, value))
		}
	}
	tails := []string{"", "?q=e", "?q=secret", "?team=secret", "?q=general&team=secret", "?actor=secret+operator",
		"?scope=messaging:general", "?scope=secret/messaging", "?before=4&limit=1"}
	if method != http.MethodGet {
		tails = []string{" {}", ` {"revision": 1}`, ` {"name": "n", "grants": {"guest": []}, "unset": ["config_overrides"]}`}
		for _, at := range [][2]string{{"red", "messaging:general"}, {"", "messaging:secret"}, {"secret", "messaging"}} {
			s, _ := scope.Parse(at[1])
			change := asJSON(chatperm.Revoke(s.In(at[0]), role.ChannelMember, "add-links"))
			request := asJSON(chatperm.Request{Subject: chatperm.User{ID: "u", Teams: []string{"red"}}, Action: permission.AddLinks, Resource: chatperm.Channel{Type: "messaging", ID: "general", Team: at[0]}})
			tails = append(tails, fmt.Sprintf(` {"changes": [%s]}`, change), fmt.Sprintf(` {"edits": [%s], "revision": 4}`, change),
				fmt.Sprintf(` {"team": %q, "scope": %q, "role": "admin", "action": "AddLinks", "request": %s}`, at[0], at[1], request),
				fmt.Sprintf(` {"scope": %q, "role": "user", "action": "AddLinks"}`, s.In(at[0])),
				fmt.Sprintf(` {"team": %q, "role": "team/secre", "line": %q}`, at[0], `{"allowed": true, "request": `+request+"}"))
		}
		for _, change := range []string{
			`{"op": "undo", "revision": 2}`, `{"op": "undo", "revision": 3}`, `{"op": "delete_team", "team": "secret"}`,
			`{"op": "delete_team_role", "team": "red", "role": "team/secrets"}`, `{"op": "create_role", "role": "r"}`,
			// A near miss invites a suggestion.
			`{"op": "grant", "scope": "red/messaging", "role": "team/secre", "ids": ["add-links"]}`,
			`{"op": "grant", "scope": "red/messaging", "role": "secret", "ids": ["add-links"]}`,
			`{"op": "grant", "scope": "secre/messaging", "role": "team/dj", "ids": ["add-links"]}`,
			`{"op": "set_team_role", "team": "red", "role": "team/SECRET", "rank": 1}`,
			// A refusal to delete names what is in the way.
			`{"op": "delete_role", "role": "guest"}`, `{"op": "delete_channel_type", "scope": "messaging"}`, `{"op": "remove_role", "role": "guest"}`,
			`{"op": "new_role", "team": "red", "role": "team/copy", "from": "guest"}`,
			`{"op": "new_role", "team": "secret", "role": "team/copy", "from": "team/secret"}`,
			`{"op": "set_level", "scope": "messaging:secret", "role": "guest", "name": "ReadChannel", "level": "yes", "was": ""}`,
			`{"op": "set_level", "scope": "red/messaging:secret", "role": "guest", "name": "ReadChannel", "level": "yes", "was": "?"}`,
		} {
			tails = append(tails, fmt.Sprintf(` {"changes": [%s]}`, change), fmt.Sprintf(` {"edits": [%s], "revision": 4}`, change))
		}
	}
	for _, path := range paths {
		for _, tail := range tails {
			requests = append(requests, method+" "+path+tail)
		}
	}
	return requests
}

func asJSON(v any) string {
	data, _ := json.Marshal(v)
	return string(data)
}

// An answer leaks nothing if it is the same whether or not the secrets exist.
func TestNoRouteLeaksToATeam(t *testing.T) {
	timings := regexp.MustCompile(`"(duration|at)":"[^"]*"`)
	var with, without host
	var routes []string
	reset := func() {
		with, routes = newTeamHost(t, world(t, true))
		without, _ = newTeamHost(t, world(t, false))
	}
	reset()
	for _, route := range routes {
		statuses := map[int]bool{}
		for _, request := range probes(route) {
			before := with.az.Policy()
			got, want := with.do(request), without.do(request)
			if got.Code != want.Code || !bytes.Equal(timings.ReplaceAll(got.Body.Bytes(), nil), timings.ReplaceAll(want.Body.Bytes(), nil)) {
				t.Errorf("%s\nwith secrets: %d %.500s\nwithout: %d %.500s", request, got.Code, got.Body, want.Code, want.Body)
			}
			statuses[got.Code] = true
			if with.az.Policy() == before {
				continue
			}
			for _, c := range before.ChangesTo(with.az.Policy()) {
				if c.Team+c.Scope.Team() != "red" {
					t.Errorf("%s: made the change %v", request, c)
				}
			}
			if last, _ := with.az.History(t.Context(), chatperm.HistoryQuery{Limit: 1}); !last[0].ByEditor || last[0].Actor != "admin of red" {
				t.Errorf("%s: did not go through ApplyAs", request)
			}
			reset()
		}
		if isRefused := len(statuses) == 1 && statuses[http.StatusNotFound]; !statuses[http.StatusOK] && !isRefused {
			t.Errorf("%s accepts none of the probes, and so is not tested: add one", route)
		}
	}
}

func TestATeamHasNoneOfTheOperatorsRoutes(t *testing.T) {
	h, ofTeams := newTeamHost(t, world(t, true))
	for _, route := range operatorRoutes(t) {
		if w := h.do(probes(route)[0]); !slices.Contains(ofTeams, route) && w.Code != http.StatusNotFound {
			t.Errorf("%s: %d %.200s", route, w.Code, w.Body)
		}
	}
}

func operatorRoutes(t *testing.T) []string {
	h, err := admin.New(chatperm.New(chatperm.DefaultPolicy()), func(*http.Request) (string, error) { return "", nil })
	if err != nil {
		t.Fatal(err)
	}
	return admin.Routes(h)
}

func TestAReaderWritesThroughNoRoute(t *testing.T) {
	ofTeam, routes := newTeamHost(t, world(t, true))
	routes = append(routes, operatorRoutes(t)...)
	for _, h := range []host{ofTeam, newHost(t, ofTeam.az)} {
		for _, route := range routes {
			for _, request := range probes(route) {
				if h.do(request, "As", "reader"); h.az.Policy().Revision() != 4 {
					t.Fatalf("%s was stored", request)
				}
			}
		}
		h.expectFailure(h.do(`POST /policy/history/4/undo {}`, "As", "reader"), 403, 17, "may read the policy, but not change it")
		for _, request := range []string{"GET /", "GET /policy/history", "GET /policy/history/4/undo", "POST /dashboard/view {}"} {
			if w := h.do(request, "As", "reader"); w.Code != http.StatusOK {
				t.Errorf("%s: %d %s", request, w.Code, w.Body)
			}
		}
	}
}

func TestWhoIsLetInForATeam(t *testing.T) {
	h, _ := newTeamHost(t, world(t, true))
	for _, request := range []string{"GET /", "GET /policy/history", `POST /policy/changes {"changes": []}`} {
		h.expect(request, "")
		h.expectFailure(h.do(request, "As", "stranger"), 401, 5, "no valid credentials")
		h.expectFailure(h.do(request, "As", "guest"), 403, 17, "cannot edit")
		h.expectFailure(h.do(request, "As", "outsider"), 404, 16, "not found")
		h.expectFailure(h.do(request, "As", "nobody"), 400, 4, "")
		h.expectFailure(h.do(request, "As", "server without a team"), 400, 4, "must have a Team")
		h.expectFailure(h.do(request, "As", "channel's editor"), 400, 4, "must have a Team")
	}
	h.expectFailure(h.do(`POST /policy/changes {"changes": []}`, "Sec-Fetch-Site", "cross-site"), 403, 17, "another origin")
	if _, err := admin.NewForTeam(h.az, nil); err == nil {
		t.Error("a handler without authentication")
	}
}

func TestATeamEditsWithinItsRights(t *testing.T) {
	h, _ := newTeamHost(t, world(t, true))
	h.expect(postChanges(chatperm.Grant(messaging.In("red"), dj, "add-links")), `"revision":5`)
	h.expectFailure(h.do(postChanges(chatperm.Revoke(messaging.In("red"), role.Admin, "add-links"))), 403, 17, "takes a rank above")
	h.expectFailure(h.do(postChanges(chatperm.Grant(messaging, role.User, "add-links"))), 403, 17, `only "red"`)
	h.expect("GET /policy/history?scope=messaging:general", `"entries":[{"revision":1,`)
	h.expect("POST /policy/history/5/undo {}", `"revision":6`)
	h.expectFailure(h.do("GET /policy/history/5/undo"), 409, 4, `revision 6, made by "admin of red"`)
}

func TestATeamUndoesOnAReplicaThatHasNotYetHeard(t *testing.T) {
	s := newStore()
	h, _ := newTeamHost(t, s.open(t))
	applyAs(t, s.open(t), "red", chatperm.SetTeamRole("red", dj, 10))
	h.expect("POST /policy/history/1/undo {}", `"revision":2`)
}

func TestTheOperatorsObstaclesAreNotDescribedToATeam(t *testing.T) {
	az := world(t, true)
	h, _ := newTeamHost(t, az)
	creates := chatperm.Request{Subject: chatperm.User{ID: "secret", Teams: []string{"red"}}, Action: permission.CreateChannel, Resource: chatperm.Channel{Type: "messaging", ID: "secret", Team: "red"}}
	apply(t, az, "secret", chatperm.SetTests(chatperm.Test{Name: "secret", Request: creates}), chatperm.SetTeamRole("red", dj, 11))
	for request, want := range map[string]string{
		postChanges(chatperm.ResetGrants(messaging.In("red"))): "does not allow",
		"GET /policy/history/4/undo":                           "does not allow",
		"POST /policy/history/1/undo {}":                       "has changed the same thing since",
		"POST /policy/history/5/undo {}":                       "no such entry",
	} {
		if w := h.do(request); w.Code/100 != 4 || !strings.Contains(w.Body.String(), want) || strings.Contains(w.Body.String(), "secret") {
			t.Errorf("%s: %d %s", request, w.Code, w.Body)
		}
	}
}

func TestAStoresFaultsAreLoggedAndNotSentToATeam(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	s := newStore()
	h, routes := newTeamHost(t, s.open(t))
	apply(t, h.az, "secret", chatperm.CreateRole("r"))

	s.ignoresFilters = true
	h.expectFailure(h.do("GET /policy/history"), 500, -1, "the server failed")

	s.ignoresFilters = false
	s.fail(fmt.Errorf("the disk is full: %w", chatperm.Problem{Message: "classified"}), nil)
	for _, route := range routes {
		for _, request := range probes(route) {
			if w := h.do(request); strings.Contains(w.Body.String(), "classified") {
				t.Errorf("%s: %s", request, w.Body)
			}
		}
	}
	if !strings.Contains(log.String(), "classified") {
		t.Errorf("the log has %s", &log)
	}
}
