package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/store/postgres"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

// newRole returns a tweak that signs in as a role of the test's own.
func newRole(t *testing.T, db database) func(*pgxpool.Config) {
	name := string(db) + "_r"
	db.exec(t, "CREATE ROLE "+name+" LOGIN PASSWORD 'p'")
	t.Cleanup(func() { db.exec(t, "DROP OWNED BY "+name+" CASCADE; DROP ROLE "+name) })
	return func(c *pgxpool.Config) { c.ConnConfig.User, c.ConnConfig.Password = name, "p" }
}

// runSchema runs the published SQL, and gives the test's role the rights that it names.
func runSchema(t *testing.T, db database) {
	sql, err := os.ReadFile("schema.sql")
	check(t, err)
	rights := regexp.MustCompile(`(?m)^--   (.*)`).ReplaceAllString(strings.Join(regexp.MustCompile(`(?m)^--   .*`).FindAllString(string(sql), -1), "\n"), "$1")
	db.exec(t, string(sql)+strings.NewReplacer("the_schema", string(db), "the_role", string(db)+"_r").Replace(rights))
}

func TestThePublishedSQLAndRights(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	pool, o := db.pool(t, newRole(t, db), noPath), postgres.Options{Schema: string(db), NoCreate: true}
	_, err := postgres.NewWithOptions(t.Context(), db.pool(t), o)
	wantError(t, err, "run schema.sql")
	runSchema(t, db)
	s, err := postgres.NewWithOptions(t.Context(), pool, o)
	check(t, err)
	check(t, open(t, s).Apply(t.Context(), revoke("a"), chatperm.DefineFact("f", ""), chatperm.CreateRole("r"), chatperm.DeleteRole("r")))
	if n, err := s.Prune(t.Context(), time.Now().Add(time.Hour)); n != 1 || err != nil {
		t.Errorf("pruned %d: %v", n, err)
	}
}

func TestASchemaNamedAfterTheRole(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	pool := db.pool(t, newRole(t, db), with("search_path", `"$user", `+string(db)))
	runSchema(t, db)
	check(t, open(t, newStore(t, pool)).Apply(t.Context(), revoke("a")))
	db.exec(t, "CREATE SCHEMA AUTHORIZATION "+string(db)+"_r")
	if mayRead(open(t, newStore(t, pool)), "a") {
		t.Error("a second set of tables stands in front of the first")
	}
}

func TestASchemaInFrontOfTheTables(t *testing.T) {
	t.Parallel()
	db, tenant := newDatabase(t), newDatabase(t)
	check(t, update(t, newStore(t, db.pool(t)), revoke("a")))
	pool := db.pool(t, with("search_path", string(tenant+", "+db)))
	_, err := postgres.New(t.Context(), pool)
	if wantError(t, err, "set Options.Schema"); db.exec(t, "SELECT FROM pg_tables WHERE schemaname = '"+string(tenant)+"'") != 0 {
		t.Error("a second set of tables was made")
	}
	for _, schema := range []database{db, tenant} {
		s, err := postgres.NewWithOptions(t.Context(), pool, postgres.Options{Schema: string(schema)})
		if check(t, err); mayRead(open(t, s), "a") != (schema == tenant) {
			t.Errorf("Schema is not heeded")
		}
	}
}

