package chatperm_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// twins is a policy with the model that has had the same history.
type twins struct {
	p *Policy
	m *model
}

func drawTwins(t *rapid.T) twins {
	w, _ := twins{DefaultPolicy(), newModel()}.with(t, policytest.Start(t)...)
	if policytest.Rarely(t) {
		w, _ = w.with(t, policytest.Bulk(t))
	}
	return w.evolve(t, policytest.Pick(t, 5, 30, 30))
}

func (w twins) evolve(t *rapid.T, batches int) twins {
	for range batches {
		w, _ = w.with(t, policytest.BatchFor(t, w.p)...)
	}
	return w
}

// with returns both after a batch, or as they are if both refuse it.
func (w twins) with(t rapid.TB, changes ...Change) (_ twins, accepted bool) {
	p, err := w.p.With(changes...)
	m := w.m.with(changes)
	if (err == nil) != (m != nil) {
		t.Fatalf("With(%v) = %v, and the model disagrees", changes, err)
	}
	if err != nil {
		return w, false
	}
	return twins{p, m}, true
}

// agree holds every way of asking about one request to the model.
func (w twins) agree(t rapid.TB, r Request) Reason {
	f, d := partsOf(r), w.p.Explain(r.Subject, r.Action, r.Resource)
	want := w.m.decideParts(f, r.Action)
	if d.Reason != want {
		t.Fatalf("the model says %s, and Explain %s: %v\n%s", want, d.Reason, d, show(r))
	}
	for call, got := range map[string]bool{
		"Explain":          d.Allowed,
		"Allowed":          allowed(w.p, r),
		"Allowed, wrapped": w.p.Allowed(Given(Given(r.Subject)), r.Action, r.Resource), // which no shortcut takes
		"Audience":         w.p.Audience(r.Action, r.Resource).Includes(r.Subject),
		"FilterSubjects":   len(FilterSubjects(w.p, nil, []Subject{r.Subject}, r.Action, r.Resource)) == 1,
		"FilterResources":  len(FilterResources(w.p, nil, r.Subject, r.Action, []Resource{r.Resource}, nil)) == 1,
	} {
		if got != allows(want) {
			t.Fatalf("the model says %s, and %s %t: %s", want, call, got, show(r))
		}
	}
	if fault := w.m.faultIn(d, f); fault != "" {
		t.Fatalf("%s: %s\n%s", fault, asJSON(d), show(r))
	}
	return want
}

func asJSON(v any) string {
	data, err := json.Marshal(v)
	if err != nil {
		return err.Error()
	}
	return string(data)
}

// show gives a request as JSON if it can, since pointers would hide its parts.
func show(r Request) string {
	if data, err := r.MarshalJSON(); err == nil {
		return string(data)
	}
	return fmt.Sprintf("%+v", r)
}

// isCapped reports whether only the ceiling stands in the way.
func (m *model) isCapped(f parts, action permission.Action) bool {
	free := *m
	free.noCeiling = true
	return f.team != "" && allows(free.decideParts(f, action)) && !allows(m.decideParts(f, action))
}

// faultIn says what is false in the evidence of a decision whose reason is right.
func (m *model) faultIn(d Decision, f parts) string {
	if oneOf(d.Reason, ReasonInvalid, ReasonServer) {
		return ""
	}
	switch {
	case d.OtherTeam != (!f.sameTeam() || f.targetIsOutside()):
		return "wrong OtherTeam"
	case d.Reason == ReasonRestricted && d.Restriction != m.restriction(f, d.Action):
		return "wrong restriction"
	case f.target != nil && (d.Rank != m.rank(f) || d.TargetRank != m.targetRank(f)):
		return "wrong ranks"
	case m.isCapped(f, d.Action) && !strings.Contains(d.Detail, "ceiling"):
		return "no word of the ceiling"
	case f.team == "" && strings.Contains(d.Detail, "ceiling"):
		return "a ceiling without a team"
	case !oneOf(d.Reason, ReasonGranted, ReasonRevoked):
		return ""
	}
	action, layers := f.decidedAs(d.Action), m.layers(f.place, d.Role, d.Permission)
	switch {
	case !slices.Contains(f.roles(), d.Role):
		return "the role does not count"
	case !slices.Contains(usable(action, f.owns(m.actions[action].OwnerOf), f.sameTeam()), d.Permission):
		return "the permission does not apply"
	case m.holds(f.place, d.Role, d.Permission, true) != d.Allowed || !m.holds(f.place, d.Role, d.Permission, false):
		return "the permission did not decide"
	}
	want := Decision{Scope: layers[len(layers)-1].scope}
	switch {
	case !d.Allowed:
		want.Modifier = grant.Revoke(d.Permission)
	case !holdsModifiers(layers[0].scope) && !slices.ContainsFunc(layers, func(l layer) bool { return l.revokes }):
		want.Scope = layers[0].scope // the modifiers only repeat it
	default:
		want.Modifier = grant.Add(d.Permission)
	}
	if d.Scope != want.Scope || d.Modifier != want.Modifier {
		return "wrong layer"
	}
	return ""
}

