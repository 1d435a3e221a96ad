package postgres_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
)

// backUp dumps the tables as the manual says, and returns the command that restores them.
func backUp(t *testing.T, db database) *exec.Cmd {
	url := os.Getenv("CHATPERM_TEST_POSTGRES")
	restore := tool(t, "/", "psql", "-1", "-v", "ON_ERROR_STOP=1", url)
	restore.Stdin = bytes.NewReader(run(t, tool(t, "/", "pg_dump", "--clean", "--if-exists", "-t", string(db)+".chatperm_*", url)))
	return restore
}

const dropTables = "DROP TABLE chatperm_settings, chatperm_history, chatperm_head, chatperm_channels"

func TestFreshTablesAreRefusedAndADumpIsNot(t *testing.T) {
	t.Parallel()
	for _, pruned := range []bool{false, true} {
		db := newDatabase(t)
		s := newStore(t, db.pool(t))
		check(t, open(t, s).Apply(t.Context(), revoke("dumped")))
		restore := backUp(t, db)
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

func TestARestoreWaitsForATransactionUnderWay(t *testing.T) {
	t.Parallel()
	read := func(s chatperm.Store) error {
		_, err := s.Load(t.Context())
		return err
	}
	write := func(s chatperm.Store) error { return update(t, s, chatperm.CreateRole("later")) }
	for statement, transact := range map[string]func(chatperm.Store) error{"SELECT parent FROM": read, "SELECT change FROM": read, "INSERT INTO": write} {
		db, p := newDatabase(t), newProxy(t)
		direct, held := newStore(t, db.pool(t)), newStore(t, db.pool(t, onPort(p.port)))
		check(t, update(t, direct, revoke("dumped")))
		want, restore := loaded(t, direct), backUp(t, db)

		ended := make(chan error, 1)
		p.holdAt(statement)
		go func() { ended <- transact(held) }()
		<-p.tripped
		var said strings.Builder
		restore.Stderr = &said
		check(t, restore.Start())
		awaitWaiters(t, db, 1)
		close(p.resume)
		if err := errors.Join(<-ended, restore.Wait()); err != nil {
			t.Errorf("held at %s: %v\n%s", statement, err, &said)
		} else if got := loaded(t, held); got != want {
			t.Errorf("held at %s: got %s, want %s", statement, got, want)
		}
	}
}

func TestALoadWaitsForARestoreUnderWay(t *testing.T) {
	t.Parallel()
	db, p := newDatabase(t), newProxy(t)
	direct, held := newStore(t, db.pool(t)), newStore(t, db.pool(t, onPort(p.port)))
	check(t, update(t, direct, revoke("dumped")))
	want, restore := loaded(t, direct), backUp(t, db)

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
