package postgres_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
)

// startStandby copies the server, and returns the copy's port. Without a primary
// to stream from, its replay stops at the end of the backup.
func startStandby(t *testing.T) uint16 {
	dir, port := openFolder(t), freePort(t)
	run(t, tool(t, dir, "pg_basebackup", "-d", os.Getenv("CHATPERM_TEST_POSTGRES"), "-D", "data", "-c", "fast", "--no-sync"))
	check(t, os.WriteFile(filepath.Join(dir, "data", "standby.signal"), nil, 0o644))
	startOn(t, port, tool(t, dir, "postgres", "-D", "data", "-p", fmt.Sprint(port), "-c", "fsync=off"))
	return port
}

// movingTo sends new connections to a port once moved is set, as a change of DNS would.
func movingTo(port uint16, moved *atomic.Bool) func(*pgxpool.Config) {
	return func(c *pgxpool.Config) {
		c.BeforeConnect = func(_ context.Context, c *pgx.ConnConfig) error {
			if moved.Load() {
				c.Host, c.Port = "127.0.0.1", port
			}
			return nil
		}
	}
}

// wrapped has only Load and Update, like a host's wrapper for metrics.
type wrapped struct{ chatperm.Store }

func TestAStandby(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	check(t, update(t, newStore(t, db.pool(t)), revoke("old")))
	port := startStandby(t)

	standby := db.pool(t, onPort(port))
	lax := open(t, newStore(t, standby))
	if wantError(t, lax.Refresh(t.Context()), "standby"); !mayRead(lax, "other") || mayRead(lax, "old") {
		t.Errorf("without MaxStaleness: %+v", lax.Status())
	}
	if header := askAdmin(t, lax, "GET", "/policy", nil).Header(); !strings.Contains(header.Get("Chatperm-Store-Error"), "standby") {
		t.Errorf("push and diff would trust a standby: %v", header)
	}
	for _, s := range []chatperm.Store{newStore(t, standby), wrapped{newStore(t, standby)}} {
		strict := open(t, s, chatperm.MaxStaleness(time.Minute))
		if wantError(t, strict.Status().Err, "target_session_attrs=read-write"); !strict.Status().Stale {
			t.Errorf("a %T counts as fresh", s)
		}
	}

	var failedOver atomic.Bool
	az := open(t, newStore(t, db.pool(t, with("application_name", string(db)+"_f"), movingTo(port, &failedOver))), chatperm.PollEvery(10*time.Millisecond))
	check(t, az.Apply(t.Context(), revoke("new")))
	failedOver.Store(true)
	eventually(t, "the standby is refused", func() bool {
		db.exec(t, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = '"+string(db)+"_f'")
		return strings.Contains(fmt.Sprint(az.Status().Err), "standby at revision 1, behind the 2")
	})
	if mayRead(az, "new") {
		t.Error("the standby undid a revoke")
	}
}

// The old primary stays up throughout, and keeps its connections.
func TestASwitchover(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	old := newStore(t, db.pool(t))
	check(t, update(t, old, revoke("before")))
	port, moved := startStandby(t), new(atomic.Bool)
	pool := func(lifetime time.Duration) *pgxpool.Pool {
		return db.pool(t, movingTo(port, moved), func(c *pgxpool.Config) { c.MaxConnLifetime, c.MaxConnIdleTime = lifetime, time.Hour })
	}
	const short = 900 * time.Millisecond
	followers := map[string]*chatperm.Authorizer{
		"the pool's lifetime": open(t, newStore(t, pool(short)), chatperm.PollEvery(time.Hour)),
		"MaxStaleness":        open(t, newStore(t, pool(time.Hour)), chatperm.MaxStaleness(short)),
		"a wrapper":           open(t, wrapped{newStore(t, pool(time.Hour))}, chatperm.MaxStaleness(short)),
	}
	renewed := pool(time.Hour)
	writer := open(t, newStore(t, renewed), chatperm.PollEvery(10*time.Millisecond))

	_, err := db.pool(t, onPort(port)).Exec(t.Context(), "SELECT pg_promote()")
	check(t, err)
	moved.Store(true)

	// This replica writes to the new primary while it still reads the old one.
	renewed.Reset()
	check(t, writer.Apply(t.Context(), revoke("after")))
	for range 3 {
		if check(t, writer.Refresh(t.Context())); mayRead(writer, "after") {
			t.Fatal("the replica undid its own revoke")
		}
	}
	// Without one of the two limits, they would take a minute.
	ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
	defer cancel()
	for by, az := range followers {
		for az.Status().Revision < 2 {
			if time.Sleep(10 * time.Millisecond); ctx.Err() != nil {
				t.Fatalf("with %s, the revoke is missed: %+v", by, az.Status())
			}
		}
	}

	// And this one reads the new primary while its pool still leads to the old one.
	check(t, followers["MaxStaleness"].Apply(t.Context(), revoke("late")))
	if check(t, writer.Refresh(t.Context())); mayRead(writer, "late") || !strings.HasPrefix(loaded(t, old), "1 ") {
		t.Error("a batch went to the old primary")
	}
}
