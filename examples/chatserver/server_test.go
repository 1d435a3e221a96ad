package main

import (
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/policyfile"
)

// A testServer takes requests such as `POST /users {...}`.
type testServer struct {
	*testing.T
	http.Handler
}

func start(t *testing.T, c config) testServer {
	t.Helper()
	c.key, c.secret = "key", "secret"
	handler, err := newServer(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return testServer{t, handler}
}

func (s testServer) ask(who caller, request string) *httptest.ResponseRecorder {
	parts := strings.SplitN(request+" ", " ", 3)
	r, w := httptest.NewRequest(parts[0], parts[1], strings.NewReader(strings.TrimSpace(parts[2]))), httptest.NewRecorder()
	token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"user_id": who, "server": who == theServer}).SignedString([]byte("secret"))
	r.Header.Set("Authorization", token)
	r.Header.Set("Content-Type", "application/json")
	s.ServeHTTP(w, r)
	return w
}

func (s testServer) expect(who caller, request string, status int, want string) {
	s.Helper()
	if w := s.ask(who, request); w.Code != status || !strings.Contains(w.Body.String(), want) {
		s.Errorf("%q: %s: got %d %s; want %d with %q", who, request, w.Code, w.Body, status, want)
	}
}

func TestAuthorizationIsInOneFile(t *testing.T) {
	asks := regexp.MustCompile(`chatperm/permission"|chatperm\.(Given|With|Server)|\.(Check|CheckSend|CheckEdit|CheckAssign|Allowed|Explain|Audience|Capabilities)\(`)
	files, _ := filepath.Glob("*.go")
	for _, name := range files {
		code, err := os.ReadFile(name)
		if err != nil || !strings.HasSuffix(name, "_test.go") && asks.Match(code) != (name == "authorize.go") {
			t.Errorf("%s has %q: %v", name, asks.Find(code), err)
		}
	}
}

func TestAnotherTeamsChannelIsLikeNone(t *testing.T) {
	with, without := start(t, config{}), start(t, config{})
	for _, s := range []testServer{with, without} {
		s.expect(theServer, `POST /users {"users": {"ceo": {"teams": ["red"]}, "spy": {"teams": ["blue"], "role": "admin"}, "loner": {}}}`, 200, "")
	}
	with.expect(theServer, `POST /channels/messaging/board/query {"data": {"team": "red", "created_by_id": "ceo", "members": ["ceo", "spy"], "frozen": true}}`, 200, "")
	with.expect(theServer, `PATCH /channels/messaging/board {"set": {"config_overrides": {"grants": {"user": ["read-channel"]}}}}`, 200, "read-channel")

	chance := regexp.MustCompile(`"created_at":"[^"]*"|[A-Z2-7]{26}`)
	for _, query := range []string{"?team=red", "?team=", "", "?team=blue"} {
		for _, request := range []string{
			`POST /channels/messaging/board/message% {"message": {"text": "hi"}}`,
			`POST /channels/messaging/board% {"add_members": ["spy"]}`,
			`POST /channels/messaging/board% {"add_members": 5}`,
			`PATCH /channels/messaging/board% {}`,
			`PATCH /channels/messaging/board% {"unset": ["config_overrides"]}`,
			`POST /moderation/ban% {"target_user_id": "spy", "channel_cid": "messaging:board"}`,
			`POST /channels% {"filter_conditions": {"id": "board"}}`,
			`POST /channels/messaging/board/query% {"data": {"team": "red", "members": 5}}`,
			`POST /channels/messaging/board/query% {"data": {"team": "red"}}`,
			`POST /channels/messaging/board/query% {}`,
		} {
			request = strings.Replace(request, "%", query, 1)
			for _, who := range []caller{"spy", "loner"} {
				a, b := with.ask(who, request), without.ask(who, request)
				if a.Code != b.Code || a.Code >= 500 || chance.ReplaceAllString(a.Body.String(), "") != chance.ReplaceAllString(b.Body.String(), "") {
					t.Errorf("%s: %s gets %d %s, and without the channel %d %s", who, request, a.Code, a.Body, b.Code, b.Body)
				}
			}
		}
	}
	with.expect("spy", `POST /channels/messaging/board/query`, 200, `"team":"blue"`)
}

