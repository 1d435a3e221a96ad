package admin_test

import (
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func postChanges(changes ...chatperm.Change) string {
	return `POST /policy/changes {"changes": ` + asJSON(changes) + "}"
}

func list(item string, n int) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }

func TestBadBatchesStoreNothing(t *testing.T) {
	h := newHost(t, nil)
	const sound = `{"op": "create_role", "role": "r"}`
	for body, want := range map[string]string{
		`{}`:                              `"changes" is missing`,
		`{"changes": [], "Changes": []}`:  "twice",
		`{"changes": [], "revision": 1}`:  `unknown field "revision"`,
		`{"changes": [{"opp": "grant"}]}`: `unknown field "opp"`,
		`{"changes": [{"op": "create_role", "role": "a", "role": "b"}]}`:                              "twice",
		`{"changes": [` + sound + `], "reason": "a\nb"}`:                                              "one line",
		`{"changes": [` + sound + `], "reason": 1}`:                                                   "quoted text",
		`{"changes": [` + sound + `], "reviewed": ""}`:                                                "is empty",
		`{"changes": [` + sound + `], "reviewed": "2.AAAA"}`:                                          "later release",
		`{"changes": [{"op": "grant", "scope": "red/team", "role": "team/x", "ids": ["add-links"]}]}`: `has no role "team/x"`,
	} {
		h.expectFailure(h.do("POST /policy/changes "+body), 400, 4, want)
	}
	h.expectFailure(h.do(`POST /policy/changes {"changes": `+list("0", 2_000_001)+"}"), 413, 22, "more than 2000000 changes")
	if h.az.Policy().Revision() != 0 {
		t.Error("something was stored")
	}
}

// A long batch is tried in pieces, which must not show.
func TestALongBatchIsJudgedWhole(t *testing.T) {
	h := newHost(t, nil)
	reads := chatperm.Request{Subject: chatperm.User{ID: "u"}, Action: "ReadChannel", Resource: chatperm.Channel{Type: "team", ID: "last"}}
	changes := []chatperm.Change{chatperm.CreateRole("r"), chatperm.SetTests(chatperm.Test{Request: reads, Allowed: true})}
	for i := range 3000 {
		changes = append(changes, chatperm.Grant(scope.Channel("team", fmt.Sprint(i)), "r", "add-links"))
	}
	changes = append(changes, chatperm.Grant(scope.Channel("team", "last"), role.User, "read-channel"))

	sound := changes[1500]
	changes[1500] = chatperm.IfRevision(0)
	changes[1501].Role = "q"
	var answer struct{ Problems []chatperm.Problem }
	if _ = json.Unmarshal(h.do(postChanges(changes...)).Body.Bytes(), &answer); len(answer.Problems) != 1 || answer.Problems[0].Change != 1501 {
		t.Errorf("got %+v", answer)
	}
	changes[1501] = sound
	h.expect(postChanges(changes...), `"revision":1`)
}

func TestNonsenseIsRefusedInLittleMemory(t *testing.T) {
	const size = 1<<20 - 200
	h := newHost(t, nil)
	fill := func(request, item string) string { return fmt.Sprintf(request, list(item, size/(len(item)+1))) }
	for _, request := range []string{
		fill(`POST /policy/changes {"changes": %s}`, "{}"),
		fill(`POST /policy/changes {"changes": [{"op": "set_tests", "tests": %s}]}`, "{}"),
		fill(`POST /policy/changes {"changes": [{"op": "grant", "scope": "team", "role": "user", "ids": %s}]}`, `"x"`),
		fill(`POST /policy/changes {"changes": [{"op": "set_restriction", "restriction": {"scopes": %s}}]}`, `"a"`),
		fill(`POST /policy/changes {"changes": [{"op": "create_role", "role": "%s"}]}`, "x"),
		fill(`PATCH /app {"grants": {"user": %s}}`, `""`),
		fill(`PUT /channeltypes/team {"permissions": %s}`, "0"),
		fill(`PATCH /channels/team/a {"set": {"config_overrides.grants.user": %s}}`, `"!"`),
		fill(`POST /dashboard/review {"edits": %s}`, "{}"),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		w := h.do(request)
		runtime.ReadMemStats(&after)
		var answer struct{ Problems []chatperm.Problem }
		_ = json.Unmarshal(w.Body.Bytes(), &answer)
		// This counts the garbage too, and so is well above the peak.
		if times := (after.TotalAlloc - before.TotalAlloc) / size; w.Code/100 != 4 || times > 40 || len(answer.Problems) > 100 || w.Body.Len() > size/10 {
			t.Errorf("%.70s: %d, with %d problems in %d bytes, after allocating %d times the body", request, w.Code, len(answer.Problems), w.Body.Len(), times)
		}
	}
}

func TestStreamsRoutesKnowNoTeams(t *testing.T) {
	h := newHost(t, nil)
	h.expect(postChanges(chatperm.SetTeamRole("red", dj, 1), chatperm.Grant(general.In("red"), dj, "add-links"), chatperm.Revoke(messaging.In("red"), role.User, "add-links")), "")
	for _, request := range []string{
		`POST /roles {"name": "team/dj"}`, `DELETE /roles/team%2Fdj`,
		`POST /channeltypes {"name": "red/news"}`, `GET /channeltypes/red%2Fmessaging`, `DELETE /channeltypes/red%2Fmessaging`,
		`PUT /channeltypes/red%2Fmessaging {"grants": null}`, `PUT /channeltypes/red%2F.app {"grants": {"user": []}}`,
		`PUT /channeltypes/messaging {"grants": {"team/dj": ["add-links"]}}`, `PATCH /app {"grants": {"team/dj": []}}`,
		`PATCH /channels/red%2Fmessaging/general {"unset": ["config_overrides"]}`, `PATCH /channels/red%2Fmessaging/general {"set": {}}`,
		`PATCH /channels/messaging/general {"set": {"team": "red", "config_overrides.grants.team/dj": ["pin-message"]}}`,
	} {
		if w := h.do(request); w.Code/100 != 4 || h.az.Policy().Revision() != 1 {
			t.Errorf("%s: %d %s", request, w.Code, w.Body)
		}
	}
	for _, request := range []string{"GET /roles", "GET /roles/search?query=", "GET /app", "GET /channeltypes", `PATCH /channels/messaging/general {"set": {"team": "red"}}`} {
		if w := h.do(request); w.Code != 200 || strings.Contains(w.Body.String(), "team/dj") || strings.Contains(w.Body.String(), "red/") {
			t.Errorf("%s: %d %.300s", request, w.Code, w.Body)
		}
	}
}
