package audit_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const threeTeams = `"teams": {
	"red": {"roles": {"team/dj": 10}, "grants": {"messaging": {"team/dj": ["truncate-channel"]}}},
	"blue": {"grants": {"messaging:general": {"channel_member": ["truncate-channel"]}}},
	"green": {"grants": {"messaging": {"user": ["!truncate-channel-owner"]}}}}`

func TestWhoInATeam(t *testing.T) {
	p, messaging := load(t, threeTeams), scope.ChannelType("messaging")
	for s, want := range map[scope.Scope]string{
		messaging:             "[user moderator admin global_moderator global_admin]",
		messaging.In("red"):   "[user moderator admin global_moderator global_admin team/dj]",
		messaging.In("blue"):  "[user moderator admin global_moderator global_admin]",
		messaging.In("green"): "[moderator admin global_moderator global_admin]",
		scope.Channel("messaging", "general").In("blue"): "[user channel_member moderator admin global_moderator global_admin]",
	} {
		holders, err := audit.Who(p, s, permission.TruncateChannel)
		var names []role.Name
		for _, h := range holders {
			names = append(names, h.Role)
		}
		if fmt.Sprint(names) != want || err != nil {
			t.Errorf("%s: got %v, %v", s, names, err)
		}
	}
}

func TestDiffInTeams(t *testing.T) {
	p, messaging, dj := load(t, threeTeams), scope.ChannelType("messaging"), role.OfTeam("dj")
	for name, tc := range map[string]struct {
		change chatperm.Change
		want   []string
	}{
		"a lower ceiling": {chatperm.Revoke(messaging, role.Admin, "truncate-channel"), []string{
			"admin loses TruncateChannel (anyone's) in messaging",
			"channel_member loses TruncateChannel (anyone's) in blue/messaging:general",
			"team/dj loses TruncateChannel (anyone's) in red/messaging",
		}},
		"a grant that a team revokes": {chatperm.Revoke(messaging, role.User, "truncate-channel-owner"), []string{
			"user loses TruncateChannel (own) in messaging, except in green/messaging",
		}},
		"the operator's channel": {chatperm.Revoke(scope.Channel("messaging", "general"), role.ChannelMember, "truncate-channel"), []string{
			"channel_member loses TruncateChannel (anyone's) in blue/messaging:general",
		}},
		"a team's modifier": {chatperm.Revoke(messaging.In("red"), role.User, "create-channel"), []string{
			"user loses CreateChannel (anyone's) in red/messaging",
		}},
		"a grant above the ceiling": {chatperm.Grant(messaging.In("red"), dj, "notify-here"), nil},
		"a team's role": {chatperm.SetTeamRole("red", dj, 45), []string{
			"channel_moderator loses rank over team/dj in the team red",
			"team/dj gains rank over channel_moderator in the team red",
			"team/dj gains the right to give the role channel_moderator in the team red",
		}},
		"a team": {chatperm.DeleteTeam("blue"), []string{
			"channel_member loses TruncateChannel (anyone's) in blue/messaging:general",
		}},
	} {
		if diff := cmp.Diff(tc.want, lines(checkExamples(t, p, with(t, p, tc.change)))); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestLintFindsWhatALowerCeilingCaps(t *testing.T) {
	before := load(t, threeTeams)
	after := with(t, before, chatperm.Revoke(scope.ChannelType("messaging"), role.Admin, "truncate-channel"))
	capped := slices.DeleteFunc(slices.Collect(audit.LintSince(before, after)), func(f audit.Finding) bool { return f.Rule != audit.RuleCappedGrant })
	want := []string{
		"blue/messaging:general: channel_member is given truncate-channel, which does not count: a team can give only what the operator grants admin in messaging [capped-grant]",
		"red/messaging: team/dj is given truncate-channel, which does not count: a team can give only what the operator grants admin in messaging [capped-grant]",
	}
	if diff := cmp.Diff(want, lines(capped)); diff != "" {
		t.Error(diff)
	}
}

func manyTeams(t testing.TB, n int) *chatperm.Policy {
	var changes []chatperm.Change
	for i := range n {
		team, dj := fmt.Sprint("t", i), role.OfTeam("dj")
		changes = append(changes, chatperm.SetTeamRole(team, dj, 10), chatperm.Grant(scope.ChannelType("messaging").In(team), dj, "pin-message"),
			chatperm.Revoke(scope.Channel("messaging", "general").In(team), role.ChannelMember, "add-links"))
	}
	return with(t, chatperm.DefaultPolicy(), changes...)
}

// smallChanges bear on one team, or on an action that no team modifies.
var smallChanges = map[string]chatperm.Change{
	"a team's modifier":    chatperm.Revoke(scope.ChannelType("messaging").In("t7"), role.ChannelMember, "add-links"),
	"a team's role":        chatperm.SetTeamRole("t7", role.OfTeam("dj"), 45),
	"the operator's grant": chatperm.Grant(scope.ChannelType("messaging"), role.Guest, "cast-vote"),
}

func reviewAndLint(t testing.TB, p *chatperm.Policy, change chatperm.Change) {
	after := with(t, p, change)
	if audit.NewReview(p, after).Differences == 0 {
		t.Fatalf("%v makes no difference", change)
	}
	_ = slices.Collect(audit.LintSince(p, after))
}

func TestOtherTeamsCostAReviewNothing(t *testing.T) {
	few, many := manyTeams(t, 100), manyTeams(t, 5000)
	for name, change := range smallChanges {
		cost := func(p *chatperm.Policy) float64 {
			return testing.AllocsPerRun(2, func() { reviewAndLint(t, p, change) })
		}
		if small, large := cost(few), cost(many); large > small+20 {
			t.Errorf("%s: %v allocations among 100 teams, and %v among 5,000", name, small, large)
		}
	}
}

func BenchmarkReviewAmongTeams(b *testing.B) {
	for _, n := range []int{100, 100_000} {
		p := manyTeams(b, n)
		for name, change := range smallChanges {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				for b.Loop() {
					reviewAndLint(b, p, change)
				}
			})
		}
	}
}
