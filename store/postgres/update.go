package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/chatperm/chatperm"
)

// Update implements [chatperm.Store]. The history names the actor of
// [github.com/chatperm/chatperm/store.WithActor].
//
// It waits at most 55 seconds for other writers. The server ends the transaction
// if apply takes more than 45, or sooner if its own timeouts say so.
func (s *Store) Update(ctx context.Context, changes []chatperm.Change, apply func(latest *chatperm.Policy) (*chatperm.Policy, error)) error {
	if s.isZero() {
		return errZero
	}
	unlock, err := lock(ctx, s.writing)
	if err != nil {
		return err
	}
	defer unlock()
	c, release, err := s.borrow(ctx, maxLockWait)
	if err != nil {
		return err
	}
	defer release()
	defer c.rollBack(ctx)

	latest, err := s.lockHead(ctx, c)
	if err != nil {
		return err
	}
	next, err := apply(latest.policy)
	if err != nil || next == latest.policy {
		return err
	}
	stored := &snapshot{next, rand.Text(), latest.origin}
	c.patience = maxIdle // for a statement that writes many rows
	if err := s.write(ctx, c, latest, stored, changes); err != nil {
		return err
	}

	// A caller that gives up must not leave a commit in doubt.
	var refused *pgconn.PgError
	c.patience = 2 * patience
	switch err := c.exec(context.WithoutCancel(ctx), "commit"); {
	case err == nil:
		s.last.CompareAndSwap(latest, stored) // unless a reader has been quicker
		return nil
	case errors.As(err, &refused) && refused.SeverityUnlocalized == "ERROR":
		return err
	default:
		return fmt.Errorf("%w: no answer to the commit: %w", chatperm.ErrOutcomeUnknown, err)
	}
}

// lockHead begins a transaction that shuts out all other writers, and returns the latest snapshot.
//
// With the lock held it reads no more than fits a socket's buffer, since no
// timeout ends a session that is stuck sending. Anything longer is loaded with the lock released.
func (s *Store) lockHead(ctx context.Context, c *conn) (*snapshot, error) {
	// Whatever the server's settings, a commit is durable.
	begin := "BEGIN ISOLATION LEVEL READ COMMITTED; " + atMost("idle_in_transaction_session_timeout", maxIdle) + "; " + atMost("lock_timeout", maxLockWait) +
		"; SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
	for range 20 {
		if err := c.exec(ctx, begin); err != nil {
			return nil, err
		}
		c.patience = maxLockWait + patience/2
		h, err := readHead(ctx, c, s.keepTables()+"; "+s.selectHead()+" FOR UPDATE")
		c.patience = patience
		if codeOf(err) == lockNotAvailable {
			return nil, fmt.Errorf("another writer has held the policy's lock for too long; try again: %w", err)
		} else if err != nil {
			return nil, err
		}
		if last := s.last.Load(); last != nil {
			at := last
			if at.token != h.token {
				short := fmt.Sprintf("AND (SELECT sum(octet_length(changes) + 100) FROM %s WHERE revision > %d) < 32000", s.table("history"), at.policy.Revision())
				if at, err = s.replay(ctx, c, at, short); err != nil {
					return nil, err
				}
			}
			if at.token == h.token {
				return s.keep(at), nil
			}
		}
		c.rollBack(ctx)
		if _, err := s.Load(ctx); err != nil {
			return nil, err
		}
	}
	return nil, errors.New("the policy changes faster than it can be read, or reads and writes reach different servers")
}

// keep makes the snapshot at the locked head the last one. Each state has one, so
// that Load returns the same pointer while nothing changes.
func (s *Store) keep(at *snapshot) *snapshot {
	for {
		last := s.last.Load()
		if last.token == at.token {
			return last
		}
		if s.last.CompareAndSwap(last, at) {
			return at
		}
	}
}
