package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/store/postgres"
)

// backUp dumps the tables with the manual's command, and returns the manual's
// command that restores them, with another lock_timeout.
func backUp(t *testing.T, db database, lockTimeout string) *exec.Cmd {
	manual, err := os.ReadFile("../../docs/stores.md")
	check(t, err)
	dir := t.TempDir()
	command := func(pattern string) *exec.Cmd {
		line := regexp.MustCompile(pattern).Find(manual)
		if line == nil {
			t.Fatalf("the manual has no line like %s", pattern)
		}
		cmd := exec.Command("bash", "-c", strings.Replace(string(line), "'5s'", "'"+lockTimeout+"'", 1))
		cmd.Dir = dir
		cmd.Env = append(os.Environ(), "PATH="+programs(t)+":"+os.Getenv("PATH"), "DATABASE_URL="+os.Getenv("CHATPERM_TEST_POSTGRES"), "SCHEMA="+string(db))
		return cmd
	}
	run(t, command(`(?m)^pg_dump .*`))
	return command(`(?m)^.*\| psql .*`)
}

const dropTables = "DROP TABLE chatperm_settings, chatperm_history, chatperm_head, chatperm_channels"

func TestFreshTablesAreRefusedAndADumpIsNot(t *testing.T) {
	t.Parallel()
	for _, pruned := range []bool{false, true} {
		db := newDatabase(t)
		s := newStore(t, db.pool(t))
		check(t, open(t, s).Apply(t.Context(), revoke("dumped")))
		restore := backUp(t, db, "1min")
		check(t, open(t, s).Apply(t.Context(), revoke("later")))
		if pruned {
			db.exec(t, "DELETE FROM chatperm_history")
		}
		running := open(t, newStore(t, db.pool(t)), chatperm.PollEvery(10*time.Millisecond))

		db.exec(t, dropTables)
		restarted := open(t, newStore(t, db.pool(t)), chatperm.PollEvery(10*time.Millisecond))
		for i := range 4 {
			eventually(t, "the fresh tables are refused", func() bool { return strings.Contains(fmt.Sprint(running.Status().Err), "created afresh") })
			wantError(t, running.Apply(t.Context(), revoke("x")), "created afresh")
			check(t, restarted.Apply(t.Context(), revoke(i)))
			if pruned {
				prune(t, newStore(t, db.pool(t)))
			}
			wantError(t, running.Refresh(t.Context()), "created afresh")
		}
		if mayRead(running, "later") {
			t.Error("the defaults came back")
		}

		run(t, restore)
		eventually(t, "both load the dump", func() bool {
			a, b := running.Status(), restarted.Status()
			return a.Revision == 1 && a.Err == nil && a.Fingerprint == b.Fingerprint && !mayRead(restarted, "dumped")
		})
	}
}

// update needs no Authorizer, whose polls would wait for the tables too.
func update(t *testing.T, s chatperm.Store, changes ...chatperm.Change) error {
	return s.Update(t.Context(), changes, func(p *chatperm.Policy) (*chatperm.Policy, error) { return p.With(changes...) })
}

// awaitWaiters returns once n sessions are waiting for the tables.
func awaitWaiters(t *testing.T, db database, n int64) {
	eventually(t, fmt.Sprint(n, " wait for a table"), func() bool {
		return db.exec(t, "SELECT FROM pg_locks JOIN pg_class ON oid = relation WHERE NOT granted AND relnamespace = '"+string(db)+"'::regnamespace") == n
	})
}

