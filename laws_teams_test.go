package chatperm_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// countsRanksOf reports whether the request is on a user across the app, who has roles
// in the team. That is the one way in which a team's rules reach beyond it.
func (f parts) countsRanksOf(team string) bool {
	return f.target != nil && f.channel == nil && f.team == "" &&
		slices.Contains(f.target.user.Teams, team) && len(f.target.extra[team]) > 0
}

// requestsAbout draws requests that the changes bear on, and some for the rest of p.
func requestsAbout(t *rapid.T, p *Policy, changes []Change, n int) []Request {
	requests := policytest.Requests(t, p, n/4)
	for len(changes) > 0 && len(requests) < n {
		requests = append(requests, policytest.RequestAbout(t, policytest.Pick(t, changes...)))
	}
	return requests
}

// movedTo returns the changes as if another team, or the operator, had made them.
func movedTo(team string, changes []Change) []Change {
	changes = slices.Clone(changes)
	for i, c := range changes {
		if changes[i].Scope = c.Scope.In(team); c.Scope == (scope.Scope{}) {
			changes[i].Scope, changes[i].Team = c.Scope, team
		}
	}
	return changes
}

func TestATeamChangesNothingOutsideIt(t *testing.T) {
	changedInside := 0
	rapid.Check(t, func(t *rapid.T) {
		p, team := policytest.Policy(t), policytest.Pick(t, policytest.Teams...)
		q, changes := p, []Change(nil)
		for range 8 {
			batch := policytest.TeamBatch(t, team)
			if next, err := q.With(batch...); err == nil {
				q, changes = next, append(changes, batch...)
			}
		}
		for _, r := range requestsAbout(t, q, slices.Concat(changes, movedTo(policytest.Pick(t, policytest.Teams...), changes), movedTo("", changes)), 80) {
			switch f := partsOf(r); {
			case f.team == team && allowed(p, r) != allowed(q, r):
				changedInside++
			case f.team != team && !f.countsRanksOf(team):
				before, after := p.Explain(r.Subject, r.Action, r.Resource), q.Explain(r.Subject, r.Action, r.Resource)
				if after.Revision = before.Revision; asJSON(before) != asJSON(after) || allowed(p, r) != allowed(q, r) {
					t.Fatalf("%v changed %s\nfrom %s\nto %s", changes, show(r), asJSON(before), asJSON(after))
				}
			}
		}
	})
	wantOften(t, map[string]int{"changed inside": changedInside}, 1, 30)
}

// Few random modifiers turn a decision. These are all for ordinary members, in a team that may be large.
func TestATeamsEveryStepAgreesWithTheModel(t *testing.T) {
	seen := map[Reason]int{}
	rapid.Check(t, func(t *rapid.T) {
		w, team := twins{DefaultPolicy(), newModel()}, policytest.Teams[0]
		if policytest.Pick(t, true, false) {
			w, _ = w.with(t, policytest.Bulk(t))
		}
		for range 6 {
			c := Channel{Type: "messaging", ID: policytest.Pick(t, "a", "b"), Team: team}
			s, action := policytest.Pick(t, c.Scope(), c.Scope().Base()).In(team), policytest.Pick(t, permission.AddLinks, permission.TruncateChannel)
			w, _ = w.with(t, policytest.Pick(t, Grant, Revoke, Inherit)(s, policytest.Pick(t, role.User, role.ChannelMember), action.ID(permission.Plain)))
			for _, c.ID = range []string{"a", "b"} {
				seen[w.agree(t, Request{c.Member(User{ID: "u", Teams: []string{team}}, ""), action, c})]++
			}
		}
	})
	wantOften(t, seen, 3, 30)
}