func TestOnApplyHearsOfARevisionOnce(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	var writers sync.WaitGroup
	for writer := range 2 {
		az := open(t, newStore(t, db.pool(t)), chatperm.PollEvery(time.Millisecond), chatperm.OnApply(func(_ context.Context, a chatperm.Applied) {
			if a.New.Revision() <= a.Old.Revision() {
				t.Errorf("revision %d came after %d", a.New.Revision(), a.Old.Revision())
			}
		}))
		writers.Go(func() {
			for i := range 100 {
				if err := az.Apply(t.Context(), revoke(fmt.Sprint(writer, i))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
}

func TestFollowingWaitsForNoWriterAndNoPool(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	pool := db.pool(t, func(c *pgxpool.Config) { c.MaxConns = 1 })
	asked, answer := make(chan bool), make(chan bool)
	slow := open(t, newStore(t, db.pool(t)), chatperm.RoleInUse(func(context.Context, role.Name) (bool, error) {
		asked <- true
		return <-answer, nil
	}))
	healthy := open(t, newStore(t, pool), chatperm.PollEvery(10*time.Millisecond))
	check(t, slow.Apply(t.Context(), chatperm.CreateRole("r")))
	var writers sync.WaitGroup
	writers.Go(func() { check(t, slow.Apply(t.Context(), chatperm.DeleteRole("r"))) })
	<-asked
	writers.Go(func() { check(t, healthy.Apply(t.Context(), revoke("a"))) })
	eventually(t, "the writer has the pool's one connection", func() bool { return pool.Stat().AcquiredConns() == 1 })
	since := time.Now()
	eventually(t, "the store answers a later question", func() bool { return healthy.Status().Age+100*time.Millisecond < time.Since(since) })

	impatient := open(t, newStore(t, db.pool(t, with("lock_timeout", "50ms"))))
	wantError(t, impatient.Apply(t.Context(), revoke("b")), "another writer has held")
	answer <- false
	writers.Wait()
}

func TestAVanishedWriterLetsGo(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	// The owner's stricter timeout stays, which also keeps this test short.
	vanishing, other := open(t, newStore(t, db.pool(t, onPort(p.port), with("idle_in_transaction_session_timeout", "2s")))), open(t, newStore(t, db.pool(t)))
	p.silenceAt("INSERT INTO")
	go func() { _ = vanishing.Apply(t.Context(), revoke("lost")) }()
	<-p.tripped
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	check(t, other.Apply(ctx, chatperm.IfRevision(0), revoke("a")))

	db.exec(t, `CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS
		'BEGIN RAISE ''% %'', current_setting(''idle_in_transaction_session_timeout''), current_setting(''lock_timeout''); END';
		CREATE TRIGGER look AFTER INSERT ON chatperm_history EXECUTE FUNCTION look()`)
	lax := open(t, newStore(t, db.pool(t, with("idle_in_transaction_session_timeout", "1h"))))
	wantError(t, errors.Join(other.Apply(ctx, revoke("b")), lax.Apply(ctx, revoke("b"))), "45s 55s (SQLSTATE P0001)\nnothing was changed, because the store failed: ERROR: 45s 55s")
}

func TestASilentCatchUpIsGivenUp(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	writer, replica := open(t, newStore(t, db.pool(t))), open(t, newStore(t, db.pool(t, onPort(p.port))))
	p.silenceAt("parent, token, changes FROM")
	check(t, writer.Apply(t.Context(), revoke("a")))
	<-p.tripped
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	check(t, replica.WaitFor(ctx, 1))
}

func TestASlowCatchUpFinishes(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	replica := newStore(t, db.pool(t, onPort(p.port)))
	loaded(t, replica)
	var changes []chatperm.Change
	for i := range 1500 { // one row of 130 kB, which takes longer than the store's patience
		changes = append(changes, revoke(i))
	}
	check(t, open(t, newStore(t, db.pool(t))).Apply(t.Context(), changes...))
	p.pause.Store(int64(100 * time.Millisecond))
	if got, err := replica.Load(t.Context()); err != nil || got.NumModifiedChannels() != len(changes) {
		t.Errorf("got %v", err)
	}
}

func TestASilentStartStopsNoOther(t *testing.T) {
	t.Parallel()
	for _, at := range []string{"pg_advisory_xact_lock", "SELECT format"} {
		db, p := newDatabase(t), newProxy(t)
		silent := db.pool(t, onPort(p.port))
		p.silenceAt(at)
		go func() { _, _ = postgres.New(t.Context(), silent) }()
		<-p.tripped
		newStore(t, db.pool(t))
	}
}

func TestBehindPgBouncer(t *testing.T) {
	t.Parallel()
	dir, port, server := openFolder(t), freePort(t), serverConfig(t)
	check(t, os.WriteFile(filepath.Join(dir, "ini"), fmt.Appendf(nil, "[databases]\n* = host=%s port=%d user=%s password=%s\n[pgbouncer]\n"+
		"listen_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n",
		server.Host, server.Port, server.User, server.Password, port), 0o644))
	startOn(t, port, tool(t, dir, "pgbouncer", "ini"))

	tenants := []database{newDatabase(t), newDatabase(t)}
	connect := func(db database) *postgres.Store {
		s, err := postgres.NewWithOptions(t.Context(), db.pool(t, onPort(port), noPath, func(c *pgxpool.Config) {
			c.AfterConnect = func(ctx context.Context, c *pgx.Conn) error { // which then stays on a shared session
				_, err := c.Exec(ctx, "SET search_path = "+string(db))
				return err
			}
		}), postgres.Options{Schema: string(db), NoListen: true})
		check(t, err)
		return s
	}
	for round := range 4 {
		for _, db := range tenants {
			s := connect(db)
			writer, replica := open(t, s), open(t, connect(db), chatperm.PollEvery(10*time.Millisecond))
			check(t, writer.Apply(t.Context(), revoke(fmt.Sprint(db, round))))
			check(t, replica.WaitFor(t.Context(), uint64(round+1)))
			if history, err := s.History(t.Context(), 0, 9); err != nil || len(history) != round+1 || db.exec(t, "SELECT FROM chatperm_channels WHERE id LIKE '"+string(db)+"%'") != int64(round+1) {
				t.Fatalf("round %d: %v, %v", round, history, err)
			}
			writer.Close()
			replica.Close()
		}
	}
}
