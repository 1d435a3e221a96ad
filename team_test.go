package chatperm_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestBadChangesToTeams(t *testing.T) {
	changes := []Change{SetTeamRole("red", "team/dj", 10), SetTeamRole("blue", "team/lead", 10)}
	for i := range MaxTeamRoles {
		changes = append(changes, SetTeamRole("full", role.OfTeam(fmt.Sprint(i)), 0))
	}
	p, red := must(t, DefaultPolicy(), changes...), messaging.In("red")
	for _, tt := range []struct {
		change Change
		code   Code
		words  string
	}{
		{Grant(red, role.User, "read-channel-any-team"), CodeWrongLevel, `"read-channel"`},
		{Revoke(red, role.GlobalAdmin, "read-channel-any-team"), CodeWrongLevel, "every team"},
		{Grant(red, "team/lead", "pin-message"), CodeUnknownRole, `team "red" has no role`},
		{Grant(red, "dj", "pin-message"), CodeUnknownRole, `"team/dj"`},
		{Grant(messaging, "team/dj", "pin-message"), CodeUnknownRole, "a team's own role"},
		{Grant(messaging.In("a\nb"), role.User, "pin-message"), CodeInvalid, "team"},
		{SetTeamRole("full", "team/more", 0), CodeLimit, "at most 250"},
		{SetTeamRole("red", "team/DJ", 0), CodeExists, "letter case"},
		{SetTeamRole("red", "dj", 0), CodeInvalid, `"team/dj"`},
		{SetTeamRole("red", "team/a/b", 0), CodeInvalid, `"/"`},
		{SetTeamRole("red", "team/dj", 101), CodeInvalid, "100"},
		{SetTeamRole("", "team/dj", 0), CodeInvalid, "no name"},
		{SetTeamRole(strings.Repeat("a", 256), "team/dj", 0), CodeInvalid, "255"},
		{DeleteTeamRole("red", "team/lead"), CodeUnknownRole, "has no role"},
		{DeleteTeam(""), CodeInvalid, "no name"},
		{CreateRole("team/dj"), CodeInvalid, "/"},
	} {
		_, err := p.With(tt.change)
		if problems := problemsOf(t, err); len(problems) != 1 || problems[0].Code != tt.code || !strings.Contains(err.Error(), tt.words) {
			t.Errorf("%v: got %v (%s), want %s and %s", tt.change, err, problems[0].Code, tt.code, tt.words)
		}
	}
}

func TestTeamsComeAndGo(t *testing.T) {
	names := []string{"a/b:c%", "other", ".app", "messaging", strings.Repeat("long", 60)}
	for i := range 3000 {
		names = append(names, fmt.Sprint(i))
	}
	var changes, deletions []Change
	for i, team := range names {
		changes = append(changes, SetTeamRole(team, "team/dj", i%100), Grant(general.Scope().In(team), "team/dj", "truncate-channel"))
		if i%2 == 1 {
			deletions = append(deletions, DeleteTeam(team))
		}
	}
	all := must(t, DefaultPolicy(), changes...)
	half := must(t, all, deletions...)
	if got := slices.Collect(all.Teams()); !slices.Equal(got, slices.Sorted(slices.Values(names))) || table.Of(half).NumTeams() != len(names)-len(deletions) {
		t.Fatalf("%d teams, and then %d", len(got), table.Of(half).NumTeams())
	}
	for i, team := range names {
		dj, c := WithTeamRoles(User{ID: "u", Teams: []string{team}}, team, "team/dj"), generalBut(func(c *Channel) { c.Team = team })
		if !all.Allowed(dj, permission.TruncateChannel, c) || half.Allowed(dj, permission.TruncateChannel, c) != (i%2 == 0) ||
			!maps.Equal(all.TeamRoles(team), map[role.Name]int{"team/dj": i % 100}) || !slices.Equal(all.TeamScopes(team), []scope.Scope{c.Scope().In(team)}) {
			t.Fatalf("team %q", team)
		}
	}
}

func TestExplainNamesTheLayerAndTheCeiling(t *testing.T) {
	c, red := generalBut(func(c *Channel) { c.Team = "red" }), messaging.In("red")
	u := User{ID: "u", Teams: []string{"red", "blue"}}
	dj := WithTeamRoles(c.Member(u, ""), "red", "team/dj")
	p := must(t, DefaultPolicy(), SetTeamRole("red", "team/dj", 10), Grant(red, "team/dj", "truncate-channel", "delete-channel"),
		Revoke(c.Scope().In("red"), "team/dj", "delete-channel"))
	capped := must(t, p, Revoke(messaging, role.Admin, "truncate-channel"))

	if d := p.Explain(dj, permission.TruncateChannel, c); !d.Allowed || d.Scope != red || d.Role != "team/dj" {
		t.Errorf("a team's grant: %+v", d)
	}
	if d := p.Explain(dj, permission.DeleteChannel, c); d.Reason != ReasonRevoked || d.Scope != c.Scope().In("red") {
		t.Errorf("a team's revoke: %+v", d)
	}
	for want, d := range map[string]Decision{
		"ceiling":       capped.Explain(dj, permission.TruncateChannel, c),
		"Teams":         p.Explain(WithTeamRoles(bond, "red", role.Admin), permission.TruncateChannel, c),
		"no one team":   p.Explain(adminOfRed(), permission.UpdateUser, u),
		"WithTeamRoles": p.Explain(WithRoles(u, "team/dj"), permission.TruncateChannel, c),
	} {
		if d.Allowed {
			t.Errorf("%s: %v", want, d)
		}
		wantText(t, fmt.Sprint(d.Detail, d.Hints), want)
	}
}

func TestAStrangerIsNoMember(t *testing.T) {
	p := DefaultPolicy()
	if p.Allowed(general.MemberIf(false, bond, role.ChannelModerator), permission.ReadChannel, general) ||
		!p.Allowed(general.MemberIf(true, bond, ""), permission.ReadChannel, general) || !p.Allowed(general.MemberIf(false, admin, ""), permission.ReadChannel, general) {
		t.Error("MemberIf does not follow its first argument")
	}
}

func TestATimeoutStopsTyping(t *testing.T) {
	p := must(t, DefaultPolicy(), DefineFact("timed_out", ""), SetRestriction(builtin.Timeout()))
	if !p.Capabilities(member, general).Has("send-typing-events") || p.Capabilities(Given(member, "timed_out"), general).Has("send-typing-events") {
		t.Errorf("in a timeout: %v", p.Capabilities(Given(member, "timed_out"), general))
	}
}