func TestARestoreWaitsForAWriterButNotForLong(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	direct, held := newStore(t, db.pool(t)), newStore(t, db.pool(t, onPort(p.port)))
	check(t, update(t, direct, revoke("dumped")))
	want, restore, hasty := loaded(t, direct), backUp(t, db, "1min"), backUp(t, db, "10ms")

	ended := make(chan error, 1)
	p.holdAt("INSERT INTO")
	go func() { ended <- update(t, held, chatperm.CreateRole("later")) }()
	<-p.tripped
	if said, err := hasty.CombinedOutput(); err == nil || !strings.Contains(string(said), "lock timeout") {
		t.Errorf("the restore did not give up: %v\n%s", err, said)
	}
	check(t, restore.Start())
	awaitWaiters(t, db, 1)
	close(p.resume)
	check(t, errors.Join(<-ended, restore.Wait()))
	if got := loaded(t, held); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAFrozenReaderHoldsUpNoRestore(t *testing.T) {
	t.Parallel()
	for column, table := range map[string]string{"modifiers": "chatperm_channels", "changes": "chatperm_history"} {
		db, p := newDatabase(t), newProxy(t)
		direct, frozen := newStore(t, db.pool(t)), newStore(t, db.pool(t, onPort(p.port)))
		if table == "chatperm_history" {
			loaded(t, frozen) // so that it will replay the batch
		}
		check(t, update(t, direct, revoke("dumped")))
		restore := backUp(t, db, "1min")
		db.exec(t, fmt.Sprintf("UPDATE %s SET %s = %[2]s || repeat(' ', 30000000)", table, column)) // more than the sockets hold

		p.holdAt(column + " FROM")
		go func() { _, _ = frozen.Load(t.Context()) }()
		<-p.tripped
		p.pause.Store(int64(time.Hour))
		close(p.resume)
		isStuck := func() bool {
			return db.exec(t, "SELECT FROM pg_stat_activity WHERE wait_event = 'ClientWrite' AND application_name = '"+string(db)+"'") == 1
		}
		eventually(t, "the server is stuck sending", isStuck)
		run(t, restore)
		if check(t, update(t, direct, revoke("later"))); !isStuck() {
			t.Errorf("reading %s: the restore ended only once the reader had gone", table)
		}
	}
}

// A steadyReplica follows only when it is told to, and keeps its reports.
type steadyReplica struct {
	*chatperm.Authorizer
	dials   *atomic.Int64
	reports chan error
}

func newSteadyReplica(t *testing.T, db database) steadyReplica {
	r := steadyReplica{dials: new(atomic.Int64), reports: make(chan error, 9)}
	s, err := postgres.NewWithOptions(t.Context(), db.pool(t, func(c *pgxpool.Config) {
		c.BeforeConnect = func(context.Context, *pgx.ConnConfig) error {
			r.dials.Add(1)
			return nil
		}
	}), postgres.Options{NoListen: true})
	check(t, err)
	r.Authorizer, err = chatperm.Open(t.Context(), s, chatperm.PollEvery(time.Hour), chatperm.OnStoreError(func(err error) { r.reports <- err }))
	check(t, err)
	t.Cleanup(r.Close)
	return r
}

func TestEveryRewindIsReported(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	writer := newStore(t, db.pool(t))
	check(t, update(t, writer, revoke("dumped")))
	restore := backUp(t, db, "1min")
	check(t, update(t, writer, revoke("undone")))
	var replicas []steadyReplica
	for range 4 {
		replicas = append(replicas, newSteadyReplica(t, db))
	}

	// Each replica looks at another moment: behind, level, ahead, and with no history left.
	run(t, restore)
	for i, r := range replicas {
		if i > 0 {
			check(t, update(t, writer, revoke(i)))
		}
		if i == 3 {
			prune(t, writer)
		}
		dials := r.dials.Load()
		check(t, r.Refresh(t.Context()))
		eventually(t, "the rewind is reported", func() bool { return len(r.reports) > 0 })
		if wantError(t, <-r.reports, "the store went back"); !mayRead(r.Authorizer, "undone") || r.dials.Load() == dials {
			t.Errorf("replica %d has not loaded the dump, or believed an old connection", i)
		}
	}
}

func TestAGapIsNoRewind(t *testing.T) {
	t.Parallel()
	db := newDatabase(t)
	writer, replica := newStore(t, db.pool(t)), newStore(t, db.pool(t))
	for i := range 3 {
		check(t, update(t, writer, revoke(i)))
		prune(t, writer)
		if got := loaded(t, replica); got != loaded(t, writer) || replica.Rewinds() != 0 {
			t.Errorf("after %d rewinds: %s", replica.Rewinds(), got)
		}
	}
}

func prune(t *testing.T, s *postgres.Store) {
	_, err := s.Prune(t.Context(), time.Now().Add(time.Hour))
	check(t, err)
}

func TestALoadWaitsForARestoreUnderWay(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	direct, held := newStore(t, db.pool(t)), newStore(t, db.pool(t, onPort(p.port)))
	check(t, update(t, direct, revoke("dumped")))
	want, restore := loaded(t, direct), backUp(t, db, "1min")

	got := make(chan string, 1)
	p.holdAt("BEGIN")
	go func() { got <- loaded(t, held) }()
	<-p.tripped
	// The restore stops at the last table that it drops.
	blocker, err := db.pool(t).Begin(t.Context())
	check(t, err)
	defer func() { _ = blocker.Rollback(t.Context()) }()
	_, err = blocker.Exec(t.Context(), "SELECT FROM chatperm_channels")
	check(t, errors.Join(err, restore.Start()))
	awaitWaiters(t, db, 1)
	close(p.resume)
	awaitWaiters(t, db, 2)
	check(t, errors.Join(blocker.Commit(t.Context()), restore.Wait()))
	if got := <-got; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
