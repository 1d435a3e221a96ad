package chatperm_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// forEdits draws policies, editors and batches. It calls try with each batch and
// the policy before it, and goes on from those that are accepted.
func forEdits(t *testing.T, try func(t *rapid.T, before twins, e policytest.Editing, changes []Change, err error)) {
	rapid.Check(t, func(t *rapid.T) {
		start, _ := twins{DefaultPolicy(), newModel()}.with(t, policytest.Start(t)...)
		start = start.evolve(t, 6)
		for range 4 {
			w, e := start, policytest.Editor(t)
			for range 10 {
				w, _ = w.with(t, e.Setting(t)...)
			}
			for range 10 {
				changes := e.Batch(t)
				err := w.p.CheckChanges(e.Editor, changes...)
				if try(t, w, e, changes, err); err == nil {
					w, _ = w.with(t, changes...)
				}
			}
		}
	})
}

func showEdit(e policytest.Editing, changes []Change) string {
	return fmt.Sprintf("%v in team %q by %s", changes, e.Team, show(Request{e.Subject, e.Needs, e.Channel}))
}

func TestCheckChangesAgreesWithTheModel(t *testing.T) {
	seen := map[string]int{}
	forEdits(t, func(t *rapid.T, w twins, e policytest.Editing, changes []Change, err error) {
		broken := w.m.guard(e.Editor, changes)
		if seen[broken]++; (err == nil) != (broken == "") || broken == "malformed" && !errors.As(err, new(*ChangeError)) {
			t.Fatalf("got %v, and the model says %q: %s", err, broken, showEdit(e, changes))
		}
		// With would refuse an unknown kind too, but only for as long as the kind stays unknown.
		if broken == "2" && !oneOf(Reason(outcome(err)), ReasonServerOnly, ReasonWrongTeam) {
			t.Fatalf("the guard let it pass, and then: %v: %s", err, showEdit(e, changes))
		}
		if az := New(w.p); (az.ApplyAs(t.Context(), e.Editor, changes...) == nil) != (err == nil) || err != nil && az.Policy().Revision() != w.p.Revision() {
			t.Fatalf("ApplyAs disagrees with %v: %s", err, showEdit(e, changes))
		}
	})
	wantOften(t, seen, 11, 3)
}

// reach lists the requests of the editor that its batches bear on.
func reach(e policytest.Editing) (requests []Request) {
	who := personOf(e.Subject)
	subjects, channels := []Subject{e.Subject}, []Channel{e.Channel}
	resources := []Resource{AppResource{Team: e.Team}, AppResource{Team: e.Team, Owner: who.user.ID}, *who.user}
	if e.Team != "" {
		channels = nil
		for _, id := range []string{"a", "b", "unmodified"} {
			channels = append(channels, Channel{Type: "messaging", ID: id, Team: e.Team}, Channel{Type: "messaging", ID: id, Team: e.Team, CreatedBy: who.user.ID})
		}
		channels = append(channels, Channel{Type: "livestream", ID: "a", Team: e.Team})
		for _, name := range []role.Name{role.ChannelMember, role.ChannelModerator} {
			subjects = append(subjects, WithTeamRoles(WithRoles(channels[0].Member(*who.user, name), who.always...), e.Team, who.extra[e.Team]...))
		}
	}
	for _, name := range e.Roles {
		other := WithTeamRoles(User{ID: "another", Teams: listOf(teamOf(e.Editor))}, teamOf(e.Editor), name)
		resources = append(resources, Target{Who: other}, Target{Who: other, Team: e.Team}, Target{Who: other, Channel: channels[0]})
	}
	for _, c := range channels {
		resources = append(resources, Message{c, who.user.ID}, Message{c, "another"})
	}
	for _, s := range subjects {
		for _, on := range resources {
			for _, action := range append(slices.Clone(e.Actions), permission.BanUser) {
				requests = append(requests, Request{s, action, on})
			}
		}
	}
	return requests
}

// isBlindSpot reports whether the request is on a channel that only the operator
// has modified, where the guard does not look.
func (m *model) isBlindSpot(e Editor, f parts) bool {
	return e.Team != "" && f.channel != nil && len(m.written(f.scope())) > 0 && len(m.written(f.scope().In(e.Team))) == 0
}

func (f parts) isEditedBy(e Editor) bool {
	if e.Team != "" {
		return f.team == e.Team || f.countsRanksOf(e.Team)
	}
	return f.scope() == e.Channel.Scope() && oneOf(e.Channel.Team, "", f.team)
}

func TestAnEditorGainsNothingAndStaysInside(t *testing.T) {
	seen := map[string]int{}
	forEdits(t, func(t *rapid.T, w twins, e policytest.Editing, changes []Change, err error) {
		if err != nil {
			return
		}
		after := must(t, w.p, changes...)
		if len(w.p.ChangesTo(after)) == 0 {
			return
		}
		seen[fmt.Sprintf("of a team %t, of several changes %t", e.Team != "", len(changes) > 1)]++
		for _, r := range requestsAbout(t, after, slices.Concat(changes, movedTo("blue", changes), movedTo("", changes)), 12) {
			if allowed(w.p, r) != allowed(after, r) && !partsOf(r).isEditedBy(e.Editor) {
				t.Fatalf("%s\nchanged %s", showEdit(e, changes), show(r))
			}
		}
		if personOf(e.Subject).server {
			return
		}
		for _, r := range reach(e) {
			if allowed(after, r) && !allowed(w.p, r) && !w.m.isBlindSpot(e.Editor, partsOf(r)) {
				t.Fatalf("%s\ngained %s\n%v", showEdit(e, changes), show(r), w.p.Explain(r.Subject, r.Action, r.Resource))
			}
		}
	})
	wantOften(t, seen, 4, 40)
}

// told is all that an error holds.
func told(err error) string {
	code, text := HTTPStatus(err)
	all := fmt.Sprint(err, code, text)
	if denied := new(DeniedError); errors.As(err, &denied) {
		d := denied.Decision
		d.Revision = 0
		all += asJSON(d)
	}
	if refused := new(ChangeError); errors.As(err, &refused) {
		all += asJSON(refused.Problems)
	}
	return all
}

// An answer that is the same without the other teams cannot tell of them.
func TestAnEditorLearnsNothingOfOtherTeams(t *testing.T) {
	forEdits(t, func(t *rapid.T, w twins, e policytest.Editing, changes []Change, _ error) {
		var without, with []Change
		for team := range w.p.Teams() {
			if team != teamOf(e.Editor) {
				without = append(without, DeleteTeam(team))
			}
		}
		for _, name := range append(slices.Clone(policytest.TeamRoles), role.OfTeam("djs")) {
			with = append(with, SetTeamRole("rival", name, 99), Revoke(scope.Channel("messaging", "secret").In("rival"), role.Admin, "ban-user"))
		}
		alone, crowded := told(must(t, w.p, without...).CheckChanges(e.Editor, changes...)), told(must(t, w.p, with...).CheckChanges(e.Editor, changes...))
		if alone != crowded {
			t.Fatalf("%s\nalone: %s\nwith others: %s", showEdit(e, changes), alone, crowded)
		}
	})
}
