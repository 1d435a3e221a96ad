package chatperm_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestLawsOfFactsAndTargets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := must(t, policytest.Policy(t), DefineFact("idle0", ""))
		for range 60 {
			r := policytest.Request(t)
			ok, f := allowed(p, r), partsOf(r)
			if p.Allowed(Given(r.Subject, "idle0"), r.Action, r.Resource) != ok {
				t.Fatalf("a fact that no restriction names changed %v", r)
			}
			if p.Allowed(Given(Given(r.Subject, "typo"), "idle0"), r.Action, r.Resource) != (ok && f.server) {
				t.Fatalf("an unknown fact on %v", r)
			}
			if f.target == nil || f.server || !ok {
				continue
			}
			target := deref(r.Resource).(Target)
			var plain Resource = target.Channel
			if f.channel == nil {
				plain = *f.target.user
			}
			bare, _ := Given(r.Subject).Split()
			if !p.Allowed(r.Subject, r.Action, plain) || p.Allowed(Given(target.Who, f.given...), r.Action, Target{Channel: target.Channel, Who: bare}) {
				t.Fatalf("%v is allowed, but not without its target, or the other way round too", r)
			}
		}
	})
}

func TestNoChainOfAssignmentsReachesTheTop(t *testing.T) {
	assigned := 0
	rapid.Check(t, func(t *rapid.T) {
		c := policytest.Pick(t, Channel{}, Channel{Type: "messaging", ID: "a", CreatedBy: "0"})
		p := must(t, policytest.Policy(t), Grant(scope.App(), role.Moderator, "update-user-role"), Grant(scope.App(), role.Admin, "update-user-role"))
		members := make([]Member, 4)
		for i := range members {
			members[i] = c.Member(User{ID: fmt.Sprint(i), Role: policytest.RoleFor(t, role.UserLevel)}, policytest.RoleFor(t, role.ChannelLevel))
		}
		rank := func(m Member) int { return p.Explain(m, permission.BanUser, Target{Channel: c, Who: m}).Rank }
		top := rank(slices.MaxFunc(members, func(a, b Member) int { return rank(a) - rank(b) }))
		for range 100 {
			by, to, name := policytest.Pick(t, members...), &members[policytest.Pick(t, 0, 1, 2, 3)], policytest.Pick(t, policytest.Roles...)
			if p.CheckAssign(by, Target{Channel: c, Who: to}, name) != nil {
				continue
			}
			if assigned++; c.Type == "" {
				to.User.Role = name
			} else {
				to.Role = name
			}
			if rank(*to) >= top {
				t.Fatalf("%+v raised %+v to %d, and the top was %d", by, *to, rank(*to), top)
			}
		}
	})
	if assigned < 100 {
		t.Errorf("only %d assignments were allowed", assigned)
	}
}

func TestWhatIsSafeTellsOtherTeamsNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, u := policytest.Policy(t), policytest.User(t)
		u.Teams = []string{"red"}
		for range 20 {
			told := map[string]bool{}
			c := Channel{Type: "messaging", ID: "a", Team: "secret"}
			action := policytest.Action(t, c)
			for bits := range 32 {
				c.Frozen, c.Disabled, c.Distinct, u.Banned = bits&1 != 0, bits&2 != 0, bits&4 != 0, bits&8 != 0
				d := p.Explain([]Subject{u, c.Member(u, "")}[bits>>4], action, Message{c, "sender"})
				data, _ := json.Marshal(d.Err())
				if !d.Allowed {
					told[fmt.Sprint(d.Message, d.Err(), string(data))] = true
				}
				if !d.OtherTeam || strings.Contains(string(data), "se"+"cret") || strings.Contains(string(data), "sender") {
					t.Fatalf("%v: %s", d, data)
				}
			}
			if len(told) > 1 {
				t.Fatalf("%s: %v", action, told)
			}
		}
	})
}

func TestMessagesAreNotTheOperators(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.Policy(t)
		for range 50 {
			r := policytest.Request(t)
			d := p.Explain(r.Subject, r.Action, r.Resource)
			if d.Message == "" || d.Message == d.Detail || strings.ContainsAny(d.Message, `_-":`) || errors.Is(d.Err(), ErrInvalid) != (d.Reason == ReasonInvalid) {
				t.Fatalf("%q for %v", d.Message, d)
			}
		}
	})
}

