package admin_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/scope"
)

func TestWhatSDKsSend(t *testing.T) {
	const (
		typ, app, channel = "PUT /api/v2/chat/channeltypes/team ", "PATCH /api/v2/app ", "PATCH /api/v2/chat/channels/team/a "
		unset             = `"commands": null, "permissions": null, "grants": null`
	)
	for _, tc := range []struct {
		request string
		status  int
		want    string // the scopes that change, or words of the refusal
	}{
		{typ + `{"automod": "", "max_message_length": 0, ` + unset + `}`, 201, "[team]"},
		{typ + `{"automod": "AI", "automod_behavior": "flag", "max_message_length": 9, "grants": { }}`, 201, "[team]"},
		{typ + `{"replies": false, "grants": null}`, 201, "[team]"},
		{typ + `{"replies": false, ` + unset + `}`, 400, "null beside the null"},
		{typ + `{"replies": false, "Grants": {}}`, 400, "beside the setting"},
		{typ + `{"grant": {"user": []}}`, 400, "did you mean"},
		{typ + `{"permissions": [{}], "grants": {}}`, 400, "version 1"},
		{`PUT /channeltypes/gaming?api_key=k {"replies": false, "grants": {}}`, 201, "[]"},
		{`PUT /channeltypes/gaming {}`, 200, "[]"},
		{`POST /channeltypes {"name": "n", "permissions": [{}], "grants": null}`, 400, "version 1"},
		{`POST /api/v2/chat/channeltypes {"name": "n", ` + unset + `}`, 201, "[n]"},
		{app + `{"webhook_url": "x", "multi_tenant_enabled": null, "grants": null}`, 400, "would reset"},
		{app + `{"multi_tenant_enabled": null, "grants": null}`, 200, "[.app]"},
		{channel + `{"set": {"config_overrides": {}}, "unset": null}`, 200, "[team:a]"},
		{channel + `{"set": {"config_overrides": {"replies": false, "quotes": null, "grants": null}}}`, 400, "would reset"},
		{channel + `{"set": {"config_overrides": {"replies": false, "commands": ["giphy"]}}}`, 200, "[]"},
		{channel + `{"set": {"name": "a", "Name": {"x": 1, "X": 2}, "color_overrides": 1, "grants": ["NSF"], "config": {}}}`, 200, "[]"},
		{channel + `{"set": {"configOverrides.grants": {}}}`, 400, `did you mean \"config_overrides.grants\"`},
		{channel + `{"set": {"config_overrides": {"grnats": {}}}}`, 400, "did you mean"},
		{channel + `{"set": {"config_overrides": {"user": ["!read-channel"]}}}`, 400, "did you mean"},
		{channel + `{"set": {"config.grants.user": ["!read-channel"]}}`, 400, "did you mean"},
		{channel + `{"set": {"config_overrides": {"grants": {}, "Grants": {}}}}`, 400, "twice"},
		{channel + `{"set": {}, "config_overrides": {}}`, 400, "put it in"},
		{channel + `{"unset": ["config_overrides.Grants"]}`, 400, "did you mean"},
		{`POST /api/v2/permissions {}`, 400, "a restriction"},
		{`PUT /api/v2/chat/channels/batch {}`, 400, "for each"},
		{`GET /roles/search?limit=x`, 400, "limit"},
		{`POST /policy/changes {"changes": [{"op": "reset_grants", "scope": "team:a"}]}`, 200, "[team:a]"},
		{`POST /policy/changes {"changes": [{"op": "set_modifiers", "scope": "team:a", "modifers": {}}]}`, 400, "unknown field"},
		{`POST /policy/changes {"changes": [{"op": "if_revision"}, {"op": "reset_grants", "scope": "team"}]}`, 409, "read it again"},
	} {
		p, _ := chatperm.DefaultPolicy().With(chatperm.Revoke(scope.App(), "user", "mute-user"),
			chatperm.Revoke(scope.ChannelType("team"), "user", "cast-vote"), chatperm.Revoke(scope.Channel("team", "a"), "guest", "add-links"))
		h := newHost(t, chatperm.New(p))
		w := h.do(tc.request)
		changed := fmt.Sprint(slices.Collect(chatperm.Applied{Old: p, New: h.az.Policy()}.Scopes()))
		if w.Code != tc.status || w.Code < 400 && changed != tc.want || w.Code >= 400 && (changed != "[]" || !strings.Contains(w.Body.String(), tc.want)) {
			t.Errorf("%s: changed %s; %d %.300s", tc.request, changed, w.Code, w.Body)
		}
	}
}

func TestSearchingRoles(t *testing.T) {
	h := newHost(t, nil)
	h.expect(`POST /api/v2/roles {"name": "search"}`, "")
	h.expect(`GET /api/v2/roles/search?query=MOD&role_type=user&name_gt=global_moderator`, `"roles":[{"name":"moderator"`)
	h.expect(`DELETE /roles/search`, "")
	h.expect(`GET /roles/search?query=sear`, `"roles":[]`)
}

type failingStore struct {
	fullDisk
	down atomic.Bool
}

func (s *failingStore) Load(ctx context.Context) (*chatperm.Policy, error) {
	if s.down.Load() {
		return nil, errors.New("down\r\n")
	}
	return s.fullDisk.Load(ctx)
}

func TestStatus(t *testing.T) {
	s, failed := new(failingStore), make(chan error, 1)
	az, _ := chatperm.Open(t.Context(), s, chatperm.PollEvery(time.Millisecond), chatperm.OnStoreError(func(err error) { failed <- err }))
	defer az.Close()
	h := newHost(t, az)
	h.expect("GET /status", `"fingerprint":"`+az.Status().Fingerprint)
	s.down.Store(true)
	t.Log("the store is down:", <-failed)
	if w := h.do("GET /status"); w.Code != http.StatusServiceUnavailable || h.do("GET /policy").Header().Get("Chatperm-Store-Error") != `"down\r\n"` {
		t.Errorf("%d %s", w.Code, w.Body)
	}
}