func TestAStrangerIsNoMember(t *testing.T) {
	s := start(t, config{})
	s.expect(theServer, `POST /channels/messaging/a/query {"data": {"members": ["in"]}}`, 200, "")
	s.expect("in", "POST /channels/messaging/a/query", 200, "")
	s.expect("out", "POST /channels/messaging/a/query", 403, "")
}

func TestAListFollowsRestrictions(t *testing.T) {
	s := start(t, config{})
	hideWhen := func(fact string) string {
		return `POST /policy/changes {"changes": [{"op": "define_fact", "name": "` + fact + `", "description": "x"},
			{"op": "set_restriction", "restriction": {"name": "hide", "actions": ["ReadChannel"], "when": ["` + fact + `"]}}]}`
	}
	s.expect(theServer, `POST /channels/messaging/a/query {"data": {"members": ["eve"]}}`, 200, "")
	s.expect(theServer, hideWhen("timed_out"), 200, "")
	s.expect("eve", "POST /channels", 200, "messaging:a")
	s.expect(theServer, `POST /moderation/ban {"target_user_id": "eve", "channel_cid": "messaging:a", "timeout": 5}`, 200, "")
	s.expect("eve", "POST /channels", 200, `"channels":[]`)

	// The query knows nothing of this fact, so the list fails rather than pass over the restriction.
	s.expect(theServer, hideWhen("flagged"), 200, "")
	s.expect("eve", "POST /channels", 500, "")
}

func TestABanFromOutsideTheTeamStays(t *testing.T) {
	s := start(t, config{})
	const ban, unban = `POST /moderation/ban {"target_user_id": "eve", "channel_cid": "messaging:a"}`, "DELETE /moderation/ban?target_user_id=eve&channel_cid=messaging:a"
	s.expect(theServer, `POST /users {"users": {"staff": {"role": "global_admin"}, "mod": {"role": "moderator", "teams": ["red"]}, "eve": {"teams": ["red"]}}}`, 200, "")
	s.expect(theServer, `POST /channels/messaging/a/query {"data": {"team": "red", "members": ["eve"]}}`, 200, "")
	s.expect("mod", ban, 200, "")
	s.expect("mod", unban, 200, "")
	s.expect("staff", ban, 200, "")
	s.expect("mod", unban, 403, "higher rank")
	s.expect("staff", unban, 200, "")
}

func TestTeamRoles(t *testing.T) {
	s := start(t, config{demo: true})
	const link, editor = `POST /channels/messaging/general/message?team=red {"message": {"text": "example.com"}}`, " /teams/red/users/bob/roles/editor"
	s.expect("bob", link, 403, "")
	s.expect("bob", "PUT"+editor, 403, "") // he is an admin only in blue
	s.expect("alice", "PUT /teams/red/users/bob/roles/edtor", 400, "")
	s.expect("alice", "PUT /teams/green/users/bob/roles/editor", 404, "")
	s.expect("alice", "PUT"+editor, 200, "")
	s.expect("bob", link, 200, "")
	s.expect("alice", "DELETE"+editor, 200, "")
	s.expect("bob", link, 403, "")

	const change = `POST /teams/red/permissions/policy/changes {"changes": [{"op": "inherit", "scope": "red/messaging", "role": "channel_member", "ids": ["add-links"]}]}`
	s.expect("bob", change, 403, "")
	s.expect("stranger", "GET /teams/red/permissions/", 404, "")
	s.expect("alice", strings.Replace(change, "red/messaging", "blue/messaging", 1), 403, "")
	s.expect("alice", change, 200, "")
	s.expect("bob", link, 200, "")
}

