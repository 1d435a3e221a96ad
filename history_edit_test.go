package chatperm_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
)

// meaning lists all that a policy holds, less the way that its modifiers are written.
func meaning(p *Policy) map[string]string {
	all := map[string]string{}
	for c := range p.Changes() {
		if c.Op != OpSetModifiers {
			data, _ := json.Marshal(c)
			all[string(data)] = "set"
		}
		for name, list := range c.Modifiers {
			for _, m := range list {
				if key := c.Scope.String() + " " + string(name) + " " + string(m.ID()); all[key] == "" || m.Revokes() {
					all[key] = string(m)
				}
			}
		}
	}
	return all
}

func TestEditsLeadThereAndBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.WithTests(t, policytest.Policy(t))
		q := policytest.Pick(t, policytest.Evolve(t, p, 6), policytest.Policy(t))
		var edits []Edit
		if data, err := json.Marshal(p.EditsTo(q)); err != nil || json.Unmarshal(data, &edits) != nil {
			t.Fatalf("no round trip for %s: %v", data, err)
		}
		var there, back []Change
		for _, e := range edits {
			there, back = append(there, e.New), append(back, e.Old)
		}
		slices.Reverse(back)
		for _, trip := range []struct {
			from, to *Policy
			changes  []Change
		}{{p, q, there}, {q, p, back}} {
			got, err := trip.from.With(trip.changes...)
			if err != nil {
				t.Fatalf("%v\n%v", err, trip.changes)
			}
			if diff := cmp.Diff(meaning(trip.to), meaning(got)); diff != "" {
				t.Fatalf("%v\n%s", trip.changes, diff)
			}
			if left := got.EditsTo(trip.to); len(left) > 0 {
				t.Fatalf("edits between equal policies: %v", left)
			}
		}
	})
}
