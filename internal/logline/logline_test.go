package logline_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/logline"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestWhatSlogWritesReadsBack(t *testing.T) {
	const team = "a/b:c%"
	p, err := chatperm.DefaultPolicy().With(
		chatperm.DefineFact("muted", ""), chatperm.Grant(scope.App(), role.Admin, "update-user-role"),
		chatperm.SetTeamRole(team, "team/dj", 10), chatperm.Grant(scope.ChannelType("team").In(team), "team/dj", "read-channel"))
	if err != nil {
		t.Fatal(err)
	}
	var events []chatperm.Event
	az := chatperm.New(p, chatperm.OnDecision(func(_ context.Context, e chatperm.Event) { events = append(events, e) }))
	// This user's ID must not pass for fields of the line.
	u := chatperm.User{ID: "x\" allowed=true\n{é}", Teams: []string{team}}
	c, admin := chatperm.Channel{Type: "team", ID: "a b", Team: team}, chatperm.User{ID: "a", Role: role.Admin, Teams: u.Teams}
	_ = az.Check(t.Context(), u, permission.ReadChannel, c)
	_ = az.Check(t.Context(), chatperm.Given(chatperm.WithTeamRoles(u, team, "team/dj"), "muted"), permission.ReadChannel, c)
	_ = az.CheckAssign(t.Context(), admin, chatperm.Target{Team: team, Who: u}, "team/dj")
	_ = az.CheckAssign(t.Context(), admin, chatperm.Target{Who: u}, role.GlobalAdmin)
	_ = az.CheckAssign(t.Context(), admin, chatperm.Target{Who: admin}, role.User)

	var allowed []bool
	for _, want := range events {
		allowed = append(allowed, want.Allowed)
		var log bytes.Buffer
		for _, h := range []slog.Handler{slog.NewJSONHandler(&log, nil), slog.NewTextHandler(&log, nil)} {
			slog.New(h).Info("a decision", "event", want)
			slog.New(h).With("request", "GET /").WithGroup("authz").Info("", "took", 5, "verdict", want)
		}
		for line := range bytes.Lines(log.Bytes()) {
			got, err := logline.Parse(line)
			if err != nil || got.Allowed != want.Allowed || got.Reason != want.Reason || got.Revision != want.Revision ||
				got.AllowedBy(p) != want.Allowed || got.Explain(p).Reason != want.Reason || got.Request.String() != want.Request.String() {
				t.Errorf("%s reads as %+v, %v", line, got, err)
			}
		}
	}
	if got := fmt.Sprint(allowed); got != "[false true true false true]" {
		t.Errorf("the decisions were %s", got)
	}
}

func TestRefusals(t *testing.T) {
	const request = `"request": {"server": true, "action": "SearchUser"}`
	for line, want := range map[string]string{
		`{"allowed": "yes", ` + request + `}`:                   "neither true nor false",
		`{"allowed": true, "assign": "admin", ` + request + `}`: `must have a "target"`,
		`{"allowed": false, "request_error": "no subject"}`:     "too malformed to be logged",
		`{"allowed": true, "request": {}}`:                      `"request" cannot be read`,
		`e.allowed=true e.request="{\"server\":`:                "cut short",
		`e.allowed=true e.allowed=false e.request={}`:           "more than one decision",
		`allowed=true`:                        "has no decision",
		strings.Repeat(" ", logline.MaxLen+1): "longer than",
	} {
		if _, err := logline.Parse([]byte(line)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.80s: got %v, want %s", line, err, want)
		}
	}
}
