package admin_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

type host struct {
	*testing.T
	az *chatperm.Authorizer
	http.Handler
}

// newHost mounts the handler under a prefix, as most hosts will.
func newHost(t *testing.T, az *chatperm.Authorizer) host {
	if az == nil {
		az = chatperm.New(chatperm.DefaultPolicy())
	}
	h, err := admin.New(az, func(r *http.Request) (string, error) {
		return "m", map[string]error{"user": chatperm.ErrDenied, "reader": admin.ErrReadOnly, "stranger": errors.New("secret detail")}[r.Header.Get("As")]
	})
	if err != nil {
		t.Fatal(err)
	}
	return host{t, az, http.StripPrefix("/admin", h)}
}

// do takes a request as "METHOD /path body".
func (h host) do(request string, header ...string) *httptest.ResponseRecorder {
	parts := append(strings.SplitN(request, " ", 3), "")
	// The length is hidden, so that the limit must hold while reading.
	r := httptest.NewRequest(parts[0], "/admin"+parts[1], io.MultiReader(strings.NewReader(parts[2])))
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func (h host) expect(request, want string) {
	h.Helper()
	if w := h.do(request); w.Code/100 != 2 || !strings.Contains(w.Body.String(), want) {
		h.Errorf("%s: %d %.400s\nwant %s", request, w.Code, w.Body, want)
	}
}

func (h host) expectFailure(w *httptest.ResponseRecorder, status, code int, want string) {
	h.Helper()
	var f struct {
		Code, StatusCode int
		Message          string
	}
	if err := json.Unmarshal(w.Body.Bytes(), &f); err != nil || w.Code != status || f.StatusCode != status || f.Code != code || !strings.Contains(f.Message, want) {
		h.Errorf("got %d %.400s\nwant %d with %s", w.Code, w.Body, status, want)
	}
}

func TestScript(t *testing.T) {
	h := newHost(t, nil)
	for _, step := range [][2]string{
		{`GET /permissions/add-links-owner`, `"action":"AddLinks","owner":true,"same_team":true`},
		{`POST /roles {"name": "<b> 1%"}`, `"name":"\u003cb\u003e 1%","custom":true`},
		{`DELETE /roles/%3Cb%3E%201%25`, `"duration"`},
		{`POST /channeltypes {"name": "news", "automod": "AI", "grants": {"guest": ["read-channel"], "user": []}}`, `"guest":["read-channel"]`},
		{`PUT /channeltypes/news {"typing_events": false}`, `"user":[]`},
		{`PUT /channeltypes/news {"grants": {"admin": []}}`, `"guest":["read-channel"]`},
		{`PUT /channeltypes/news {"grants": {}}`, `"guest":[]`},
		{`PUT /channeltypes/news {"grants": {"guest": ["add-links"]}, "permissions": []}`, `"guest":["add-links"]`},
		{`PUT /channeltypes/news {"grants": null}`, `"guest":[]`},
		{`PATCH /app {"grants": {"guest": []}, "multi_tenant_enabled": true, "webhook_url": "x"}`, ``},
		{`PATCH /app {"disable_auth_checks": false}`, ``},
		{`GET /app`, `"guest":[]`},

		{`PATCH /channels/news/a%2Fb {"set": {"config_overrides": {"grants": {"user": ["pin-message", "!add-links"]}}}}`, `"cid":"news:a/b","config":{"grants":{"user":["pin-message","!add-links"]}`},
		{`PATCH /channels/news/a%2Fb {"set": {"name": "x", "config_overrides": {"uploads": false}}, "unset": ["config_overrides.quotes"]}`, `"user":["pin-message"`},
		{`PATCH /channels/news/a%2Fb {"set": {"config_overrides.grants.guest": ["read-channel"]}}`, `{"guest":["read-channel"],"user":["pin-message"`},
		{`PATCH /channels/news/a%2Fb {"unset": ["config_overrides.grants.user"]}`, `"grants":{"guest":["read-channel"]}`},
		{`PATCH /channels/news/a%2Fb {"set": {"config_overrides.grants": {"admin": ["!add-links"]}}}`, `"grants":{"admin":["!add-links"]}`},
		{`PATCH /channels/news/a%2Fb {"set": {"config_overrides": {"grants": null}}}`, `"grants":{}`},
		{`DELETE /channeltypes/news`, ``},
		{`PATCH /app {"grants": null}`, ``},
		{`GET /dashboard/policy.json`, "{\n  \"version\": 1\n}"},
	} {
		h.expect(step[0], step[1])
	}
}

func TestBadRequestsStoreNothing(t *testing.T) {
	h := newHost(t, nil)
	for status, cases := range map[[2]int]map[string]string{
		{400, 4}: {
			`POST /roles`:                     "it is empty",
			`POST /roles null`:                "must be a JSON object",
			`POST /roles {"name": 1}`:         `"Name" has a JSON number`,
			`POST /roles {"name": "a"} x`:     "at 1:15",
			"POST /roles {\"name\":\"\xff\"}": "not valid UTF-8",
			`POST /roles {"name": "Admin"}`:   "already exists",
			`DELETE /roles/admin`:             "built in",
			`POST /channeltypes {"name": "a", "grants": {"user": ["ReadChannel"]}}`:                               `did you mean "read-channel"?`,
			`PUT /channeltypes/team {"grants": {"user": null}}`:                                                   "send [] to clear",
			`PUT /channeltypes/team {"grants": []}`:                                                               `"grants" has a JSON array`,
			`PUT /channeltypes/team {"grants": {"user": [], "user": ["add-links"]}}`:                              `"user" twice`,
			`PUT /channeltypes/team {"grants": {"user": []}, "Grants": null}`:                                     `"Grants" twice`,
			`PUT /channeltypes/team {"permissions": [{"action": "Deny"}]}`:                                        "version 1",
			`PATCH /app {"disable_permissions_checks": true, "grants": {"user": []}}`:                             "cannot be switched off",
			`PATCH /app {"disable_auth_checks": true}`:                                                            "cannot be switched off",
			`PATCH /app {"multi_tenant_enabled": false}`:                                                          "teams cannot be switched off",
			`PATCH /app {"permission_version": "v1"}`:                                                             "v2",
			`PATCH /app {"user_search_disallowed_roles": ["guest"]}`:                                              "search-user",
			`PATCH /channels/team/a {"config_overrides": {}}`:                                                     `needs "set" or "unset"`,
			`PATCH /channels/team/a {"set": {"config_overrides": 1}}`:                                             "has a JSON number",
			`PATCH /channels/team/a {"set": {"config_overrides.grants.user": ["!x"]}}`:                            `unknown permission "x"`,
			`PATCH /channels/team/%20 {"set": {}}`:                                                                "channel",
			`PATCH /channels/team/a {"set": {"config_overrides.grants.user": []}, "unset": ["config_overrides"]}`: "twice",
		},
		{404, 16}: {
			`GET /permissions/send-message`: `did you mean "create-message"?`, `DELETE /roles/nobody`: "unknown role",
			`GET /channeltypes/taem`: `did you mean "team"?`, `PUT /channeltypes/x {}`: "unknown channel type", `PUT /channeltypes/x {"grants": null}`: "unknown channel type",
			`DELETE /channeltypes/x`: "unknown channel type", `PATCH /channels/x/a {"unset": ["config_overrides"]}`: "unknown channel type",
			`GET /users`: "no route", `GET //roles`: "no route", `GET /dashboard/..%2Fadmin.go`: "no route",
		},
		{405, 4}:  {`POST /app {}`: "GET, PATCH"},
		{413, 22}: {`POST /roles {"name": "a", "pad": "` + strings.Repeat(" ", 1<<20) + `"}`: "1048576 bytes"},
	} {
		for request, want := range cases {
			h.expectFailure(h.do(request), status[0], status[1], want)
		}
	}
	if h.az.Policy().Revision() != 0 {
		t.Error("something was stored")
	}
}

func TestATypeThatATestNeedsIsNotMissing(t *testing.T) {
	outsider := chatperm.Request{Subject: chatperm.User{ID: "u"}, Action: "ReadChannel", Resource: chatperm.Channel{Type: "news", ID: "a"}}
	h := newHost(t, nil)
	if err := h.az.Apply(t.Context(), chatperm.CreateChannelType("news"), chatperm.SetTests(chatperm.Test{Request: outsider})); err != nil {
		t.Fatal(err)
	}
	h.expectFailure(h.do("DELETE /channeltypes/news"), 400, 4, "test 1")
}

func TestGuards(t *testing.T) {
	h := newHost(t, nil)
	for _, request := range []string{"GET /", "GET /dashboard/main.js", "GET /dashboard/policy.json", "GET /roles", `POST /roles {"name": "a"}`, "GET /nothing"} {
		h.expectFailure(h.do(request, "As", "stranger"), 401, 5, "no valid credentials")
		h.expectFailure(h.do(request, "As", "user"), 403, 17, "only the server")
	}
	h.expectFailure(h.do(`POST /roles {"name": "a"}`, "Sec-Fetch-Site", "same-site"), 403, 17, "another origin")
	h.expectFailure(h.do(`POST /roles {"name": "a"}`, "Origin", "http://other.example"), 403, 17, "another origin")

	if w := h.do("GET "); w.Code != http.StatusTemporaryRedirect || w.Header().Get("Location") != "./admin/" {
		t.Errorf("without its slash: %d %v", w.Code, w.Header())
	}
	if w := h.do("GET /"); !strings.Contains(w.Body.String(), "<title>") || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
		t.Errorf("the page: %d %v", w.Code, w.Header())
	}
	if _, err := admin.New(h.az, nil); err == nil {
		t.Error("a handler without authentication")
	}
	if _, err := admin.New(nil, func(*http.Request) (string, error) { return "", nil }); err == nil {
		t.Error("a handler without an Authorizer")
	}
}

