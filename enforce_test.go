package chatperm_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"pgregory.net/rapid"
)

func recording(p *Policy) (*Authorizer, *[]Event) {
	var events []Event
	return New(p, OnDecision(func(_ context.Context, e Event) { events = append(events, e) })), &events
}

func TestCheckAgreesWithExplain(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		p := policytest.Policy(rt)
		az, events := recording(p)
		for i, r := range policytest.Requests(rt, p, 20) {
			want := p.Explain(r.Subject, r.Action, r.Resource)
			err, unrecorded := az.Check(t.Context(), r.Subject, r.Action, r.Resource), New(p).Check(t.Context(), r.Subject, r.Action, r.Resource)
			if len(*events) != i+1 {
				rt.Fatalf("%d events for %d checks", len(*events), i+1)
			}
			e := (*events)[i]
			if diff := cmp.Diff([]any{want.Err(), want.Err(), want, want.Allowed, want.Reason, want.Restriction, want.Revision},
				[]any{err, unrecorded, e.Explain(), e.Allowed, e.Reason, e.Restriction, e.Revision}, cmp.Comparer(func(a, b scope.Scope) bool { return a == b })); diff != "" {
				rt.Fatalf("%s:\n%s", r, diff)
			}
		}
	})
}

func TestAllowedCheckAllocatesNothing(t *testing.T) {
	az, ctx := New(must(t, DefaultPolicy(), DefineFact("new", ""), SetTeamRole("red", "team/dj", 10), Grant(scope.ChannelType("messaging").In("red"), "team/dj", "ban-channel-member"))), t.Context()
	id := t.Name()
	allocs := testing.AllocsPerRun(10, func() {
		c, u := Channel{Type: "messaging", ID: id, Team: "red"}, User{ID: id, Teams: []string{"red"}}
		s := Given(WithTeamRoles(WithRoles(c.Member(u, ""), role.Guest), "red", "team/dj"), "new")
		if az.Check(ctx, c.Member(u, ""), permission.ReadChannel, c) != nil || az.CheckSend(ctx, s, c, Content{Links: true}) != nil ||
			az.CheckEdit(ctx, s, Message{Channel: c, Sender: id}, Content{}) != nil ||
			az.Check(ctx, s, permission.BanChannelMember, Target{Channel: c, Who: WithRoles(User{ID: "v", Teams: []string{"red"}}, role.Guest)}) != nil {
			t.Error("denied")
		}
	})
	if allocs != 0 {
		t.Errorf("got %v allocations", allocs)
	}
}

func TestEachEnforcedActionIsRecorded(t *testing.T) {
	p := must(t, DefaultPolicy(), Revoke(scope.ChannelType("messaging"), role.ChannelMember, "add-links"))
	az, events := recording(p)
	c := Channel{Type: "messaging", ID: "c", CreatedBy: "cy"}
	ann, cy, ctx := c.Member(User{ID: "ann"}, ""), c.Member(User{ID: "cy"}, ""), t.Context()
	az.Allowed(ann, permission.ReadChannel, c)
	az.Explain(ann, permission.ReadChannel, c)
	errs := []error{
		az.Check(ctx, Server{}, permission.DeleteChannel, c),
		az.CheckSend(ctx, ann, c, Content{Links: true, Pinned: true}),
		az.CheckEdit(ctx, ann, Message{Channel: c, Sender: "ann"}, Content{Attachments: true}),
		az.CheckAssign(ctx, cy, Target{Channel: c, Who: ann}, ""),
		az.CheckAssign(ctx, cy, Target{Channel: c, Who: ann}, "nobody"),
		az.CheckAssign(ctx, User{ID: "al", Role: role.Admin}, Target{Channel: c, Who: ann}, role.ChannelModerator),
	}
	if denied := slices.DeleteFunc(errs, func(err error) bool { return err == nil }); len(denied) != 2 || !errors.Is(denied[0], ErrDenied) || !errors.As(denied[1], new(Problem)) {
		t.Errorf("got %v", denied)
	}
	mustApply(t, az, ResetGrants(scope.ChannelType("messaging")))
	var got []string
	for _, e := range *events {
		got = append(got, fmt.Sprintf("%s %s %s", e.Request.Action, e.Reason, e.Explain().Reason))
	}
	if diff := cmp.Diff([]string{
		"DeleteChannel server server", "CreateMessage granted granted", "AddLinks not_owner not_owner", "UpdateMessage granted granted", "CreateAttachment granted granted",
		"UpdateChannelMembers granted granted", "UpdateChannelMembers invalid invalid", "UpdateChannelMembers granted granted",
	}, got); diff != "" {
		t.Error(diff)
	}
	var none *Authorizer
	if none.Check(ctx, Server{}, permission.ReadChannel, c) == nil || none.CheckSend(ctx, Server{}, c, Content{}) == nil ||
		none.CheckAssign(ctx, Server{}, Target{Who: ann}, "") == nil || (Event{}).Explain().Allowed {
		t.Error("want nil and zero values to deny")
	}
}

