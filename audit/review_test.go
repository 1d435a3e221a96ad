package audit_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func reviewLines(r audit.Review) []string {
	return slices.Concat(lines(r.Edits), r.Notes, lines(r.Effects))
}

func TestAGainThatTakesANewFact(t *testing.T) {
	before := chatperm.DefaultPolicy()
	after := with(t, before, chatperm.DefineFact("verified", ""),
		chatperm.Grant(scope.ChannelType("messaging"), role.ChannelMember, "notify-here"),
		chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{permission.NotifyHere}, Unless: []restriction.Fact{"verified"}}))
	for _, tc := range []struct {
		from, to *chatperm.Policy
		want     string
	}{
		{before, after, "channel_member gains NotifyHere given verified in messaging"},
		{after, before, "channel_member loses NotifyHere given verified in messaging"},
	} {
		checkExamples(t, tc.from, tc.to)
		if diff := cmp.Diff([]string{tc.want}, lines(audit.NewReview(tc.from, tc.to).Effects)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestALossThatTakesANewFactIsNoGain(t *testing.T) {
	before := chatperm.DefaultPolicy()
	after := with(t, before, chatperm.DefineFact("new_user", ""), chatperm.SetRestriction(restriction.Rule{
		Name: "r", Actions: []permission.Action{permission.AddLinks}, When: []restriction.Fact{"new_user"}, Scopes: []scope.Scope{scope.ChannelType("messaging")},
	}))
	for _, d := range checkExamples(t, before, after) {
		if d.IsGain() || !d.Note && d.Example.Action != permission.AddLinks {
			t.Errorf("%s, for example %s", d, d.Example)
		}
	}
	want := []string{
		"added to the facts: new_user",
		"added to the restrictions: r denies AddLinks in messaging when new_user",
		"the fact new_user is new: no request has it until the server's code gives it",
		"admin loses AddLinks given new_user in messaging, by the restriction r",
		"channel_member loses AddLinks given new_user in messaging, by the restriction r",
		"channel_moderator loses AddLinks given new_user in messaging, by the restriction r",
		"global_admin loses AddLinks (anyone's, in any team) given new_user in messaging, by the restriction r",
		"global_moderator loses AddLinks (anyone's, in any team) given new_user in messaging, by the restriction r",
		"moderator loses AddLinks given new_user in messaging, by the restriction r",
		"user loses AddLinks (own) given new_user in messaging, by the restriction r",
	}
	if diff := cmp.Diff(want, reviewLines(audit.NewReview(before, after))); diff != "" {
		t.Error(diff)
	}
}

func TestTheWidestChangeShows(t *testing.T) {
	for _, names := range [][2]string{{"a", "b"}, {"b", "a"}} {
		flagged, always := names[0], names[1]
		before := load(t, fmt.Sprintf(`"facts": {"flagged": ""}, "restrictions": [
			{"name": %q, "actions": ["AddLinks"], "when": ["flagged"]}, {"name": %q, "actions": ["AddLinks"]}]`, flagged, always))
		after := with(t, before, chatperm.DeleteRestriction("a"), chatperm.DeleteRestriction("b"))
		got := slices.DeleteFunc(checkExamples(t, before, after), func(d audit.Difference) bool {
			return d.Role != role.ChannelMember || d.Scope != scope.ChannelType("messaging")
		})
		if diff := cmp.Diff([]string{"channel_member gains AddLinks (anyone's) in messaging, by the restriction " + always}, lines(got)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestARankLetsOthersGiveTheRole(t *testing.T) {
	before := load(t, `"roles": ["vip"]`)
	after := with(t, before, chatperm.SetRank("vip", 10))
	checkExamples(t, before, after)
	want := []string{
		"changed the rank of vip: was 0; now 10",
		"admin gains the right to give the role vip",
		"a channel's creator gains the right to give the role vip",
		"channel_moderator gains the right to give the role vip",
		"global_admin gains the right to give the role vip",
		"global_moderator gains the right to give the role vip",
		"global_read_only gains the right to give the role vip",
		"moderator gains the right to give the role vip",
		"vip gains rank over anonymous, channel_member, guest and user",
	}
	if diff := cmp.Diff(want, reviewLines(audit.NewReview(before, after))); diff != "" {
		t.Error(diff)
	}
}

func TestAReviewHasTheEditAndThenALineForEachRole(t *testing.T) {
	timeout := restriction.Rule{Name: "timeout", Writes: true, When: []restriction.Fact{"muted"}}
	before := with(t, chatperm.DefaultPolicy(), chatperm.DefineFact("muted", ""), chatperm.SetRestriction(timeout))
	for i := range chatperm.MaxCustomRoles {
		name := role.Name(fmt.Sprint("custom", i))
		before = with(t, before, chatperm.CreateRole(name), chatperm.Grant(scope.ChannelType("messaging"), name, "create-message", "notify-here", "notify-group"))
	}
	timeout.Except = []role.Name{role.Admin}
	after := with(t, before, chatperm.SetRestriction(timeout))
	r := audit.NewReview(before, after)
	if len(r.Edits) != 1 || strings.Contains(r.Edits[0].Old, "admin") || !strings.Contains(r.Edits[0].New, "admin") {
		t.Errorf("the edits are %v", r.Edits)
	}
	if n := len(audit.Diff(before, after)); r.Differences != n || n < 100 {
		t.Errorf("the review counts %d of %d differences", r.Differences, n)
	}
	if len(r.Effects) != 1 || r.Effects[0].Role != role.Admin || !r.Effects[0].Gains {
		t.Errorf("the effects are %s", strings.Join(reviewLines(r), "\n"))
	}
}