func TestATeamRoleDoesNotComeBack(t *testing.T) {
	const (
		link     = `POST /channels/messaging/general/message?team=red {"message": {"text": "example.com"}}`
		remove   = `POST /policy/changes {"changes": [{"op": "delete_team_role", "team": "red", "role": "team/editor"}]}`
		recreate = `POST /policy/changes {"changes": [{"op": "set_team_role", "team": "red", "role": "team/editor", "rank": 1},
			{"op": "grant", "scope": "red/messaging", "role": "team/editor", "ids": ["add-links"]}]}`
		leave  = `PATCH /users {"users": [{"id": "bob", "unset": ["teams", "teams_role"]}]}`
		rejoin = `PATCH /users {"users": [{"id": "bob", "set": {"teams": ["red", "blue"]}}]}`
	)
	s := start(t, config{demo: true})
	for i, awayAndBack := range [][2]string{{remove, recreate}, {leave, rejoin}} {
		s.expect("alice", "PUT /teams/red/users/bob/roles/editor", 200, "")
		s.expect(theServer, fmt.Sprintf(`POST /roles {"name": "other%d"}`, i), 201, "") // other changes take nothing
		s.expect(theServer, rejoin, 200, "")
		s.expect("bob", link, 200, "")
		s.expect(theServer, awayAndBack[0], 200, "")
		s.expect(theServer, awayAndBack[1], 200, "")
		s.expect("bob", link, 403, "")
	}
}

func TestOnlyTheDemoHandsOutTokens(t *testing.T) {
	start(t, config{}).expect("u", "GET /demo/tokens", 501, "not implemented")
	if w := start(t, config{demo: true}).ask("u", "GET /demo/tokens"); w.Code != 200 || w.Header().Get("Access-Control-Allow-Origin") != "" {
		t.Errorf("got %d %v", w.Code, w.Header())
	}
	if err := serve("127.0.0.1:0", config{demo: true, file: filepath.Join(t.TempDir(), "chat.db")}); !strings.Contains(err.Error(), "without -db") {
		t.Error(err)
	}
}

func TestRestart(t *testing.T) {
	t.Chdir(t.TempDir())
	s := start(t, config{file: "chat.db"})
	s.expect(theServer, `POST /roles {"name": "vip"}`, 201, "")
	s.expect(theServer, `POST /channels/messaging/a/query {"data": {"team": "red"}}`, 200, "")
	s.expect(theServer, `PATCH /channels/messaging/a {"set": {"config_overrides.grants.user": ["!read-channel"]}}`, 200, "")
	start(t, config{file: "chat.db"}).expect(theServer, "GET /roles", 200, "vip")

	p, err := startingPolicy()
	if findings := audit.Lint(p); err != nil || len(findings) > 0 {
		t.Fatal(err, findings)
	}
	var document strings.Builder
	if err := policyfile.Write(&document, p); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{"policy.json": document.String(), "bare.json": `{"version": 1}`} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s = start(t, config{file: "chat.db", document: "policy.json"})
	s.expect(theServer, "DELETE /roles/vip", 404, "")
	s.expect(theServer, "POST /channels/messaging/a/query", 200, "!read-channel")
	if _, err := newServer(t.Context(), config{key: "k", secret: "s", document: "bare.json"}); err == nil || !strings.Contains(err.Error(), "must define the fact") {
		t.Errorf("a document without the facts gives %v", err)
	}
}

func TestAnOlderDatabaseOpens(t *testing.T) {
	file := filepath.Join(t.TempDir(), "chat.db")
	dump, err := os.ReadFile("testdata/by-cid.sql")
	if err != nil {
		t.Fatal(err)
	}
	db, _ := sql.Open("sqlite", file)
	if _, err := db.Exec(string(dump)); err != nil || db.Close() != nil {
		t.Fatal(err)
	}
	for range 2 {
		s := start(t, config{file: file})
		s.expect("eve", "POST /channels/messaging/old/query", 200, "from before")
		s.expect("eve", `POST /channels/messaging/old/message {"message": {"text": "hi"}}`, 403, "banned")
	}
}
