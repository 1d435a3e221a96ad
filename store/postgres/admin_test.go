package postgres_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func askAdmin(t *testing.T, az *chatperm.Authorizer, method, path string, body any) *httptest.ResponseRecorder {
	h, err := admin.New(az, func(*http.Request) (string, error) { return "operator", nil })
	check(t, err)
	data, err := json.Marshal(body)
	check(t, err)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, path, bytes.NewReader(data)))
	return w
}

// The replica that serves the admin API never hears of the other's writes by itself.
func TestAPushToAReplicaThatIsBehind(t *testing.T) {
	t.Parallel()
	db, livestream := newDatabase(t), scope.ChannelType("livestream")
	replica := open(t, wrapped{newStore(t, db.pool(t))}, chatperm.PollEvery(time.Hour))
	other := open(t, newStore(t, db.pool(t)))
	check(t, other.Apply(t.Context(), revoke("a"), revoke("b"), chatperm.Grant(livestream, role.Guest, "pin-message")))

	for _, tc := range []struct {
		meanwhile chatperm.Change
		status    int
	}{
		{chatperm.Grant(livestream, role.User, "pin-message"), http.StatusConflict},
		{chatperm.ResetGrants(revoke("a").Scope), http.StatusOK},
	} {
		before, err := policyfile.Read("pulled", askAdmin(t, replica, "GET", "/policy", nil).Body)
		check(t, err)
		after, err := before.With(chatperm.Revoke(livestream, role.Guest, "pin-message"))
		check(t, err)
		check(t, other.Apply(t.Context(), tc.meanwhile))
		w := askAdmin(t, replica, "POST", "/policy/changes", map[string]any{"changes": before.ChangesTo(after), "reviewed": admin.Reviewed(before, after)})
		if w.Code != tc.status {
			t.Errorf("after %v: %d %s", tc.meanwhile, w.Code, w.Body)
		}
	}
	if stored := rows(t, db.pool(t)); !strings.HasPrefix(stored, "4 ") || strings.Contains(stored, `"guest"`) || strings.Contains(stored, "livestream:a") {
		t.Errorf("the store has %s", stored)
	}
}
