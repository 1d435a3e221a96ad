package chatperm_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestMain(m *testing.M) { policytest.Main(m) }

func allowed(p *Policy, r Request) bool { return p.Allowed(r.Subject, r.Action, r.Resource) }

// dump is all that a policy holds, as text.
func dump(t rapid.TB, p *Policy) string {
	data, err := json.Marshal(slices.Collect(p.Changes()))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func must(t rapid.TB, p *Policy, changes ...Change) *Policy {
	t.Helper()
	next, err := p.With(changes...)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// A machine takes an Authorizer and the model through the same history.
type machine struct {
	az       *Authorizer
	model    *model
	requests []Request // the newest last
	past     []twins
}

func TestStateMachine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{az: New(DefaultPolicy()), model: newModel()}
		m.apply(t, policytest.Start(t)...)
		m.requests = policytest.Requests(t, m.az.Policy(), 30)
		t.Repeat(rapid.StateMachineActions(m))
		for _, old := range m.past {
			for _, r := range m.requests[:10] {
				if allowed(old.p, r) != allows(old.m.decide(r)) {
					t.Fatalf("revision %d changed its answer to %s", old.p.Revision(), show(r))
				}
			}
		}
	})
}

// apply also swaps the oldest requests for some that the batch bears on.
func (m *machine) apply(t *rapid.T, changes ...Change) (before, after *Policy) {
	before, want := m.az.Policy(), m.model.with(changes)
	held := slices.Collect(before.Changes())
	err := m.az.Apply(t.Context(), changes...)
	after = m.az.Policy()
	switch {
	case (err == nil) != (want != nil):
		t.Fatalf("Apply(%v) = %v, and the model disagrees", changes, err)
	case !reflect.DeepEqual(slices.Collect(before.Changes()), held):
		t.Fatalf("%v changed an old snapshot", changes)
	case err != nil && after != before:
		t.Fatalf("the refused batch %v changed the policy", changes)
	case err == nil:
		m.past, m.model = append(m.past, twins{before, m.model}), want
		for range min(3, len(m.requests)) {
			m.requests = append(m.requests[1:], policytest.RequestAbout(t, policytest.Pick(t, changes...)))
		}
	}
	return before, after
}

func (m *machine) Batch(t *rapid.T) {
	changes := policytest.BatchFor(t, m.az.Policy())
	for range policytest.Pick(t, 0, 0, 1, 3) {
		changes = append(changes, policytest.Batch(t)...)
	}
	m.apply(t, changes...)
}

// aim draws a change's arguments so that they bear on one of the requests.
func (m *machine) aim(t *rapid.T) (scope.Scope, role.Name, permission.ID) {
	r := policytest.Pick(t, m.requests...)
	f := partsOf(r)
	if f.user == nil || !allIn(m.model.actions, []permission.Action{r.Action}) || f.scope().Validate() != nil {
		t.Skip()
	}
	name := policytest.Pick(t, append(f.roles(), role.User)...)
	return policytest.Pick(t, f.scope(), f.scope().Base()).In(policytest.Pick(t, "", f.team)), name, r.Action.ID(policytest.Pick[permission.Form](t, 0, 0, 1, 2, 3))
}

func (m *machine) GrantNeverTakesAway(t *rapid.T) {
	s, name, id := m.aim(t)
	before, after := m.apply(t, Grant(s, name, id))
	for _, r := range m.requests {
		if allowed(before, r) && !allowed(after, r) {
			t.Fatalf("granting %s took away %v", id, r)
		}
	}
}

func (m *machine) RevokeNeverGives(t *rapid.T) {
	s, name, id := m.aim(t)
	before, after := m.apply(t, Revoke(s, name, id))
	for _, r := range m.requests {
		if !allowed(before, r) && allowed(after, r) {
			t.Fatalf("revoking %s gave %v", id, r)
		}
	}
}

func (m *machine) RestrictionNeverAllows(t *rapid.T) {
	rule := policytest.Rule(t)
	if _, replaces := m.model.rules[rule.Name]; replaces {
		t.Skip()
	}
	before, after := m.apply(t, SetRestriction(rule))
	for _, r := range m.requests {
		if !allowed(before, r) && allowed(after, r) {
			t.Fatalf("%v gave %v", rule, r)
		}
	}
}

