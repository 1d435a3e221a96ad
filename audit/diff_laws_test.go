package audit_test

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/table"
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
		s := policytest.Scope(t)
		action := policytest.Pick(t, append(policytest.ChannelActions, policytest.AppActions...)...)
		if len(diffs) > 0 && !policytest.Rarely(t) {
			d := policytest.Pick(t, diffs...)
			if action = d.Action; d.Scope != (scope.Scope{}) {
				s = policytest.Pick(t, append([]scope.Scope{d.Scope, d.Scope.In(policytest.Pick(t, policytest.Teams...))}, d.Except...)...)
			}
		}
		checkExact(t, before, after, diffs, placeOf(s), action, userRoles, channelRoles, nil)
	})
}

// One action and few roles, so that all four layers, the ceiling and the restrictions' roles meet.
func TestDiffIsExactWhereEverythingMeets(t *testing.T) {
	dj, typ, c := role.OfTeam("dj"), scope.ChannelType("messaging"), scope.Channel("messaging", "a")
	start := with(t, chatperm.DefaultPolicy(), chatperm.SetTeamRole("red", dj, 0), chatperm.SetTeamRole("blue", dj, 0), chatperm.DefineFact("muted", ""))
	places := []scope.Scope{typ, c, typ.In("red"), c.In("red"), typ.In("blue"), scope.Channel("messaging", "b").In("red")}
	rapid.Check(t, func(t *rapid.T) {
		action := policytest.Pick(t, permission.CreateMessage, permission.CreateMessage, permission.ReadDisabledChannel)
		name := func() role.Name {
			return policytest.Pick(t, role.User, role.User, role.ChannelMember, role.Guest, role.ChannelModerator, role.Admin, dj)
		}
		evolve := func(p *chatperm.Policy, n int) *chatperm.Policy {
			for range n {
				s := policytest.Pick(t, append(places, typ, scope.Channel("messaging", "b"))...)
				change := policytest.Pick(t, chatperm.Grant, chatperm.Revoke)(s, name(), action.ID(policytest.Pick[permission.Form](t, 0, 0, 0, 1, 2)))
				if policytest.Pick(t, false, false, false, false, true) {
					change = chatperm.SetRestriction(restriction.Rule{
						Name: policytest.Pick(t, "r1", "r2", "r3"), Actions: []permission.Action{policytest.Pick(t, action, action, permission.ReadChannel)},
						When: someOf[restriction.Fact](t, "muted"), Except: someOf(t, name(), name()), Only: someOf(t, name()),
					})
				}
				if next, err := p.With(change); err == nil {
					p = next
				}
			}
			return p
		}
		before := evolve(start, 14)
		after := evolve(before, policytest.Pick(t, 1, 3))
		if policytest.Pick(t, false, false, true) { // so that only the older policy names the action there
			after = with(t, before, chatperm.ResetGrants(policytest.Pick(t, c, c, c.In("red"), typ.In("red"))))
		}
		diffs := checkExamples(t, before, after)
		for _, s := range []scope.Scope{c.In("red"), policytest.Pick(t, places...), policytest.Pick(t, c.In("blue"), c.In("green"), c)} {
			checkExact(t, before, after, diffs, placeOf(s), action, []role.Name{"unknown", role.User, dj}, channelRoles[:3], []role.Name{role.User, role.Guest, role.Admin})
		}
	})
}

// Everyone may ban here, so that each change in the order of two roles must have its own line.
func TestDiffOfRanksIsExact(t *testing.T) {
	dj, c := role.OfTeam("dj"), chatperm.Channel{Type: "messaging", ID: "a", CreatedBy: "w"}
	start := with(t, chatperm.DefaultPolicy(), chatperm.CreateRole("agent"), chatperm.Grant(c.Scope().Base(), role.User, "ban-channel-member"),
		chatperm.SetTeamRole("red", dj, 30), chatperm.SetTeamRole("blue", dj, 65), chatperm.SetTeamRole("blue", "team/host", 60))
	names := []role.Name{"agent", role.Moderator, role.Admin, dj, "team/host"}
	rapid.Check(t, func(t *rapid.T) {
		evolve := func(p *chatperm.Policy) *chatperm.Policy {
			rank := policytest.Pick(t, 0, 30, 60, 61, 65, 100)
			return with(t, p, policytest.Pick(t, chatperm.SetRank(policytest.Pick(t, names[:3]...), rank), chatperm.SetTeamRole(policytest.Pick(t, "red", "blue"), dj, rank)))
		}
		before := evolve(evolve(start))
		after := evolve(before)
		diffs := checkExamples(t, before, after)
		for _, c.Team = range []string{"red", "blue"} {
			holder := func(id string, name role.Name) chatperm.Subject {
				return chatperm.WithTeamRoles(chatperm.User{ID: id, Teams: []string{c.Team}}, c.Team, name)
			}
			inTeam := slices.DeleteFunc(slices.Clone(names), func(name role.Name) bool { return name == "team/host" && c.Team == "red" })
			for _, name := range inTeam {
				for _, over := range inTeam {
					s, target := holder("u", name), chatperm.Target{Channel: c, Who: holder("v", over)}
					was, is := before.Allowed(s, permission.BanChannelMember, target), after.Allowed(s, permission.BanChannelMember, target)
					saysSo := func(d audit.Difference) bool {
						return d.Role == name && d.Over == over && d.Gains == is && (d.Team == "" || d.Team == c.Team)
					}
					if changed := was != is; changed != slices.ContainsFunc(diffs, saysSo) {
						t.Fatalf("in %s, %s over %s was %t and is %t: %v", c.Team, name, over, was, is, diffs)
					}
				}
			}
		}
	})
}

