// Package postgres keeps a policy in PostgreSQL, for a fleet of servers.
//
// A batch is one transaction, judged against the latest revision, that writes
// only the rows it changes. Replicas hear of it by LISTEN, and replay it from a
// history that also says who changed what, when and why.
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

	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// patience is how long the database may be silent before a connection is given up.
	patience = 10 * time.Second
	// maxIdle is how long the server waits for a replica in a transaction. It is
	// less than maxLockWait, so that a writer outlasts one that has vanished.
	maxIdle     = 45 * time.Second
	maxLockWait = 55 * time.Second
	// maxLifetime is how long a connection of the store's own is used at most.
	maxLifetime = time.Minute
)

// A Store is a [chatperm.Store], a [chatperm.Watcher], a [chatperm.Historian] and a [chatperm.Mirror].
type Store struct {
	pool         *pgxpool.Pool
	poolLifetime time.Duration // the pool's MaxConnLifetime
	schema       string        // quoted
	listens      bool
	migrates     bool
	migrateAfter time.Time // when an attempt has failed; the writing lock guards it

	// Reading has its own lock and connection, and never waits for a writer.
	reading, writing chan struct{}
	last             atomic.Pointer[snapshot]
	// The reading lock guards these.
	dialed time.Time // when the latest connection for reading was made
	place  place     // where last was last seen
	// These describe the server that the latest connection for reading reached.
	server    atomic.Uint64
	onStandby atomic.Bool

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
	// NoCreate makes missing tables an error, in place of the default policy. It also
	// leaves an earlier release's tables as they are. Set it where a migration tool
	// runs schema.sql and migrate.sql.
	NoCreate bool
	// NoListen leaves following to polls. Set it behind a pooler in transaction mode.
	NoListen bool
}

// New returns the store in pool's database. If its tables are missing it creates
// them, with the default policy; any number of replicas may do so at once. It
// migrates an earlier release's tables, which that release can go on using.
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
	s := &Store{pool: pool, poolLifetime: pool.Config().MaxConnLifetime, listens: !o.NoListen, migrates: !o.NoCreate}
	s.reading, s.writing = make(chan struct{}, 1), make(chan struct{}, 1)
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
