package audit_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func lines[T fmt.Stringer](items []T) (texts []string) {
	for _, item := range items {
		texts = append(texts, item.String())
	}
	return texts
}

func TestDiffOfEachKind(t *testing.T) {
	const (
		quiet  = `"messaging:a": {"channel_member": ["!create-message"]}`
		facts  = `"facts": {"muted": ""}`
		gaming = `"grants": {"gaming": {"guest": ["use-frozen-channel", "read-disabled-channel"]}}`
	)
	for name, tc := range map[string]struct {
		before string
		change chatperm.Change
		want   []string
	}{
		"a mask that a modifier lifts": {`"grants": {` + quiet + `}`, chatperm.Grant(scope.ChannelType("messaging"), "user", "create-message"), []string{
			"user gains CreateMessage (others') in messaging, except on a; no change for those who are also channel_member", "user gains CreateMessage (others') in messaging:a"}},
		"a fact":  {gaming, chatperm.DefineFact("muted", ""), []string{"requests may now give the fact muted"}},
		"no fact": {facts, chatperm.DeleteFact("muted"), []string{"every client's request that gives the fact muted becomes invalid"}},
		"a restriction": {facts + "," + gaming, chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{"UseFrozenChannel"}, When: []restriction.Fact{"muted"}}), []string{
			"guest loses UseFrozenChannel (anyone's) in gaming given muted, by the restriction r"}},
		"an exception for a role without the grant": {gaming + `, "restrictions": [{"name": "r", "actions": ["UseFrozenChannel"]}]`,
			chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{"UseFrozenChannel"}, Except: []role.Name{"channel_member"}}), []string{
				"guest who is also channel_member gains UseFrozenChannel (anyone's) in gaming, by the restriction r"}},
		"a disabled channel": {gaming, chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{"ReadChannel"}, Scopes: []scope.Scope{scope.ChannelType("gaming")},
			Except: builtin.Roles()[2:]}), []string{"guest loses ReadChannel (anyone's) in gaming when the channel is disabled, by the restriction r; no change for those who are also channel_member"}},
		"a rank": {gaming, chatperm.SetRank("channel_moderator", 55), []string{
			"a channel's creator loses rank over channel_moderator", "a channel's creator loses the right to give the role channel_moderator",
			"channel_moderator gains rank over a channel's creator"}},
		"a restriction that takes a role": {gaming + `, "roles": ["intern"]`, chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{"UseFrozenChannel"}, Only: []role.Name{"intern"}}), []string{
			"guest who is also intern loses UseFrozenChannel (anyone's) in gaming, by the restriction r"}},
		"two exceptions at once": {`"restrictions": [{"name": "a", "actions": ["UseFrozenChannel"], "except": ["admin"]}, {"name": "b", "actions": ["UseFrozenChannel"], "except": ["moderator"]}]`,
			chatperm.Grant(scope.ChannelType("gaming"), "guest", "use-frozen-channel"), []string{"guest who is also admin and moderator gains UseFrozenChannel (anyone's) in gaming"}},
		"a spared action on a frozen channel": {`"restrictions": [{"name": "r", "all": true, "spare": ["CreateMessage"]}]`,
			chatperm.Grant(scope.ChannelType("gaming"), "channel_member", "use-frozen-channel"), []string{"channel_member gains UseFrozenChannel (anyone's) in gaming for CreateMessage"}},
		"anonymous as an extra role": {gaming, chatperm.Grant(scope.ChannelType("gaming"), "anonymous", "truncate-channel"), []string{
			"anonymous gains TruncateChannel (anyone's) in gaming when anonymous is an extra role"}},
		"a rank that changes no order": {gaming, chatperm.SetRank("channel_moderator", 45), nil},
	} {
		p := load(t, tc.before)
		if diff := cmp.Diff(tc.want, lines(checkExamples(t, p, with(t, p, tc.change)))); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestDiffAtTheLimitOfRestrictions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	draw := func(size int) *chatperm.Policy {
		var changes []chatperm.Change
		for i := range chatperm.MaxFacts {
			changes = append(changes, chatperm.DefineFact(restriction.Fact(fmt.Sprint(i)), ""))
		}
		for i := range chatperm.MaxRestrictions {
			rule := restriction.Rule{Name: fmt.Sprint(i), Actions: []permission.Action{"AddLinks"}, Except: []role.Name{builtin.Roles()[r.IntN(10)]}}
			for _, n := range r.Perm(8 * size)[:size] {
				side := []*[]restriction.Fact{&rule.When, &rule.Unless}[r.IntN(2)]
				*side = append(*side, restriction.Fact(fmt.Sprint(n)))
			}
			changes = append(changes, chatperm.SetRestriction(rule))
		}
		return with(t, chatperm.DefaultPolicy(), changes...)
	}
	for _, size := range []int{3, 8} {
		if len(checkExamples(t, draw(size), draw(size))) == 0 {
			t.Errorf("with %d facts in each: no difference", size)
		}
	}
}