func TestDecisionsAgreeWithTheModel(t *testing.T) {
	seen := map[Reason]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		for _, r := range policytest.Requests(t, w.p, 200) {
			seen[w.agree(t, r)]++
		}
	})
	// Without this, a poor generator would let every law pass unseen.
	wantOften(t, seen, 15, 10)
}

// Any later restriction compiles them all afresh, and so would hide a name that they had missed.
func TestRestrictionsCoverLaterNames(t *testing.T) {
	seen := map[Op]int{}
	rapid.Check(t, func(t *rapid.T) {
		w, _ := twins{DefaultPolicy(), newModel()}.with(t, policytest.Start(t)...)
		rule := policytest.Rule(t)
		rule.Writes = !rule.All
		w, _ = w.with(t, SetRestriction(rule))
		for range 5 {
			changes, accepted := policytest.NameBatch(t), false
			w, accepted = w.with(t, changes...)
			for i := 0; accepted && i < 12; i++ {
				r := policytest.RequestAbout(t, policytest.Pick(t, changes...))
				if r.Subject = Given(r.Subject, rule.When...); w.agree(t, r) == ReasonRestricted {
					seen[changes[0].Op]++
				}
			}
		}
	})
	wantOften(t, seen, 3, 10)
}

// wantOften fails unless there were so many outcomes, and each came up at least so often.
func wantOften[K comparable](t *testing.T, seen map[K]int, outcomes, least int) {
	t.Helper()
	t.Log(seen)
	for _, n := range seen {
		if n >= least {
			outcomes--
		}
	}
	if outcomes > 0 {
		t.Errorf("%d outcomes came up less than %d times: %v", outcomes, least, seen)
	}
}

func TestCapabilitiesAgreeWithTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		for _, r := range policytest.Requests(t, w.p, 25) {
			if c := placeOf(r.Resource).channel; c != nil {
				got := w.p.Capabilities(r.Subject, *c).With(Switches{Cooldown: true}).Names()
				if diff := cmp.Diff(w.m.capabilities(r.Subject, *c), got); diff != "" {
					t.Fatalf("%s:\n%s", show(r), diff)
				}
			}
		}
	})
}

// outcome returns the reason of a denial, the code of a problem, or "" for nil.
func outcome(err error) string {
	if denied := new(DeniedError); errors.As(err, &denied) {
		return string(denied.Decision.Reason)
	}
	if problem := (Problem{}); errors.As(err, &problem) {
		return string(problem.Code)
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

func TestCheckAssignAgreesWithTheModel(t *testing.T) {
	seen := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		for _, name := range []role.Name{role.Admin, role.Moderator, role.GlobalAdmin} {
			w, _ = w.with(t, Grant(scope.App(), name, permission.UpdateUserRole.ID(policytest.Pick[permission.Form](t, 0, 0, 0, 1, 2, 3))))
		}
		for range 150 {
			by, to, name := policytest.Assignment(t)
			got, want := outcome(w.p.CheckAssign(by, to, name)), w.m.assign(by, to, name)
			if seen[want]++; got != want {
				t.Fatalf("giving %q: got %q, and the model says %q\n%s", name, got, want, show(Request{by, "Assign", to}))
			}
		}
	})
	wantOften(t, seen, 12, 10)
}
