package audit_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestDiffIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		base := policytest.PolicyOf(t, 20)
		before, after := policytest.Evolve(t, base, 4), policytest.Evolve(t, base, 6)
		diffs := checkExamples(t, before, after)
		if len(audit.Diff(after, after)) != 0 {
			t.Fatal("a policy differs from itself")
		}
		for range 3 {
			s := policytest.Scope(t)
			action := policytest.Pick(t, append(policytest.ChannelActions, policytest.AppActions...)...)
			if len(diffs) > 0 && !policytest.Rarely(t) {
				d := policytest.Pick(t, diffs...)
				if action = d.Action; d.Scope.Type() != "" {
					s = policytest.Pick(t, d.Scope, scope.Channel(d.Scope.Type(), policytest.Pick(t, policytest.ChannelIDs...)))
				}
			}
			checkExact(t, before, after, diffs, placeOf(s), action)
		}
	})
}

// One action, and few roles, so that grants, modifiers and exceptions all meet.
func TestDiffIsExactWhereEverythingMeets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		action, typ, c := policytest.Pick(t, permission.CreateMessage, permission.ReadDisabledChannel), scope.ChannelType("messaging"), scope.Channel("messaging", "a")
		name := func() role.Name {
			return policytest.Pick(t, role.User, role.ChannelMember, role.Guest, role.ChannelModerator)
		}
		evolve := func(p *chatperm.Policy, n int) *chatperm.Policy {
			for range n {
				rule := policytest.Rule(t)
				rule.Actions, rule.Except, rule.Scopes = []permission.Action{policytest.Pick(t, action, permission.ReadChannel)}, []role.Name{name()}, nil
				change := policytest.Pick(t, chatperm.Grant, chatperm.Revoke)(policytest.Pick(t, typ, c), name(), action.ID(policytest.Pick[permission.Form](t, 0, 0, 1, 2)))
				if next, err := p.With(policytest.Pick(t, change, change, chatperm.SetRestriction(rule))); err == nil {
					p = next
				}
			}
			return p
		}
		// Half the cases also set one role's modifier against another's change to the type.
		before := evolve(policytest.PolicyOf(t, 0), 8)
		crossed := policytest.Pick(t, true, false)
		flip := func(p *chatperm.Policy, s scope.Scope, r role.Name) *chatperm.Policy {
			if next, err := p.With(policytest.Pick(t, chatperm.Grant, chatperm.Revoke)(s, r, action.ID(permission.Plain))); crossed && err == nil {
				return next
			}
			return p
		}
		before = flip(before, c, role.ChannelMember)
		after := evolve(flip(before, typ, role.User), 2)
		diffs := checkExamples(t, before, after)
		checkExact(t, before, after, diffs, c, action)
		checkExact(t, before, after, diffs, placeOf(typ), action)
	})
}

// Any request at all, for facts, targets, frozen channels, team roles and the like.
func TestAnEmptyDiffHidesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		before := policytest.Policy(t)
		var requests []trial
		for range 150 {
			requests = append(requests, trial{Request: policytest.Request(t)})
		}
		for range 10 {
			after := policytest.Evolve(t, before, 1)
			if len(checkExamples(t, before, after)) > 0 {
				continue
			}
			for _, r := range requests {
				if r.allowedBy(before) != r.allowedBy(after) {
					t.Fatalf("no difference after %v, but %s", before.ChangesTo(after), r)
				}
			}
		}
	})
}

func checkExamples(t rapid.TB, before, after *chatperm.Policy) []audit.Difference {
	diffs := audit.Diff(before, after)
	for _, d := range diffs {
		if r := (trial{Request: d.Example}); r.allowedBy(after) != d.Gains || r.allowedBy(before) == d.Gains {
			t.Fatalf("%s: the example %s does not show it", d, r)
		}
	}
	return diffs
}

// checkExact fails unless the lines about an action at a place account for every
// changed decision there, and every claim of each line holds there.
func checkExact(t *rapid.T, before, after *chatperm.Policy, diffs []audit.Difference, where scope.Scope, action permission.Action) {
	lines := slices.DeleteFunc(slices.Clone(diffs), func(d audit.Difference) bool {
		return d.Action != action || d.Disabled || d.Scope != where && (d.Scope != where.Base() || slices.Contains(d.Except, where))
	})
	old, _ := before.Catalog().Action(action)
	now, _ := after.Catalog().Action(action)
	shown, sets := make([]audit.Reach, len(lines)), factSets(before, after)
	for _, r := range trials(where, action, userRoles, channelRoles) {
		for _, facts := range sets {
			asked := r.given(facts...)
			gains, covered := asked.allowedBy(after), false
			if gains == asked.allowedBy(before) {
				continue
			}
			in := r.situation(old) | r.situation(now)
			for i, d := range lines {
				has := slices.Contains(r.roles, d.Role) && (d.With == "" || slices.Contains(r.roles, d.With))
				if has && d.MaskedBy != "" && slices.Contains(r.roles, d.MaskedBy) {
					t.Fatalf("%s, but %s is now %t", d, asked, gains)
				}
				// A redefined action may bar all of an anonymous member's roles at once.
				if anonymous := r.roles[0] == role.Anonymous; has && (d.Reach&in != 0 || anonymous) && (d.Gains == gains || old != now && anonymous) {
					covered, shown[i] = true, shown[i]|in
				}
			}
			if !covered {
				t.Fatalf("%s is now %t, and none of %v says so", asked, gains, lines)
			}
		}
	}
	for i, d := range lines {
		// No one owns a resource of the other level, and a user is never in another team than itself.
		ownable := cmpOr(now, old).OwnerOf.InApp() == where.IsApp() && cmpOr(now, old).OwnerOf != ownership.User && old.OwnerOf == now.OwnerOf
		if shown[i] == 0 || ownable && d.Reach&^shown[i] != 0 {
			t.Fatalf("at %s only %v bears out %s", where, shown[i], d)
		}
	}
}

func cmpOr(a, b permission.Definition) permission.Definition {
	if a.Name == "" {
		return b
	}
	return a
}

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
			"a channel's creator loses rank over channel_moderator", "channel_moderator gains rank over a channel's creator"}},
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