func TestSummarize(t *testing.T) {
	var changes []chatperm.Change
	for _, id := range strings.Fields("e d c b a") {
		changes = append(changes, chatperm.Grant(scope.Channel("team", id), "guest", "truncate-channel"), chatperm.Grant(scope.Channel("gaming", "a"), "guest", "truncate-channel"))
	}
	p := with(t, chatperm.DefaultPolicy(), changes...)
	got := append(lines(audit.Summarize(audit.DiffSeq(chatperm.DefaultPolicy(), p))), lines(audit.Summarize(audit.LintSince(nil, p)))[1])
	want := []string{
		"guest gains TruncateChannel (anyone's) in gaming:a", "guest gains TruncateChannel (anyone's) in team:a (on 5 channels: a, b, c and 2 more)",
		"team:a: anyone with the role guest holds truncate-channel, on channels that others made [anyone-manages] (on 5 channels: a, b, c and 2 more)",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestDiffInWords(t *testing.T) {
	const mods = `"gaming:any": {"guest": ["!read-channel"]}, "gaming:b": {"guest": ["read-channel-owner"]}`
	before := load(t, `"grants": {`+mods+`}`)
	after := load(t, `"actions": [{"name": "Fly"}], "grants": {"gaming": {"guest": ["read-channel"]}, "team:c": {"channel_member": ["delete-message-owner", "!pin-message"]}, `+mods+`}`)
	var got []string
	for _, d := range audit.Diff(before, after) {
		got = append(got, d.String(), "  "+d.Example.String())
	}
	want := []string{
		"the server gains Fly",
		"  the server: Fly on any app resource",
		"guest gains ReadChannel (anyone's) in gaming, except on any, b; no change for those who are also channel_member",
		"  u (guest): ReadChannel on gaming:any-2",
		"guest gains ReadChannel (others') in gaming:b; no change for those who are also channel_member",
		"  u (guest): ReadChannel on gaming:b",
		"channel_member gains DeleteMessage (own) in team:c; no change for those who are also user",
		"  u (guest, channel_member): DeleteMessage on u's message in team:c",
		"channel_member loses PinMessage (anyone's) in team:c",
		"  u (user, channel_member): PinMessage on team:c",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestRedefinedActions(t *testing.T) {
	define := func(fields string) *chatperm.Policy {
		return load(t, `"actions": [{"name": "Fly", `+fields+`}], "grants": {"team:c": {"guest": ["fly-owner"]}}`)
	}
	for fields, want := range map[string]string{
		`"description": "Up."`:  "[]",
		`"writes": false`:       "[guest gains Fly (own) in team:c when banned]",
		`"owner_of": "message"`: "[guest gains Fly (own) in team:c guest loses Fly (own) in team:c]",
	} {
		if got := fmt.Sprint(audit.Diff(define(`"writes": true`), define(fields))); got != want {
			t.Errorf("%s: got %s", fields, got)
		}
	}
}
