package postgres_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/postgres"
)

func (db database) execFile(t *testing.T, path string) {
	sql, err := os.ReadFile(path)
	check(t, err)
	db.exec(t, string(sql))
}

func (db database) hasFormat(t *testing.T, format int) bool {
	return db.exec(t, fmt.Sprint("SELECT FROM chatperm_head WHERE format = ", format)) == 1
}

// The samples are frozen: every release must open them.
func TestEachFormat(t *testing.T) {
	t.Parallel()
	for format := 1; format <= 3; format++ {
		db := newDatabase(t)
		db.execFile(t, fmt.Sprintf("testdata/format%d.sql", format))
		want, err := policyfile.ReadFile(fmt.Sprintf("../../policyfile/testdata/version%d.json", format))
		check(t, err)
		s := newStore(t, db.pool(t))
		if got := loaded(t, s); got != describe(t, want.WithRevision(1)) || !db.hasFormat(t, format) {
			t.Errorf("format %d: got %s", format, got)
		}
		history, err := s.History(t.Context(), 0, 1)
		check(t, err)
		if replayed, err := chatperm.DefaultPolicy().With(history[0].Changes...); err != nil || describe(t, replayed) != loaded(t, s) {
			t.Errorf("format %d: its history does not lead to it: %v", format, err)
		}
		if check(t, update(t, s, want.ChangesTo(chatperm.DefaultPolicy())...)); !db.hasFormat(t, 1) {
			t.Errorf("a policy that uses nothing new stays in format %d", format)
		}
	}
}

func TestTheHeadHasThePolicysFormat(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	az := open(t, wrapped{newStore(t, db.pool(t))})
	for _, tc := range []struct {
		change chatperm.Change
		format int
	}{
		{revoke("é"), 1},
		{revoke("👩\u200d💻"), 2},
		{chatperm.SetRestriction(restriction.Rule{Name: "r", All: true}), 3},
		{chatperm.Revoke(general.In("red"), role.User, "add-links"), 3},
	} {
		check(t, az.Apply(t.Context(), append(az.Policy().ChangesTo(chatperm.DefaultPolicy()), tc.change)...))
		if !db.hasFormat(t, tc.format) {
			t.Errorf("%v is not stored as format %d", tc.change, tc.format)
		}
	}
}

func TestATestOfACorrectedResultIsReported(t *testing.T) {
	t.Parallel()
	db, reports := newDatabase(t), make(chan error, 9)
	db.execFile(t, "testdata/corrected.sql")
	az, err := chatperm.Open(t.Context(), newStore(t, db.pool(t)), chatperm.OnStoreError(func(err error) { reports <- err }))
	check(t, err)
	defer az.Close()
	eventually(t, "the test is reported", func() bool { return len(reports) > 0 })
	wantError(t, <-reports, `test "bans an admin of a team" expects allowed`)
	check(t, az.Apply(t.Context(), revoke("a")))
	if !db.hasFormat(t, 2) || rows(t, db.pool(t)) != describe(t, az.Policy()) {
		t.Error("the release that wrote it could not go on, or something is lost")
	}
}

// layout describes the columns and indexes.
func (db database) layout(t *testing.T) string {
	found, _ := db.pool(t).Query(t.Context(), `
		SELECT concat_ws(' ', table_name, ordinal_position, column_name, udt_name, collation_name, is_nullable, column_default) FROM information_schema.columns WHERE table_schema = $1
		UNION SELECT replace(indexdef, $1, '') FROM pg_indexes WHERE schemaname = $1 ORDER BY 1`, db)
	lines, err := pgx.CollectRows(found, pgx.RowTo[string])
	check(t, err)
	return strings.Join(lines, "\n")
}

func TestReplicasMigrateTogether(t *testing.T) {
	t.Parallel()
	db, fresh := newDatabase(t), newDatabase(t)
	db.execFile(t, "testdata/format1.sql")
	restore := backUp(t, db, "1min")
	var replicas sync.WaitGroup
	for range 4 {
		pool := db.pool(t)
		replicas.Go(func() {
			if _, err := postgres.New(t.Context(), pool); err != nil {
				t.Error(err)
			}
		})
	}
	replicas.Wait()
	az := open(t, newStore(t, db.pool(t)))
	newStore(t, fresh.pool(t))
	if got, want := db.layout(t), fresh.layout(t); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}

	// An old dump brings the old tables back under a running replica.
	run(t, restore)
	check(t, az.Apply(store.WithReason(t.Context(), "why"), revoke("a")))
	check(t, az.Undo(t.Context(), 2))
	if err := az.Undo(t.Context(), 1); err == nil {
		t.Error("an entry without old values was undone")
	}
}

func TestNoCreateLeavesMigratingToTheScript(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	db.execFile(t, "testdata/format2.sql")
	before := db.layout(t)
	s, err := postgres.NewWithOptions(t.Context(), db.pool(t), postgres.Options{NoCreate: true})
	check(t, err)
	az, odd := open(t, s), `"r/e:d" <\`
	check(t, az.Apply(t.Context(), chatperm.SetTeamRole(odd, dj, 1)))
	check(t, az.Apply(store.WithActor(t.Context(), "m"), chatperm.Revoke(general.In(odd), role.User, "add-links")))
	check(t, az.Apply(t.Context(), chatperm.Revoke(general, role.User, "add-links"), revoke(odd)))
	withReason := store.WithReason(t.Context(), "why")
	if err := az.Apply(withReason, revoke("a")); !errors.Is(err, errors.ErrUnsupported) || db.layout(t) != before {
		t.Errorf("a reason was dropped, or the tables were altered: %v", err)
	}

	for range 3 {
		for q, want := range map[chatperm.HistoryQuery][]uint64{
			{}: {4, 3, 2, 1}, {Actor: "m"}: {3}, {Team: odd}: {3, 2}, {Team: odd, Limit: 1, Before: 3}: {2}, {Team: "d"}: nil,
			{Scope: general}: {4}, {Scope: revoke(odd).Scope}: {4}, {Scope: general.In(odd), Team: odd}: {3}, {Scope: scope.ChannelType("messaging")}: {1},
		} {
			if got := revisions(t, az, q); !slices.Equal(got, want) {
				t.Errorf("%+v gives %v, want %v", q, got, want)
			}
		}
		db.execFile(t, "migrate.sql")
	}
	check(t, az.Apply(withReason, revoke("a")))
}

func TestAnImportIsFoundInTheHistory(t *testing.T) {
	t.Parallel()
	az := open(t, newStore(t, newDatabase(t).pool(t)))
	var batch []chatperm.Change
	for i := range 1100 { // more than an entry is indexed by
		batch = append(batch, chatperm.Revoke(general.In(fmt.Sprint(i)), role.User, "add-links"))
	}
	check(t, az.Apply(t.Context(), batch...))
	check(t, az.Apply(t.Context(), chatperm.DeleteTeam("7")))
	for q, want := range map[chatperm.HistoryQuery][]uint64{{Team: "7"}: {2, 1}, {Scope: general.In("7")}: {2, 1}, {Team: "8"}: {1}, {Team: "08"}: nil, {Scope: general}: nil} {
		if got := revisions(t, az, q); !slices.Equal(got, want) {
			t.Errorf("%+v gives %v, want %v", q, got, want)
		}
	}
}

func revisions(t *testing.T, az *chatperm.Authorizer, q chatperm.HistoryQuery) (found []uint64) {
	page, err := az.History(t.Context(), q)
	check(t, err)
	for _, e := range page {
		found = append(found, e.Revision)
	}
	return found
}