func restricted(t *testing.T) *Policy {
	return must(t, DefaultPolicy(), DefineFact("timed_out", ""), DefineFact("recent", ""), CreateRole("helper"), CreateRole("vip"), SetRank("helper", 20),
		SetRestriction(restriction.Rule{Name: "timeout", Writes: true, When: []restriction.Fact{"timed_out"}, Message: "you are in a timeout"}),
		SetRestriction(restriction.Rule{Name: "edit-window", Actions: []permission.Action{permission.UpdateMessage}, Unless: []restriction.Fact{"recent"}, Except: []role.Name{role.Admin}}))
}

func TestDenialsNameTheirCause(t *testing.T) {
	p, own, moderator := must(t, restricted(t), CreateRole("café")), Message{general, "bond"}, general.Member(bond, role.ChannelModerator)
	red := generalBut(func(c *Channel) { c.Team = "red" })
	var loop SubjectWithFacts
	loop = Given(&loop)
	for want, r := range map[string]Request{
		"restricted timeout|you are in a timeout|It would not without the fact timed_out.":                   {Given(member, "timed_out"), permission.CreateMessage, general},
		"restricted edit-window|with the fact recent, or for the role admin|The restriction timeout applies": {Given(member, "timed_out"), permission.UpdateMessage, own},
		`invalid|unknown fact "timedout"; did you mean "timed_out"?`:                                         {Given(member, "timedout"), permission.ReadChannel, general},
		"invalid|the subject must be": {loop, permission.ReadChannel, general},
		"invalid|a Target's Who":      {moderator, permission.BanChannelMember, Target{Channel: general, Who: Server{}}},
		"outranked|its rank of 40 is not above the target's 50|These roles may do it here: moderator": {moderator, permission.BanChannelMember, Target{Channel: general, Who: User{ID: "m"}}},
		"the team role guest replaces admin": {User{ID: "u", Role: role.Admin, Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": role.Guest}}, permission.ReadChannel, red},
		`"cafe\u0301", and not "caf\u00e9"`:  {User{ID: "u", Role: "cafe\u0301"}, permission.ReadChannel, general},
		"authorize the caller first":         {admin, permission.AssignChannelRole, general},
	} {
		d := p.Explain(r.Subject, r.Action, r.Resource)
		wantText(t, fmt.Sprint(d.Reason, " ", d.Restriction, d.Message, d, d.Hints), strings.Split(want, "|")...)
	}

	retired := Test{Request: Request{User{ID: "u", Role: "support_v1"}, permission.ReadChannel, general}}
	_, err := must(t, p, SetTests(retired)).With(CreateRole("support_v2"))
	wantText(t, fmt.Sprint(err), `names the role "support_v1", which does not exist`, "give the test a reason")
}

func TestCheckAssign(t *testing.T) {
	p, creator, eve := restricted(t), general.Member(User{ID: "m"}, ""), Target{Channel: general, Who: general.Member(User{ID: "eve"}, "")}
	moderator := general.Member(bond, role.ChannelModerator)
	for _, tc := range []struct {
		by   Subject
		to   Target
		name role.Name
		want string
	}{
		{creator, eve, role.ChannelModerator, ""}, {moderator, eve, "helper", ""}, {Server{}, eve, "vip", ""},
		{moderator, eve, role.ChannelModerator, "outranked"}, {creator, eve, "vip", "server_only"}, {member, eve, "helpr", "not_owner"},
		{creator, eve, "helpr", "unknown_role"}, {Server{}, eve, role.Admin, "wrong_level"}, {admin, Target{Who: bond}, role.Guest, "no_grant"},
		{Given(creator, "timed_out"), eve, "helper", "restricted"}, {Server{}, Target{}, role.User, "invalid"},
	} {
		if err := p.CheckAssign(tc.by, tc.to, tc.name); outcome(err) != tc.want {
			t.Errorf("%+v: %v", tc, err)
		}
	}
}

func TestBadRestrictions(t *testing.T) {
	p := restricted(t)
	rule := func(edit func(*restriction.Rule)) Change {
		r := restriction.Rule{Name: "r", Actions: []permission.Action{permission.AddLinks}}
		edit(&r)
		return SetRestriction(r)
	}
	var facts, rules []Change
	for i := range 63 {
		facts, rules = append(facts, DefineFact(restriction.Fact(fmt.Sprint(i)), "")), append(rules, rule(func(r *restriction.Rule) { r.Name = fmt.Sprint(i) }))
	}
	for want, changes := range map[string][]Change{
		`did you mean "AddLinks"?|did you mean "recent"?|did you mean "admin"?|did you mean "team"?`: {rule(func(r *restriction.Rule) {
			r.Actions, r.When, r.Except, r.Scopes = []permission.Action{"add-links"}, []restriction.Fact{"recnt"}, []role.Name{"Admin"}, []scope.Scope{scope.ChannelType("taem")}
		})},
		"cannot name a restriction|could never apply": {{Op: OpSetRestriction}},
		"as a scope":                 {rule(func(r *restriction.Rule) { r.Scopes = []scope.Scope{general.Scope()} })},
		"never done in these scopes": {rule(func(r *restriction.Rule) { r.Scopes = []scope.Scope{scope.App()} })},
		"never restricted":           {rule(func(r *restriction.Rule) { r.Actions = permission.ServerOnly() })},
		"remove the repeats":         {rule(func(r *restriction.Rule) { r.Except = make([]role.Name, 5000) })},
		"no room for fact":           facts, "no room for restriction": rules,
		"cannot name a fact|one line": {DefineFact("Recent", ""), DefineFact("a", "\n")},
		`named in the restriction "edit-window"|did you mean "timeout"?|use 0 to 100|built in`: {DeleteFact("recent"), DeleteRestriction("timout"), SetRank("vip", -1), DeleteAction("AddLinks")},
		`takes no "name"|takes no "rank"|takes no "description"|takes no "restriction"`: {
			{Op: OpSetRank, Name: "a"}, {Op: OpDefineFact, Rank: 1}, {Op: OpDeleteFact, Description: "a"}, {Op: OpGrant, Restriction: new(restriction.Rule)}},
	} {
		_, err := p.With(changes...)
		wantText(t, fmt.Sprint(err), strings.Split(want, "|")...)
	}
}

func TestFactsAndTargetsDoNotAllocate(t *testing.T) {
	p := restricted(t)
	az := New(p)
	for name, check := range map[string]func() bool{
		"facts": func() bool {
			return az.Allowed(Given(Given(member, "recent"), "recent"), permission.UpdateMessage, Message{general, "bond"})
		},
		"target": func() bool {
			return az.Allowed(admin, permission.BanChannelMember, Target{Channel: general, Who: member})
		},
		"app": func() bool { return az.Allowed(admin, permission.MuteUser, &Target{Who: bond}) },
		"whole": func() bool {
			s := Given(member, "recent")
			return p.Capabilities(s, general).Has("update-own-message") && p.CheckSend(s, general, Content{}) == nil && p.Audience(permission.ReadChannel, general).Includes(s)
		},
	} {
		if allocs := testing.AllocsPerRun(20, func() { check() }); allocs != 0 || !check() {
			t.Errorf("%s: %v allocations, right answer %v", name, allocs, check())
		}
	}
}

func TestCornersOfRestrictionsAndRanks(t *testing.T) {
	frozen, byAnonymous := general, general
	frozen.Frozen, byAnonymous.CreatedBy = true, "anon"
	user := User{ID: "u"}
	for name, tc := range map[string]struct {
		changes []Change
		Request
		want Reason
	}{
		"a restriction of UseFrozenChannel keeps the channel frozen": {
			[]Change{Grant(messaging, role.User, "create-message", "use-frozen-channel"),
				SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{permission.UseFrozenChannel}})},
			Request{Subject: user, Action: permission.CreateMessage, Resource: frozen}, ReasonRestricted,
		},
		"an anonymous user has no creator's rank": {
			[]Change{Grant(messaging, role.User, "ban-channel-member"), SetRank(role.User, 20)},
			Request{Subject: user, Action: permission.BanChannelMember, Resource: Target{Channel: byAnonymous, Who: User{ID: "anon", Role: role.Anonymous}}}, ReasonGranted,
		},
		"a new role does not inherit a deleted one's rank": {
			[]Change{CreateRole("old"), SetRank("old", 90), DeleteRole("old"), CreateRole("new"), Grant(messaging, "new", "ban-channel-member")},
			Request{Subject: User{ID: "n", Role: "new"}, Action: permission.BanChannelMember, Resource: Target{Channel: general, Who: User{ID: "a", Role: role.Admin}}}, ReasonOutranked,
		},
	} {
		if d := must(t, DefaultPolicy(), tc.changes...).Explain(tc.Subject, tc.Action, tc.Resource); d.Reason != tc.want {
			t.Errorf("%s: %s", name, d)
		}
	}
}
