// Package postgres keeps a policy in PostgreSQL, for a fleet of servers.
//
// A batch is one transaction, judged against the latest revision, that writes
// only the rows it changes. Replicas hear of it by LISTEN, and replay it from a
// history that also says who changed what and when.
//
// The tables are named chatperm_* and live in the connection's current schema,
// so policies that share a database each need their own search_path.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
)

// These end the wait for a connection that has gone silent.
const (
	briefTimeout = 15 * time.Second // for a round trip
	bulkTimeout  = 10 * time.Minute // for what may move millions of rows
)

func briefly(ctx context.Context, f func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, briefTimeout)
	defer cancel()
	return f(ctx)
}

// A Store is a [chatperm.Store] and a [chatperm.Watcher].
type Store struct {
	pool *pgxpool.Pool
	turn chan struct{} // guards last
	last snapshot
}

// A snapshot is a stored policy. Its token is random, and tells it from another
// of the same revision, as there may be after a backup is restored.
type snapshot struct {
	policy *chatperm.Policy
	token  string
}

// New returns the store in pool's database. If its tables are missing it creates
// them, with the default policy; any number of replicas may do so at once.
//
// The pool stays the caller's to close. Each Authorizer takes one connection out
// of it for good, to listen on.
func New(ctx context.Context, pool *pgxpool.Pool) (*Store, error) {
	if pool == nil {
		return nil, errors.New("the pool is nil")
	}
	if err := prepareSchema(ctx, pool); err != nil {
		return nil, fmt.Errorf("prepare the policy's tables: %w", err)
	}
	return &Store{pool: pool, turn: make(chan struct{}, 1)}, nil
}

func (s *Store) lock(ctx context.Context) error {
	if s == nil || s.pool == nil {
		return errors.New("the Store is nil or zero: make one with New")
	}
	select {
	case s.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) unlock() { <-s.turn }

// Load implements [chatperm.Store]. While nothing has changed it reads one row.
func (s *Store) Load(ctx context.Context) (*chatperm.Policy, error) {
	if err := s.lock(ctx); err != nil {
		return nil, err
	}
	defer s.unlock()

	brief, cancel := context.WithTimeout(ctx, briefTimeout)
	defer cancel()
	h, err := readHead(brief, s.pool, "")
	if err == nil && (s.last.policy == nil || h.token != s.last.token) {
		bulk, cancel := context.WithTimeout(ctx, bulkTimeout)
		defer cancel()
		err = pgx.BeginTxFunc(bulk, s.pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
			return s.catchUp(bulk, tx, "")
		})
	}
	if err != nil {
		return nil, fmt.Errorf("load the policy: %w", err)
	}
	return s.last.policy, nil
}

// Update implements [chatperm.Store]. The history names the actor of
// [github.com/chatperm/chatperm/store.WithActor].
func (s *Store) Update(ctx context.Context, changes []chatperm.Change, apply func(latest *chatperm.Policy) (*chatperm.Policy, error)) error {
	if err := s.lock(ctx); err != nil {
		return err
	}
	defer s.unlock()
	ctx, cancel := context.WithTimeout(ctx, bulkTimeout)
	defer cancel()
	// A caller that gives up must not leave a commit in doubt.
	ending := context.WithoutCancel(ctx)

	// Whatever the server's settings, a commit is durable, and a replica that
	// freezes does not keep the lock.
	brief, cancel := context.WithTimeout(ctx, briefTimeout)
	defer cancel()
	tx, err := s.pool.BeginTx(brief, pgx.TxOptions{BeginQuery: `
		BEGIN ISOLATION LEVEL READ COMMITTED;
		SET LOCAL idle_in_transaction_session_timeout = '2min';
		SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`})
	if err != nil {
		return err
	}
	defer func() { _ = briefly(ending, tx.Rollback) }()

	// Every writer locks the head, so nothing changes from here on.
	if err := s.catchUp(ctx, tx, "FOR UPDATE"); err != nil {
		return err
	}
	next, err := apply(s.last.policy)
	if err != nil || next == s.last.policy {
		return err
	}
	token, err := write(ctx, tx, s.last, next, changes)
	if err != nil {
		return err
	}

	var refused *pgconn.PgError
	switch err := briefly(ending, tx.Commit); {
	case err == nil:
		s.last = snapshot{next, token}
		return nil
	case errors.As(err, &refused) && refused.SeverityUnlocalized == "ERROR":
		return err
	default:
		return fmt.Errorf("%w: no answer to the commit: %w", chatperm.ErrOutcomeUnknown, err)
	}
}

// Watch implements [chatperm.Watcher].
func (s *Store) Watch(ctx context.Context, changed func()) error {
	var conn *pgx.Conn
	err := briefly(ctx, func(ctx context.Context) error {
		pooled, err := s.pool.Acquire(ctx)
		if err == nil {
			conn = pooled.Hijack()
			_, err = conn.Exec(ctx, "LISTEN chatperm")
		}
		return err
	})
	for err == nil {
		changed()
		err = briefly(ctx, func(ctx context.Context) error {
			_, err := conn.WaitForNotification(ctx)
			return err
		})
		// A round trip now and then shows whether a quiet connection is still there.
		if pgconn.Timeout(err) && ctx.Err() == nil {
			err = briefly(ctx, conn.Ping)
		}
	}
	if conn != nil {
		_ = briefly(ctx, conn.Close)
	}
	return fmt.Errorf("listen for changes: %w", err)
}