// Any request at all, with any number of roles, on targets, frozen channels and the like.
func TestTheDiffHidesNothing(t *testing.T) {
	changed := 0
	rapid.Check(t, func(t *rapid.T) {
		before := policytest.Policy(t)
		requests := policytest.Requests(t, before, 30)
		for range 4 {
			batch := policytest.BatchFor(t, before)
			after, err := before.With(batch...)
			if err != nil {
				continue
			}
			diffs := checkExamples(t, before, after)
			old, now := withAllFacts(t, before, after)
			for i := range len(requests) + 30 {
				r := policytest.RequestAbout(t, batch[i%len(batch)])
				if i < len(requests) {
					r = requests[i]
				}
				gains := now.Allowed(r.Subject, r.Action, r.Resource)
				if gains == old.Allowed(r.Subject, r.Action, r.Resource) || mistakesRole(old, now, r) {
					continue
				}
				if changed++; !slices.ContainsFunc(diffs, func(d audit.Difference) bool { return d.Gains == gains && bearsOn(d, old, now, r) }) {
					t.Fatalf("after %v, %s is %t, and none of %v says so", batch, r, gains, diffs)
				}
			}
			for i := 0; i < 10 && len(diffs) == 0; i++ {
				s, target, given := policytest.Assignment(t)
				r := chatperm.Request{Subject: s, Action: permission.BanUser, Resource: target}
				isAlike := (old.CheckAssign(s, target, given) == nil) == (now.CheckAssign(s, target, given) == nil)
				if isClient := table.Resolve(old, s, target).Obstacles&table.Malformed == 0; isClient && !isAlike && !mistakesRole(old, now, r) {
					t.Fatalf("no difference after %v, but in giving %s: %s", batch, given, r)
				}
			}
		}
	})
	if changed < 100 {
		t.Errorf("only %d requests were decided differently", changed)
	}
}

// mistakesRole reports whether just one policy takes a role of the target for a misspelling of its own.
func mistakesRole(old, now *chatperm.Policy, r chatperm.Request) bool {
	return (table.Resolve(old, r.Subject, r.Resource).Obstacles^table.Resolve(now, r.Subject, r.Resource).Obstacles)&table.BadTarget != 0
}

// bearsOn reports whether a line could be why a request is decided differently.
func bearsOn(d audit.Difference, old, now *chatperm.Policy, r chatperm.Request) bool {
	was, is := table.Resolve(old, r.Subject, r.Resource), table.Resolve(now, r.Subject, r.Resource)
	has := func(name role.Name) bool { return name == audit.Creator || was.Has(name) || is.Has(name) }
	switch {
	case d.Note || d.Gives != "":
		return false
	case d.Role == "":
		return d.Action == r.Action
	case d.Over != "":
		return was.OnTarget && has(d.Role)
	}
	isNeeded := d.Action == r.Action || was.Obstacles&table.Frozen != 0 && d.Action == permission.UseFrozenChannel ||
		was.Obstacles&table.Disabled != 0 && d.Action == permission.ReadDisabledChannel
	isAnonymous := was.Obstacles&table.Anonymous != 0 && d.Banned
	where := now.Explain(r.Subject, r.Action, r.Resource).Scope
	for _, team := range []*table.Team{was.Team, is.Team} {
		if team != nil {
			where = where.In(team.Name())
		}
	}
	if was.ChannelID != "" {
		where = scope.Channel(where.Type(), was.ChannelID).In(where.Team())
	}
	return isNeeded && (slices.ContainsFunc(rolesOf(d), has) || isAnonymous) && holdsAt(d, where)
}

func rolesOf(d audit.Difference) []role.Name {
	return slices.DeleteFunc(append([]role.Name{d.Role, d.With}, d.Also...), func(name role.Name) bool { return name == "" })
}

func holdsAt(d audit.Difference, where scope.Scope) bool {
	contains := func(s scope.Scope) bool {
		return s.Base() == where.Base() && (s.Team() == "" || s.Team() == where.Team()) && (s.ID() == "" || s.ID() == where.ID())
	}
	return contains(d.Scope) && !slices.ContainsFunc(d.Except, contains)
}