func (m *machine) ModifierTouchesNoOtherChannel(t *rapid.T) {
	s := policytest.ChannelScope(t)
	before, after := m.apply(t, SetModifiers(s, policytest.Modifiers(t)))
	for _, r := range m.requests {
		if partsOf(r).scope() != s && allowed(before, r) != allowed(after, r) {
			t.Fatalf("modifiers of %s changed %v", s, r)
		}
	}
}

func (m *machine) RecreatedStartsClean(t *rapid.T) {
	news := scope.ChannelType("news")
	if before, after := m.apply(t, DeleteChannelType("news"), CreateChannelType("news")); after != before {
		fresh := must(t, after, ResetGrants(news))
		if dump(t, after) != dump(t, fresh) || slices.ContainsFunc(slices.Collect(after.ModifiedChannels()), func(s scope.Scope) bool { return s.Base() == news }) {
			t.Fatalf("the new type inherited something: %s", dump(t, after))
		}
	}
	name := policytest.Pick(t, policytest.CustomRoles...)
	if before, after := m.apply(t, DeleteRole(name), CreateRole(name)); after != before {
		for _, r := range after.Roles() {
			if r.Name == name && len(r.Scopes) > 0 {
				t.Fatalf("the new role has grants in %v", r.Scopes)
			}
		}
	}
}

func (m *machine) ReadsBack(t *rapid.T) {
	p := m.az.Policy()
	twins{p, m.model}.readsBack(t, policytest.Scope(t))
	var stored []Change
	if err := json.Unmarshal([]byte(dump(t, p)), &stored); err != nil {
		t.Fatal(err)
	}
	rebuilt := must(t, DefaultPolicy(), stored...)
	for _, r := range m.requests {
		if allowed(rebuilt, r) != allowed(p, r) {
			t.Fatalf("a policy rebuilt from Changes differs on %v", r)
		}
	}
}

// Check holds after every step.
func (m *machine) Check(t *rapid.T) {
	for _, r := range m.requests[len(m.requests)-5:] {
		if want := (twins{m.az.Policy(), m.model}).agree(t, r); m.az.Allowed(r.Subject, r.Action, r.Resource) != allows(want) {
			t.Fatalf("the model says %s, unlike the Authorizer: %s", want, show(r))
		}
	}
}

// Every action, role and default grant, where the state machine samples a few.
func TestDefaultsAgreeWithTheModel(t *testing.T) {
	p, m := DefaultPolicy(), newModel()
	for _, typ := range builtin.ChannelTypes() {
		for _, d := range p.Catalog().Actions() {
			for _, name := range builtin.Roles() {
				for _, c := range []Channel{{CreatedBy: "u"}, {Team: "red"}, {Frozen: true}} {
					c.Type, c.ID = typ, "c"
					s := c.Member(User{ID: "u", Role: name}, name)
					for _, on := range []Resource{c, Message{c, "u"}, AppResource{Owner: c.CreatedBy, Team: c.Team}} {
						r := Request{s, d.Name, on}
						if want := m.decide(r); allowed(p, r) != (want == ReasonGranted) {
							t.Fatalf("%v: the model says %s", r, want)
						}
					}
				}
			}
		}
	}
}

// A long list takes the halving search that short ones skip.
func TestEveryModifierOfALongList(t *testing.T) {
	c := Channel{Type: "messaging", ID: "c"}
	mods, want := grant.Modifiers{}, map[permission.Action]bool{}
	for i, d := range permission.Builtin().Actions() {
		if d.Level == permission.ChannelLevel {
			want[d.Name] = i%3 != 0
			for _, name := range builtin.Roles()[:2+i%8] {
				mods[name] = append(mods[name], grant.Add(d.Name.ID(permission.Plain)))
			}
			if !want[d.Name] {
				mods[role.Guest] = append(mods[role.Guest], grant.Revoke(d.Name.ID(permission.Plain)))
			}
		}
	}
	p := must(t, DefaultPolicy(), SetModifiers(c.Scope(), mods))
	for action, want := range want {
		if got := p.Allowed(User{ID: "u", Role: role.Guest}, action, c); got != want {
			t.Errorf("%s = %v, want %v", action, got, want)
		}
	}
	if got, _ := p.Modifiers(c.Scope()); !cmp.Equal(got, mods) {
		t.Error(cmp.Diff(mods, got))
	}
}
