package chatperm_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// meaning is the slow twin of edits: it gives the value of each thing that is not as by default.
func meaning(p *Policy) map[string]string {
	all := map[string]string{}
	for c := range p.Changes() {
		key := fmt.Sprint(c.Op, " ", c.Scope, " ", c.Team, " ", c.Role, " ", c.Name)
		switch {
		case c.Action != nil:
			key += string(c.Action.Name)
		case c.Restriction != nil:
			key += c.Restriction.Name
		}
		if c.Op != OpSetGrants && c.Op != OpSetModifiers {
			data, _ := json.Marshal(c)
			all[key] = string(data)
		}
		for name, ids := range c.Grants {
			defaults := builtin.Grants(c.Scope)[name]
			for _, id := range slices.Concat(ids, defaults) {
				if slices.Contains(ids, id) != slices.Contains(defaults, id) {
					all[cellKey(c.Scope, name, id)] = "not as by default"
				}
			}
		}
		for name, list := range c.Modifiers {
			for _, m := range list {
				if key := cellKey(c.Scope, name, m.ID()); all[key] == "" || m.Revokes() {
					all[key] = string(m)
				}
			}
		}
	}
	return all
}

func cellKey(s scope.Scope, name role.Name, id permission.ID) string {
	return fmt.Sprint("cell ", s, " ", name, " ", id)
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

func TestEditsCostWhatDiffers(t *testing.T) {
	cost := func(channels int) float64 {
		var changes []Change
		for i := range channels {
			changes = append(changes, Revoke(scope.Channel("team", fmt.Sprint(i)), role.User, "add-links"))
		}
		p, _ := DefaultPolicy().With(changes...)
		q, err := p.With(CreateRole("new"), Grant(scope.ChannelType("team"), "new", "add-links"), ResetGrants(scope.Channel("team", "7")))
		if edits := p.EditsTo(q); len(edits) != 3 {
			t.Fatalf("got %v, %v", edits, err)
		}
		return testing.AllocsPerRun(1, func() { p.EditsTo(q) })
	}
	if few, many := cost(10), cost(5000); many > 1.5*few {
		t.Errorf("%v allocations with few channels, and %v with many", few, many)
	}
}
