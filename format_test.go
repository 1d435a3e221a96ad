package chatperm_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A formatCase is a batch for the default policy.
type formatCase struct {
	name          string
	policy, needs int // the format of the result, and the format that a store must keep
	batch         []Change
}

func formatCases() []formatCase {
	room := Channel{Type: "messaging", ID: "room", Team: "red"}
	u, admin := User{ID: "u", Teams: []string{"red"}}, User{ID: "a", Role: role.Admin, Teams: []string{"red"}}
	staff := User{ID: "s", Role: role.Moderator}
	redsAdmin := User{ID: "v", Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": role.Admin}}
	redsUser := User{ID: "v", Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": role.User}}
	mayBan := Grant(scope.App(), role.Moderator, "ban-user-any-team")
	pins := func(s Subject, a permission.Action, r Resource, why Reason) []Change {
		return []Change{mayBan, SetTests(Test{Request: Request{s, a, r}, Allowed: why == ReasonGranted, Reason: why})}
	}
	revoke := func(s scope.Scope) Change { return Revoke(s, role.User, "add-links") }
	rule := func(r restriction.Rule) []Change {
		r.Name = "r"
		return []Change{SetRestriction(r)}
	}
	return []formatCase{
		{"a channel", 1, 1, []Change{revoke(scope.Channel("team", "café/a")), CreateRole("r")}},
		{"a plain test", 1, 1, pins(WithRoles(u), permission.ReadChannel, room, ReasonNotOwner)},
		{"a joiner in an ID", 2, 2, []Change{revoke(scope.Channel("team", "👩\u200d💻"))}},
		{"a joiner in a role", 2, 2, []Change{CreateRole("👩\u200d💻")}},
		{"a joiner in a type", 2, 2, []Change{CreateChannelType("👩\u200d💻")}},
		{"a fact", 2, 2, []Change{DefineFact("f", "")}},
		{"a rank", 2, 2, []Change{SetRank(role.User, 1)}},
		{"a restriction", 2, 2, rule(restriction.Rule{Writes: true})},
		{"a target", 2, 2, pins(admin, permission.BanChannelMember, Target{Channel: room, Who: redsAdmin}, ReasonOutranked)},
		{"a team role that changes no result", 2, 2, pins(staff, permission.BanUser, Target{Who: redsUser}, ReasonGranted)},
		{"All", 3, 3, rule(restriction.Rule{All: true})},
		{"Spare", 3, 3, rule(restriction.Rule{Writes: true, Spare: []permission.Action{permission.AddLinks}})},
		{"Only", 3, 3, rule(restriction.Rule{Writes: true, Only: []role.Name{role.Guest}})},
		{"a team's channel", 3, 3, []Change{revoke(room.Scope().In("red"))}},
		{"a team's channel, taken back", 1, 3, []Change{revoke(room.Scope().In("red")), ResetGrants(room.Scope().In("red"))}},
		{"a team's type, reset", 1, 3, []Change{ResetGrants(room.Scope().Base().In("red"))}},
		{"a team's role", 3, 3, []Change{SetTeamRole("red", role.OfTeam("dj"), 0)}},
		{"no team left", 1, 3, []Change{DeleteTeam("red")}},
		{"WithRoles", 3, 3, pins(WithRoles(u, role.Admin), permission.ReadChannel, room, ReasonGranted)},
		{"WithTeamRoles", 3, 3, pins(WithTeamRoles(&u, "red", role.Admin), permission.ReadChannel, room, ReasonGranted)},
		{"a target's roles", 3, 3, pins(staff, permission.BanUser, &Target{Who: WithRoles(u, role.Guest)}, ReasonGranted)},
		{"a target's team", 3, 3, pins(staff, permission.BanUser, Target{Team: "red", Who: u}, ReasonGranted)},
		{"a corrected rank", 3, 3, pins(staff, permission.BanUser, Target{Who: redsAdmin}, ReasonOutranked)},
		{"a misspelt target", 3, 3, pins(staff, permission.BanUser, Target{Who: User{ID: "v", Role: "Admin"}}, ReasonInvalid)},
		{"a member of elsewhere", 3, 3, pins(admin, permission.BanChannelMember, Target{Channel: room, Who: general.Member(u, "")}, ReasonInvalid)},
	}
}

func TestFormat(t *testing.T) {
	for _, tc := range formatCases() {
		p, err := DefaultPolicy().With(tc.batch...)
		if err != nil || p.Format() != tc.policy {
			t.Errorf("%s: format %d, want %d: %v", tc.name, p.Format(), tc.policy, err)
		} else if back := must(t, p, p.ChangesTo(DefaultPolicy())...); back.Format() != 1 {
			t.Errorf("%s: format %d once it is gone", tc.name, back.Format())
		}
	}
}

// A reportingStore says which format it keeps, unless that is 0.
type reportingStore struct {
	Store
	format int
}

func (s reportingStore) Load(ctx context.Context) (*Policy, error) {
	if s.format > 0 {
		ReportStoreStatus(ctx, StoreStatus{Format: s.format})
	}
	return s.Store.Load(ctx)
}

func TestABatchIsRefusedUnlessTheStoreKeepsItsFormat(t *testing.T) {
	for _, tc := range formatCases() {
		for says, keeps := range []int{2, 1, 2, 3} {
			s := &flakyStore{policy: DefaultPolicy()}
			az, err := Open(t.Context(), struct{ Store }{reportingStore{s, says}})
			if err != nil {
				t.Fatal(err)
			}
			err = az.Apply(t.Context(), tc.batch...)
			az.Close()
			if refused := tc.needs > keeps; refused != errors.Is(err, errors.ErrUnsupported) || refused != (s.policy.Revision() == 0) {
				t.Errorf("%s, in a store that says %d: %v", tc.name, says, err)
			}
		}
	}
}

func TestFingerprintsTellPoliciesApart(t *testing.T) {
	dj := role.OfTeam("dj")
	batches := [][]Change{
		{SetTeamRole("blue", dj, 0)},
		{SetTeamRole("red", dj, 1)},
		{Revoke(general.Scope(), role.User, "add-links")},
		{Revoke(general.Scope().In("blue"), role.User, "add-links")},
		{Revoke(messaging.In("blue"), role.User, "add-links")},
		{SetTeamRole("red", dj, 0), Revoke(messaging.In("red"), dj, "add-links")},
	}
	for _, tc := range formatCases() {
		if tc.policy == tc.needs {
			batches = append(batches, tc.batch)
		}
	}
	var seen []string
	moving := New(DefaultPolicy())
	for _, batch := range batches {
		p := must(t, DefaultPolicy(), batch...)
		mustApply(t, moving, moving.Policy().ChangesTo(p)...)
		got := New(p).Status().Fingerprint
		if slices.Contains(seen, got) || moving.Status().Fingerprint != got {
			t.Errorf("%v: the fingerprint is another policy's, or depends on the way there", batch)
		}
		seen = append(seen, got)
	}
}
