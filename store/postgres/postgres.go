// Package postgres keeps a policy in PostgreSQL, for a fleet of servers.
//
// A batch is one transaction, judged against the latest revision, that writes
// only the rows it changes. Replicas hear of it by LISTEN, and replay it from a
// history that also says who changed what and when.
//
// The tables are named chatperm_*, and schema.sql defines them. Policies that
// share a database each need their own schema.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// patience is how long the database may be silent before a connection is given up.
	patience = 10 * time.Second
	// maxIdle is how long the server waits for a replica in a transaction. It is
	// less than maxLockWait, so that a writer outlasts one that has vanished.
	maxIdle     = 45 * time.Second
	maxLockWait = 55 * time.Second
)

// A Store is a [chatperm.Store], a [chatperm.Watcher] and a [chatperm.Mirror].
type Store struct {
	pool    *pgxpool.Pool
	schema  string // quoted
	listens bool

	// Reading has its own lock and connection, and never waits for a writer.
	reading, writing chan struct{}
	last             atomic.Pointer[snapshot]
	onStandby        atomic.Bool

	mu       sync.Mutex // guards the rest
	watchers int
	idle     *conn // for reading; kept while there are watchers
}

// Options are for [NewWithOptions]. The zero Options are those of [New].
type Options struct {
	_ struct{}

	// Schema holds the tables, and must exist. Without it they are in the
	// connection's current schema, which a pooler in transaction mode makes a
	// matter of chance if its clients set search_path.
	Schema string
	// NoCreate makes missing tables an error, in place of the default policy. Set
	// it where a migration tool runs schema.sql.
	NoCreate bool
	// NoListen leaves following to polls. Set it behind a pooler in transaction mode.
	NoListen bool
}

// New returns the store in pool's database. If its tables are missing it creates
// them, with the default policy; any number of replicas may do so at once.
//
// The pool stays the caller's to close, and serves writes. Until it is closed,
// each Authorizer has two more connections, made with the pool's configuration:
// one to listen on, and one to read.
func New(ctx context.Context, pool *pgxpool.Pool) (*Store, error) {
	return NewWithOptions(ctx, pool, Options{})
}

// NewWithOptions is [New] with options.
func NewWithOptions(ctx context.Context, pool *pgxpool.Pool, o Options) (*Store, error) {
	switch {
	case pool == nil:
		return nil, errors.New("the pool is nil")
	case len(o.Schema) > 63 || strings.ContainsRune(o.Schema, 0):
		return nil, fmt.Errorf("%.80q cannot name a schema: the server would cut it short", o.Schema)
	}
	s := &Store{pool: pool, listens: !o.NoListen, reading: make(chan struct{}, 1), writing: make(chan struct{}, 1)}
	c, release, err := s.borrow(ctx, maxLockWait)
	if err == nil {
		defer release()
		err = s.prepare(ctx, c, o)
	}
	if err != nil {
		return nil, fmt.Errorf("prepare the policy's tables: %w", err)
	}
	return s, nil
}

var errZero = errors.New("the Store is nil or zero: make one with New")

func (s *Store) isZero() bool { return s == nil || s.pool == nil }

// lock takes a lock that is a channel, so that a context can end the wait.
func lock(ctx context.Context, l chan struct{}) (unlock func(), err error) {
	select {
	case l <- struct{}{}:
		return func() { <-l }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Lagging implements [chatperm.Mirror].
func (s *Store) Lagging() error {
	if s.isZero() || !s.onStandby.Load() {
		return nil
	}
	return errors.New("the database is a standby, which may be behind: " + usePrimary)
}

const usePrimary = "add target_session_attrs=read-write to the connection's URL"

// Watch implements [chatperm.Watcher]. Under NoListen it only waits for ctx to end.
func (s *Store) Watch(ctx context.Context, changed func()) error {
	if s.isZero() {
		return errZero
	}
	s.addWatchers(1)
	defer s.addWatchers(-1)
	if !s.listens {
		<-ctx.Done()
		return ctx.Err()
	}
	c, err := s.dial(ctx, changed)
	if err == nil {
		defer c.close()
		c.patience = patience / 2
		err = c.exec(ctx, "LISTEN chatperm")
	}
	if err == nil {
		changed()
	}
	for err == nil {
		quiet, cancel := context.WithTimeout(ctx, c.patience)
		err = c.WaitForNotification(quiet)
		cancel()
		// A round trip now and then shows whether a quiet connection is still there.
		if pgconn.Timeout(err) && ctx.Err() == nil {
			err = c.exec(ctx, "LISTEN chatperm")
		}
	}
	return fmt.Errorf("listen for changes: %w", err)
}

func (s *Store) addWatchers(n int) {
	s.mu.Lock()
	s.watchers += n
	s.mu.Unlock()
	if c, _ := s.takeIdle(); c != nil {
		s.putIdle(c)
	}
}

func (s *Store) takeIdle() (c *conn, watched bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, s.idle = s.idle, nil
	return c, s.watchers > 0
}

// putIdle keeps a connection only while someone is watching, since nothing else
// would close it. One to a standby goes too: the next may reach the primary.
func (s *Store) putIdle(c *conn) {
	s.mu.Lock()
	keep := s.watchers > 0 && s.idle == nil && !c.IsClosed() && !s.onStandby.Load()
	if keep {
		s.idle = c
	}
	s.mu.Unlock()
	if !keep {
		c.close()
	}
}
