package postgres_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/killtest"
	"github.com/chatperm/chatperm/internal/testdata/pgtest"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/postgres"
	"github.com/chatperm/chatperm/store/storetest"
)

func TestMain(m *testing.M) {
	pgtest.Require("../..")
	policytest.Main(m)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A database is the name of a schema of a test's own.
type database string

func newDatabase(t *testing.T) database {
	db := database("chatperm_test_" + strings.ToLower(rand.Text()))
	db.exec(t, "CREATE SCHEMA "+string(db))
	t.Cleanup(func() { db.exec(t, "DROP SCHEMA "+string(db)+" CASCADE") })
	return db
}

func (db database) pool(t *testing.T, tweaks ...func(*pgxpool.Config)) *pgxpool.Pool {
	config, err := pgxpool.ParseConfig(os.Getenv("CHATPERM_TEST_POSTGRES"))
	check(t, err)
	config.ConnConfig.RuntimeParams["search_path"] = string(db)
	config.ConnConfig.RuntimeParams["application_name"] = string(db)
	config.MaxConnIdleTime, config.HealthCheckPeriod = time.Second, time.Second
	for _, tweak := range tweaks {
		tweak(config)
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	check(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func (db database) exec(t *testing.T, sql string) (rows int64) {
	t.Helper()
	pool := db.pool(t)
	defer pool.Close()
	tag, err := pool.Exec(context.Background(), sql)
	check(t, err)
	return tag.RowsAffected()
}

func newStore(t *testing.T, pool *pgxpool.Pool) *postgres.Store {
	t.Helper()
	s, err := postgres.New(t.Context(), pool)
	check(t, err)
	return s
}

func open(t *testing.T, s chatperm.Store, opts ...chatperm.Option) *chatperm.Authorizer {
	t.Helper()
	az, err := chatperm.Open(t.Context(), s, append(opts, chatperm.OnStoreError(func(error) {}))...)
	check(t, err)
	t.Cleanup(az.Close)
	return az
}

func revoke(id any) chatperm.Change {
	return chatperm.Revoke(scope.Channel("livestream", fmt.Sprint(id)), role.User, "read-channel")
}

// loaded returns the revision and document that s holds, or the error.
func loaded(t *testing.T, s chatperm.Store) string {
	p, err := s.Load(t.Context())
	if err != nil {
		return err.Error()
	}
	return describe(t, p)
}

// rows is loaded for a new store, which has to read every row.
func rows(t *testing.T, pool *pgxpool.Pool) string { return loaded(t, newStore(t, pool)) }

func describe(t *testing.T, p *chatperm.Policy) string {
	var b strings.Builder
	check(t, policyfile.Write(&b, p))
	return fmt.Sprint(p.Revision(), " ", &b)
}

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T) func() chatperm.Store {
		pool := newDatabase(t).pool(t)
		return func() chatperm.Store { return newStore(t, pool) }
	})
}

func TestKilledWriters(t *testing.T) {
	var pool *pgxpool.Pool
	killtest.Run(t, func() string { return string(newDatabase(t)) }, func(db string) chatperm.Store {
		if pool == nil {
			pool = database(db).pool(t)
		}
		return newStore(t, pool)
	})
}

func TestReplicasStartTogether(t *testing.T) {
	db := newDatabase(t)
	var replicas sync.WaitGroup
	for range 8 {
		pool := db.pool(t)
		replicas.Go(func() {
			if _, err := postgres.New(t.Context(), pool); err != nil {
				t.Error(err)
			}
		})
	}
	replicas.Wait()
}

func TestOnlyChangesAreWrittenAndRead(t *testing.T) {
	db := newDatabase(t)
	writer, replica := open(t, newStore(t, db.pool(t))), newStore(t, db.pool(t))
	check(t, writer.Apply(t.Context(), revoke("a"), revoke("b"), chatperm.CreateRole("r")))
	loaded(t, replica)
	check(t, writer.Apply(t.Context(), revoke("c")))
	const written = " WHERE xmin = (SELECT xmin FROM chatperm_head)"
	if db.exec(t, "SELECT FROM chatperm_channels"+written) != 1 || db.exec(t, "SELECT FROM chatperm_settings"+written) != 0 {
		t.Error("the batch wrote more than its channel")
	}
	db.exec(t, "ALTER TABLE chatperm_channels RENAME modifiers TO out_of_sight")
	if got := loaded(t, replica); got != describe(t, writer.Policy()) {
		t.Errorf("the replica needs more than the history: %s", got)
	}
}

func TestHistoryAndGaps(t *testing.T) {
	db := newDatabase(t)
	s, replica := newStore(t, db.pool(t)), newStore(t, db.pool(t))
	writer := open(t, s)
	loaded(t, replica)
	for i, actor := range []string{"m", "q'; --", "\x00\xff"} {
		check(t, writer.Apply(store.WithActor(t.Context(), actor), revoke(i)))
	}
	all, err := s.History(t.Context(), 0, 10)
	check(t, err)
	page, err := s.History(t.Context(), 3, 1)
	if err != nil || len(all) != 3 || len(page) != 1 || page[0].Actor != "q'; --" || page[0].Changes[0].String() != revoke(1).String() || !all[0].At.After(all[2].At) {
		t.Fatalf("%v, %+v, %+v", err, all, page)
	}
	if n, err := s.Prune(t.Context(), all[1].At); n != 1 || err != nil {
		t.Errorf("pruned %d: %v", n, err)
	}
	if got := loaded(t, replica); got != describe(t, writer.Policy()) {
		t.Errorf("across a gap: %s", got)
	}

	// A backup is restored, and other changes lead to the same revision.
	db.exec(t, "DELETE FROM chatperm_history; DELETE FROM chatperm_channels WHERE id = '2'; UPDATE chatperm_head SET revision = 2, channels = 2, token = 'restored'")
	check(t, writer.Apply(t.Context(), revoke("other")))
	if got := loaded(t, replica); got != describe(t, writer.Policy()) || !strings.HasPrefix(got, "3 ") || strings.Contains(got, "livestream:2") {
		t.Errorf("after a restore: %s", got)
	}
}

func TestDamageIsNeverServed(t *testing.T) {
	t.Parallel()
	for damage, want := range map[string]string{
		"DELETE FROM chatperm_channels WHERE id = 'a'":                  "2 settings and 2 channels, and should have 2 and 3",
		"DELETE FROM chatperm_channels WHERE type LIKE 'red/%'":         "2 settings and 2 channels",
		"DELETE FROM chatperm_settings WHERE name = 'red'":              "1 settings and 3 channels",
		"DELETE FROM chatperm_settings WHERE name = '.app'":             "1 settings and 3 channels",
		"UPDATE chatperm_settings SET change = '{}' WHERE name = 'red'": `the roles of team "red"`,
		"UPDATE chatperm_channels SET modifiers = '{'":                  "damaged",
		`UPDATE chatperm_channels SET modifiers = '{"user": ["!x"]}'`:   `unknown permission "x"`,
		"UPDATE chatperm_settings SET change = '[]'":                    "damaged",
		"DELETE FROM chatperm_head":                                     "chatperm_head is empty",
		"UPDATE chatperm_head SET format = 4":                           "format 4, and this release of chatperm knows only up to 3",
	} {
		db := newDatabase(t)
		pool := db.pool(t)
		check(t, open(t, newStore(t, pool)).Apply(t.Context(), revoke("a"), revoke("b"), chatperm.Revoke(scope.App(), role.User, "search-user"),
			chatperm.SetTeamRole("red", dj, 1), chatperm.Revoke(general.In("red"), role.User, "add-links")))
		fresh := newStore(t, pool)
		db.exec(t, damage)
		_, openErr := chatperm.Open(t.Context(), fresh)
		updateErr := fresh.Update(t.Context(), nil, func(*chatperm.Policy) (*chatperm.Policy, error) { return nil, errors.New("applied") })
		if !strings.Contains(fmt.Sprint(openErr), want) || !strings.Contains(fmt.Sprint(updateErr), want) || db.exec(t, "SELECT FROM chatperm_history") != 1 {
			t.Errorf("%s: %v; %v", damage, openErr, updateErr)
		}
	}
}
