package chatperm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/policyfile"
)

func document(t rapid.TB, p *Policy) string {
	var b strings.Builder
	if err := policyfile.Write(&b, p); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// pair draws two policies that share memory, or have nothing to do with each other.
func pair(t *rapid.T) (p, q *Policy) {
	p = policytest.Policy(t)
	if policytest.Pick(t, true, true, false) {
		return p, policytest.Evolve(t, p, 4)
	}
	return p, policytest.Policy(t)
}

func TestChangesToLeadsThere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, q := pair(t)
		p, q = policytest.WithTests(t, p), policytest.WithTests(t, q)
		az := New(p)
		before, changes := az.Status().Fingerprint, p.ChangesTo(q)
		if err := az.Apply(t.Context(), changes...); err != nil || document(t, az.Policy()) != document(t, q) || len(az.Policy().ChangesTo(q)) > 0 {
			t.Fatalf("%v: %v", changes, err)
		}
		same, after := document(t, p) == document(t, q), az.Status().Fingerprint
		if (len(changes) == 0) != same || (before == after) != same || after != New(q).Status().Fingerprint {
			t.Fatalf("same documents: %t; fingerprints %s and %s; changes %v", same, before, after, changes)
		}
	})
}

func TestChangesToCarriesEachFieldOfARestriction(t *testing.T) {
	seen := map[int]int{}
	rapid.Check(t, func(t *rapid.T) {
		start, rule := must(t, DefaultPolicy(), policytest.Start(t)...), policytest.Rule(t)
		p, err := start.With(SetRestriction(rule))
		for field, variant := range policytest.Variants(t, rule) {
			q, other := start.With(SetRestriction(variant))
			if err != nil || other != nil || asJSON(p.Restrictions()) == asJSON(q.Restrictions()) {
				continue
			}
			if seen[field]++; asJSON(must(t, p, p.ChangesTo(q)...).Restrictions()) != asJSON(q.Restrictions()) {
				t.Fatalf("%v does not lead from %s to %s", p.ChangesTo(q), asJSON(rule), asJSON(variant))
			}
		}
	})
	wantOften(t, seen, 10, 3)
}

func TestChangesToAtTheLimits(t *testing.T) {
	p, q := policytest.AtTheLimits(t, "a"), policytest.AtTheLimits(t, "b")
	if document(t, must(t, p, p.ChangesTo(q)...)) != document(t, q) {
		t.Error("the documents differ")
	}
	if _, err := p.With(p.ChangesTo(nil)...); err == nil {
		t.Error("a batch led to the empty policy")
	}
}

func TestScopesAreNoWiderThanTheChange(t *testing.T) {
	var many []Change
	for i := range 3000 {
		many = append(many, Revoke(Channel{Type: "team", ID: fmt.Sprint(i)}.Scope(), "user", "add-links"))
	}
	p, one := must(t, DefaultPolicy(), many...), many[7].Scope
	for _, tc := range []struct {
		want    string
		changes []Change
	}{
		{"[team:7]", []Change{ResetGrants(one)}},
		{"[team:7]", []Change{CreateRole("a"), Grant(one, "a", "add-links")}},
		{fmt.Sprint(p.Scopes()), []Change{SetRank("user", 20)}},
		{"[]", []Change{CreateRole("a"), many[9]}},
		{"[red/team:7]", []Change{Grant(one.In("red"), "guest", "add-links")}},
		{"[red/team]", []Change{Grant(one.In("red"), "guest", "add-links"), Revoke(one.Base().In("red"), "user", "add-links")}},
		{"[messaging]", []Change{Grant(messaging, "guest", "add-links"), Grant(general.Scope(), "guest", "pin-message")}},
	} {
		q := must(t, p, tc.changes...)
		reread := must(t, DefaultPolicy(), slices.Collect(q.Changes())...)
		for _, q := range []*Policy{q, reread} {
			if got := fmt.Sprint(slices.Collect(Applied{Old: p, New: q}.Scopes())); got != tc.want {
				t.Errorf("%v: got %s", tc.changes, got)
			}
		}
	}
}