func TestEventIsACopyAndALogLine(t *testing.T) {
	az, events := recording(must(t, DefaultPolicy(), DefineFact("timed_out", ""), SetRestriction(builtin.Timeout())))
	c, teams, facts, roles := Channel{Type: "messaging", ID: "c", Team: "red"}, []string{"red"}, []restriction.Fact{"timed_out"}, []role.Name{role.Guest}
	u := User{ID: "ann", Teams: teams, TeamRoles: map[string]role.Name{"red": role.User}}
	_ = az.Check(t.Context(), Given(WithRoles(c.Member(u, ""), roles...), facts...), permission.CreateMessage, &c)
	_ = az.CheckAssign(t.Context(), Server{}, Target{Who: User{ID: "bo", Teams: teams}, Team: "red"}, "")
	_ = az.Check(t.Context(), nil, permission.ReadChannel, nil)
	c.ID, teams[0], facts[0], roles[0], u.TeamRoles["red"] = "x", "x", "x", "x", "x"

	var out bytes.Buffer
	log := slog.New(slog.NewJSONHandler(&out, nil))
	for i, want := range []string{
		`{"allowed":false,"user":"ann","team":"red","channel":"messaging:c","action":"CreateMessage","reason":"restricted","restriction":"timeout","revision":1,` +
			`"request":{"user":{"id":"ann","teams":["red"],"teams_role":{"red":"user"}},"channel_role":"channel_member","with_roles":["guest"],"given":["timed_out"],` +
			`"action":"CreateMessage","channel":{"cid":"messaging:c","team":"red"}}}`,
		`{"allowed":true,"team":"red","action":"UpdateUserRole","reason":"server","assign":"user","revision":1,` +
			`"request":{"server":true,"action":"UpdateUserRole","target":{"team":"red","user":{"id":"bo","teams":["red"]}}}}`,
		`{"allowed":false,"action":"ReadChannel","reason":"invalid","revision":1,"request_error":"the subject is not a User, Member or Server"}`,
	} {
		out.Reset()
		log.Info("", "event", (*events)[i])
		var line struct{ Event json.RawMessage }
		if err := json.Unmarshal(out.Bytes(), &line); err != nil || string(line.Event) != want {
			t.Errorf("got  %s (%v)\nwant %s", line.Event, err, want)
		}
	}
}

func TestHTTPStatus(t *testing.T) {
	p := must(t, DefaultPolicy(), Grant(scope.ChannelType("messaging"), role.Guest, "read-channel-any-team"))
	red := Channel{Type: "messaging", ID: "c", Team: "red"}
	check := func(u User, a permission.Action, r Resource) error { return New(p).Check(t.Context(), u, a, r) }
	apply := func(c Change) error { return New(p).Apply(t.Context(), c) }
	_, damage := p.With(DeleteRole("secret"))
	broken, err := Open(t.Context(), &memoryStore{policy: p, err: damage})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broken.Close)
	outsider, insider := User{ID: "o", Teams: []string{"blue"}}, User{ID: "i", Teams: []string{"red"}}

	for _, tt := range []struct {
		err  error
		want string
	}{
		{nil, "200 ok"},
		{Decision{Reason: ReasonStale, OtherTeam: true}.Err(), "503 permissions cannot be checked right now"},
		{fmt.Errorf("secret: %w", check(outsider, permission.ReadChannel, Message{Channel: red})), "404 not found"},
		{check(outsider, "Nonsense", red), "404 not found"},
		{check(outsider, permission.MuteUser, insider), "404 not found"},
		{check(User{ID: "g", Role: role.Guest}, permission.CreateMessage, red), "403 you are not allowed to do this"},
		{check(User{ID: "i", Teams: []string{"red"}, Banned: true}, permission.CreateMessage, red), "403 you are banned"},
		{check(insider, "Nonsense", red), "400 the request is not valid"},
		{p.CheckAssign(Server{}, Target{Who: insider}, "secret"), "400 the request is not valid"},
		{apply(IfRevision(9)), "409 the permissions have changed: read them again and retry"},
		{apply(DeleteRole("secret")), "400 the change was refused"},
		{&UndoError{Message: "secret"}, "400 the change was refused"},
		{ErrDenied, "403 you are not allowed to do this"},
		{broken.Apply(t.Context(), CreateRole("vip")), "500 internal error"},
		{errors.New("secret"), "500 internal error"},
	} {
		if code, text := HTTPStatus(tt.err); fmt.Sprint(code, " ", text) != tt.want {
			t.Errorf("%v: got %d %s, want %s", tt.err, code, text, tt.want)
		}
	}
}
