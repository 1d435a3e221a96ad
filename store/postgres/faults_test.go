package postgres_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
)

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting until", what)
		}
	}
}

func mayRead(az *chatperm.Authorizer, id any) bool {
	return az.Allowed(chatperm.User{ID: "u"}, permission.ReadChannel, chatperm.Channel{Type: "livestream", ID: fmt.Sprint(id)})
}

// underLoad causes a fault three times while one replica writes and another checks.
func underLoad(t *testing.T, fault func(database)) {
	db := newDatabase(t)
	// Without polling, the replica catches up only if it listens again.
	writer, replica := open(t, newStore(t, db.pool(t))), open(t, newStore(t, db.pool(t)), chatperm.PollEvery(time.Hour))
	var (
		load         sync.WaitGroup
		stop         atomic.Bool
		acknowledged []int
	)
	defer load.Wait()
	defer stop.Store(true)
	load.Go(func() {
		for i := 0; !stop.Load(); i++ {
			if writer.Apply(t.Context(), revoke(i)) == nil {
				acknowledged = append(acknowledged, i)
			}
			time.Sleep(time.Millisecond)
		}
	})
	load.Go(func() {
		for ; !stop.Load(); time.Sleep(100 * time.Microsecond) {
			if !mayRead(replica, "untouched") || !mayRead(writer, "untouched") {
				t.Error("a check was denied")
				return
			}
		}
	})
	for range 3 {
		fault(db)
		from := writer.Status().Revision
		eventually(t, "the replica follows again", func() bool { return replica.Status().Revision > from+20 })
	}
	stop.Store(true)
	load.Wait()
	want := loaded(t, newStore(t, db.pool(t)))
	eventually(t, "all agree", func() bool { return describe(t, replica.Policy()) == want && describe(t, writer.Policy()) == want })
	for _, i := range acknowledged {
		if mayRead(replica, i) {
			t.Errorf("batch %d was acknowledged, and is lost", i)
		}
	}
}

func TestListeningConnectionIsCut(t *testing.T) {
	underLoad(t, func(db database) {
		eventually(t, "both listeners are there to cut", func() bool {
			return db.exec(t, "SELECT FROM pg_stat_activity WHERE application_name = '"+string(db)+"' AND query = 'LISTEN chatperm'") == 2
		})
		db.exec(t, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = '"+string(db)+"' AND query = 'LISTEN chatperm'")
	})
}

func TestServerCrashesAndRestarts(t *testing.T) {
	restart := os.Getenv("CHATPERM_TEST_POSTGRES_RESTART")
	if restart == "" {
		t.Skip("the server is not ours to restart: set CHATPERM_TEST_POSTGRES_RESTART to a command that does")
	}
	underLoad(t, func(database) {
		if out, err := exec.Command("bash", "-c", restart).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	})
}

func TestFailedWritesChangeNothing(t *testing.T) {
	db := newDatabase(t)
	az := open(t, newStore(t, db.pool(t)))
	readOnly := open(t, newStore(t, db.pool(t, func(c *pgxpool.Config) { c.ConnConfig.RuntimeParams["default_transaction_read_only"] = "on" })))
	// The error comes at the last moment, in the commit.
	db.exec(t, `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
		CREATE CONSTRAINT TRIGGER fail AFTER INSERT ON chatperm_history INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()`)
	for cause, az := range map[string]*chatperm.Authorizer{"disk_full": az, "read-only": readOnly} {
		err := az.Apply(t.Context(), revoke("a"))
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "nothing was changed") || !strings.Contains(text, cause) || !mayRead(az, "a") || db.exec(t, "SELECT FROM chatperm_channels") != 0 {
			t.Errorf("got %v", err)
		}
	}
}

// deafToCommits breaks once it has sent a commit.
type deafToCommits struct {
	net.Conn
	armed *atomic.Bool
}

func (c deafToCommits) Write(b []byte) (int, error) {
	n, err := c.Conn.Write(b)
	if bytes.Contains(b, []byte("commit\x00")) && c.armed.CompareAndSwap(true, false) {
		_ = c.Close()
	}
	return n, err
}

func TestCommitWithoutAnAnswer(t *testing.T) {
	var armed atomic.Bool
	az := open(t, newStore(t, newDatabase(t).pool(t, func(c *pgxpool.Config) {
		dial := c.ConnConfig.DialFunc
		c.ConnConfig.TLSConfig, c.ConnConfig.Fallbacks = nil, nil
		c.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			return deafToCommits{conn, &armed}, err
		}
	})))
	armed.Store(true)
	if err := az.Apply(t.Context(), revoke("a")); !errors.Is(err, chatperm.ErrOutcomeUnknown) {
		t.Fatalf("got %v", err)
	}
	eventually(t, "the batch, which was stored, is picked up", func() bool { return !mayRead(az, "a") })
}