func TestUpdatesOfSingleRolesLoseNothing(t *testing.T) {
	h := newHost(t, nil)
	var requests sync.WaitGroup
	for _, name := range builtin.Roles() {
		requests.Go(func() {
			h.expect(fmt.Sprintf(`PATCH /channels/team/a {"set": {"config_overrides.grants.%s": ["!add-links"]}}`, name), "")
		})
	}
	requests.Wait()
	if mods, _ := h.az.Policy().Modifiers(scope.Channel("team", "a")); len(mods) != len(builtin.Roles()) {
		t.Errorf("got %v", mods)
	}
}

func TestAnswersCanBeImported(t *testing.T) {
	h := newHost(t, nil)
	h.expect(`POST /roles {"name": "a"}`, "")
	h.expect(`POST /channeltypes {"name": "news", "grants": {"a": ["add-links"], "user": []}}`, "")
	var answers []policyfile.Answer
	for _, request := range []string{"GET /app", "GET /roles", "GET /channeltypes", `PATCH /channels/news/x {"set": {"config_overrides.grants.a": ["!add-links"]}}`} {
		answers = append(answers, policyfile.Answer{Name: request, JSON: h.do(request).Body})
	}
	if p, warnings, err := policyfile.Import(answers...); err != nil || len(warnings)+len(audit.Diff(h.az.Policy(), p)) > 0 {
		t.Errorf("%v, %v", warnings, err)
	}
}

type fullDisk struct{}

func (fullDisk) Load(context.Context) (*chatperm.Policy, error) { return chatperm.DefaultPolicy(), nil }

func (fullDisk) Update(ctx context.Context, _ []chatperm.Change, _ func(*chatperm.Policy) (*chatperm.Policy, error)) error {
	return fmt.Errorf("no room for the change by %s", store.Actor(ctx))
}

func TestStoreFailure(t *testing.T) {
	az, err := chatperm.Open(t.Context(), fullDisk{})
	if err != nil {
		t.Fatal(err)
	}
	defer az.Close()
	h := newHost(t, az)
	h.expectFailure(h.do(`POST /roles {"name": "a"}`), 500, -1, "nothing was changed, because the store failed: no room for the change by m")
}