// readsBack holds the calls that read a scope and its team to the model.
func (w twins) readsBack(t rapid.TB, s scope.Scope) {
	got, err := w.p.Grants(s)
	if (err != nil) != (w.m.grants[s.Base()] == nil) {
		t.Fatalf("Grants(%s): %v", s, err)
	}
	if err != nil {
		return
	}
	if diff := cmp.Diff(w.m.worksOut(s), got); diff != "" {
		t.Fatalf("Grants(%s):\n%s", s, diff)
	}
	if mods, _ := w.p.Modifiers(s); !cmp.Equal(mods, w.m.written(s)) {
		t.Fatalf("Modifiers(%s) = %v, want %v", s, mods, w.m.written(s))
	}
	if got, want := w.p.TeamRoles(s.Team()), w.m.rolesOf(s.Team()); !maps.Equal(got, want) {
		t.Fatalf("TeamRoles(%q) = %v, want %v", s.Team(), got, want)
	}
	if got, want := w.p.TeamScopes(s.Team()), w.m.scopesOf(s.Team()); !slices.Equal(got, want) {
		t.Fatalf("TeamScopes(%q) = %v, want %v", s.Team(), got, want)
	}
	if got, want := slices.Collect(w.p.Teams()), w.m.teams(); !slices.Equal(got, want) || table.Of(w.p).NumTeams() != len(want) {
		t.Fatalf("Teams() = %q and NumTeams() = %d, want %q", got, table.Of(w.p).NumTeams(), want)
	}
}

func TestPoliciesReadBackAsTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		scopes := append(slices.SortedFunc(maps.Keys(w.m.modifiers), scope.Scope.Compare), policytest.Scope(t))
		for range 4 {
			s := policytest.Pick(t, scopes...)
			w.readsBack(t, s.In(policytest.Pick(t, s.Team(), s.Team(), policytest.Teams[0])))
		}
		if diff := cmp.Diff(w.m.state(), newModel().with(slices.Collect(w.p.Changes())).state()); diff != "" {
			t.Fatalf("Changes leads elsewhere:\n%s", diff)
		}
		other := w.evolve(t, 5)
		if policytest.Rarely(t) {
			other = drawTwins(t)
		}
		if diff := cmp.Diff(w.m.state(), other.m.with(other.p.ChangesTo(w.p)).state()); diff != "" {
			t.Fatalf("ChangesTo leads elsewhere:\n%s", diff)
		}
	})
}

// isWithin reports whether one of the scopes stands for the request, as Applied.Scopes has it.
func (f parts) isWithin(scopes []scope.Scope) bool {
	return slices.ContainsFunc(scopes, func(s scope.Scope) bool {
		return oneOf(s.In(""), f.scope(), f.scope().Base()) && (oneOf(s.Team(), "", f.team) || f.countsRanksOf(s.Team()))
	})
}

func TestAppliedCoversEveryChangedDecision(t *testing.T) {
	seen := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		for range 6 {
			changes := policytest.BatchFor(t, w.p)
			next, accepted := w.with(t, changes...)
			if !accepted {
				continue
			}
			a := Applied{Old: w.p, New: next.p}
			if policytest.Rarely(t) { // as from a store, with no memory in common
				a.New = must(t, DefaultPolicy(), slices.Collect(next.p.Changes())...)
			}
			scopes := slices.Collect(a.Scopes())
			for _, r := range requestsAbout(t, next.p, changes, 24) {
				f := partsOf(r)
				if c := f.channel; c != nil && w.m.grants[c.Scope().Base()] != nil && a.Touches(*c) != f.isWithin(scopes) {
					t.Fatalf("after %v, Touches(%+v) = %t, and the scopes are %v", changes, *c, a.Touches(*c), scopes)
				}
				if allows(w.m.decide(r)) == allows(next.m.decide(r)) {
					continue
				}
				if seen[string(changes[0].Op)]++; !f.isWithin(scopes) {
					t.Fatalf("%v changed a decision outside %v: %s", changes, scopes, show(r))
				}
			}
			w = next
		}
	})
	wantOften(t, seen, 6, 3)
}