// withAllFacts gives each policy the other's facts. It then decides a request as it did without them.
func withAllFacts(t rapid.TB, before, after *chatperm.Policy) (old, now *chatperm.Policy) {
	add := func(p, from *chatperm.Policy) *chatperm.Policy {
		known := p.Facts()
		for name := range from.Facts() {
			if _, ok := known[name]; !ok {
				p = with(t, p, chatperm.DefineFact(name, ""))
			}
		}
		return p
	}
	return add(before, after), add(after, before)
}

func checkExamples(t rapid.TB, before, after *chatperm.Policy) []audit.Difference {
	diffs := audit.Diff(before, after)
	old, now := withAllFacts(t, before, after)
	for _, d := range diffs {
		r := d.Example
		target, onTarget := r.Resource.(chatperm.Target)
		allows := func(p *chatperm.Policy) bool {
			switch {
			case d.Gives != "":
				return p.CheckAssign(r.Subject, target, d.Gives) == nil
			case onTarget && d.Over == "" && p.Explain(r.Subject, r.Action, r.Resource).Reason == chatperm.ReasonOutranked:
				return true
			}
			return p.Allowed(r.Subject, r.Action, r.Resource)
		}
		lacksSecondGrant := d.For != "" && !allows(old) && !allows(now)
		if !d.Note && !lacksSecondGrant && (allows(now) != d.Gains || allows(old) == d.Gains) {
			t.Fatalf("%s: the example %s does not show it", d, r)
		}
	}
	return diffs
}

// checkExact fails unless the lines about an action at a place account for every changed
// decision there, and every claim of each line holds there. It tries each set of the extra roles.
func checkExact(t *rapid.T, before, after *chatperm.Policy, diffs []audit.Difference, where scope.Scope, action permission.Action, userRoles, channelRoles, extra []role.Name) {
	lines := slices.DeleteFunc(slices.Clone(diffs), func(d audit.Difference) bool { return d.Action != action || d.Disabled || !holdsAt(d, where) })
	before, after = withAllFacts(t, before, after)
	old, _ := before.Catalog().Action(action)
	now, _ := after.Catalog().Action(action)
	shown, factSets, roleSets := make([]audit.Reach, len(lines)), factSets(after), [][]role.Name{nil}
	for _, name := range extra {
		for _, set := range roleSets {
			roleSets = append(roleSets, append(slices.Clip(set), name))
		}
	}
	check := func(r trial) {
		gains := r.allowedBy(after)
		if gains == r.allowedBy(before) {
			return
		}
		has := func(name role.Name) bool { return slices.Contains(r.roles, name) }
		in, covered := r.situation(old)|r.situation(now), false
		for i, d := range lines {
			hasAll := !slices.ContainsFunc(rolesOf(d), func(name role.Name) bool { return !has(name) })
			if hasAll && d.MaskedBy != "" && has(d.MaskedBy) && len(r.roles) == 2 {
				t.Fatalf("%s, but %s is now %t", d, r, gains)
			}
			// A redefined action may bar all of an anonymous member's roles at once.
			anonymous := r.roles[0] == role.Anonymous
			if (d.Reach&in != 0 || anonymous) && (d.Gains == gains || old != now && anonymous) {
				// Where it takes three roles or more, a line names only one way.
				covered = covered || hasAll || len(d.Also) > 0 && slices.ContainsFunc(rolesOf(d), has)
				if hasAll {
					shown[i] |= in
				}
			}
		}
		if !covered {
			t.Fatalf("%s is now %t, and none of %v says so", r, gains, lines)
		}
	}
	for _, r := range trials(where, action, userRoles, channelRoles) {
		for _, roles := range roleSets {
			for _, facts := range factSets {
				asked := r.given(facts...)
				asked.Subject, asked.roles = chatperm.WithRoles(asked.Subject, roles...), slices.Concat(r.roles, roles)
				check(asked)
			}
		}
	}
	d := cmp.Or(now, old)
	// No one owns a resource of the other level, and a user is never in another team than itself.
	ownable := d.OwnerOf.InApp() == where.IsApp() && d.OwnerOf != ownership.User && old.OwnerOf == now.OwnerOf
	for i, l := range lines {
		wasTried := !l.Extra && l.For == "" && (l.With == "" || len(extra) > 0) && (slices.Contains(slices.Concat(userRoles, channelRoles, extra), l.Role))
		isOnOneself := where.Team() != "" && d.OwnerOf == ownership.User // which takes a target
		if wasTried && !isOnOneself && (shown[i] == 0 || ownable && l.Reach&^shown[i] != 0) {
			t.Fatalf("at %s only %v bears out %s", where, shown[i], l)
		}
	}
}
