package postgres_test

import (
	"errors"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

var (
	dj      = role.OfTeam("dj")
	general = scope.Channel("messaging", "general")
)

// The rows hold what With gives, whatever came before in the batch or in the tables.
func TestRowsFollowAnyBatch(t *testing.T) {
	t.Parallel()
	pool := newDatabase(t).pool(t)
	az := open(t, newStore(t, pool))
	rapid.Check(t, func(rt *rapid.T) {
		p := policytest.PolicyOf(rt, 3)
		batch := az.Policy().ChangesTo(p)
		for range 6 {
			more := policytest.BatchFor(rt, p)
			if policytest.Pick(rt, true, false) {
				more = policytest.TeamBatch(rt, "red")
			}
			if next, err := az.Policy().With(append(batch[:len(batch):len(batch)], more...)...); err == nil {
				p, batch = next, append(batch, more...)
			}
		}
		check(t, az.Apply(t.Context(), batch...))
		if got, want := rows(t, pool), describe(t, az.Policy()); got != want {
			rt.Fatalf("after %v\ngot %s\nwant %s", batch, got, want)
		}
	})
}

func TestOnlyTheRowsThatDifferAreWritten(t *testing.T) {
	t.Parallel()
	db, news := newDatabase(t), scope.ChannelType("news")
	pool := db.pool(t)
	s, start := newStore(t, pool), []chatperm.Change{chatperm.CreateChannelType("news"), chatperm.Revoke(general, role.User, "add-links")}
	for _, team := range []string{"red", "red/", "a/b:c%", ".app"} {
		start = append(start, chatperm.SetTeamRole(team, dj, 1), chatperm.Grant(general.In(team), dj, "pin-message"), chatperm.Revoke(general.In(team), role.User, "add-links"),
			chatperm.Revoke(scope.App().In(team), role.User, "search-user"), chatperm.Revoke(news.In(team), role.User, "add-links"))
	}
	check(t, update(t, s, start...))
	for _, step := range []struct {
		change           chatperm.Change
		written, removed int64
	}{
		{chatperm.Revoke(general.In("red"), role.Guest, "add-links"), 1, 0},
		{chatperm.Revoke(general.In("red"), role.Guest, "add-links"), 0, 0},
		{chatperm.Revoke(general, role.User, "add-links"), 0, 0},
		{chatperm.SetTeamRole("red", dj, 2), 1, 0},
		{chatperm.DeleteTeamRole("a/b:c%", dj), 1, 1},
		{chatperm.DeleteTeam("red"), 0, 4},
		{chatperm.DeleteTeam("nobody"), 0, 0},
		{chatperm.DeleteChannelType("news"), 0, 4},
	} {
		const all = "SELECT FROM (SELECT xmin FROM chatperm_channels UNION ALL SELECT xmin FROM chatperm_settings) AS rows"
		before := db.exec(t, all)
		check(t, update(t, s, step.change))
		written, removed := db.exec(t, all+" WHERE xmin = (SELECT xmin FROM chatperm_head)"), before-db.exec(t, all)
		if got := rows(t, pool); written != step.written || removed != step.removed || got != loaded(t, s) {
			t.Errorf("%v wrote %d rows and removed %d, which leaves %s", step.change, written, removed, got)
		}
	}
}

func TestAnEditorIsRecorded(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	az, other := open(t, newStore(t, db.pool(t))), newStore(t, db.pool(t))
	lead := chatperm.Editor{Subject: chatperm.User{ID: "lead", Role: role.Admin, Teams: []string{"red"}}, Needs: permission.SearchUser, Team: "red"}
	check(t, az.ApplyAs(store.WithReason(t.Context(), "for Fridays"), lead, chatperm.SetTeamRole("red", dj, 5)))

	check(t, update(t, other, chatperm.Revoke(scope.App().In("red"), role.Admin, "search-user")))
	if err := az.ApplyAs(t.Context(), lead, chatperm.DeleteTeamRole("red", dj)); !errors.Is(err, chatperm.ErrDenied) {
		t.Errorf("an editor who has lost its right: %v", err)
	}
	page, err := az.History(t.Context(), chatperm.HistoryQuery{Team: "red", ByEditor: true})
	if check(t, err); len(page) != 1 || page[0].Actor != "lead" || page[0].Reason != "for Fridays" || fmt.Sprint(page[0].Edits[0].Old) != fmt.Sprint(chatperm.DeleteTeamRole("red", dj)) {
		t.Errorf("got %+v", page)
	}
}
