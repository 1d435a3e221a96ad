package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/chatperm/chatperm"
)

// Update implements [chatperm.Store]. The history gets the actor and the reason
// of package [github.com/chatperm/chatperm/store].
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
	// Every connection of the pool may turn out to lead to an old primary.
	for attempt := range 20 + int(s.pool.Stat().TotalConns()) {
		if err := s.tryUpdate(ctx, changes, apply, attempt == 0); !errors.Is(err, errTryAgain) {
			return err
		}
	}
	return errors.New("the policy changes faster than it can be read, or reads and writes reach different servers")
}

var errTryAgain = errors.New("try again")

func (s *Store) tryUpdate(ctx context.Context, changes []chatperm.Change, apply func(*chatperm.Policy) (*chatperm.Policy, error), isFirst bool) error {
	c, release, err := s.borrow(ctx, maxLockWait)
	if err != nil {
		return err
	}
	defer release()
	defer c.rollBack(ctx)

	h, hasDetails, err := s.lockHead(ctx, c)
	if err != nil {
		return err
	}
	if isFirst && !hasDetails && s.migrates && time.Now().After(s.migrateAfter) {
		c.rollBack(ctx)
		s.migrate(ctx, c)
		return errTryAgain
	}
	latest, err := s.reach(ctx, c, h)
	if err != nil {
		return err
	}
	chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Format: newestFormat, Rewinds: latest.rewinds})
	next, err := apply(latest.policy)
	if err != nil || next == latest.policy {
		return err
	}
	stored := latest.then(next, latest.origin.newToken())
	c.patience = maxIdle // for a statement that writes many rows
	if err := s.write(ctx, c, latest, stored, changes, hasDetails); err != nil {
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

// lockHead begins a transaction that shuts out all other writers.
func (s *Store) lockHead(ctx context.Context, c *conn) (h head, hasDetails bool, err error) {
	// Whatever the server's settings, a commit is durable.
	begin := "BEGIN ISOLATION LEVEL READ COMMITTED; " + atMost("idle_in_transaction_session_timeout", maxIdle) + "; " + atMost("lock_timeout", maxLockWait) +
		"; SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
	if err := c.exec(ctx, begin); err != nil {
		return h, false, err
	}
	c.patience = maxLockWait + patience/2
	h, err = readHead(ctx, c, fmt.Sprintf("%s; SELECT %s, %s FROM %s FOR UPDATE", s.keepTables(), headColumns, s.hasDetails(), s.table("head")), &hasDetails)
	c.patience = patience
	if codeOf(err) == lockNotAvailable {
		err = fmt.Errorf("another writer has held the policy's lock for too long; try again: %w", err)
	}
	return h, hasDetails, err
}

// reach returns the snapshot at the locked head, or else errTryAgain.
//
// With the lock held it reads no more than fits a socket's buffer, since no
// timeout ends a session that is stuck sending. Anything longer is loaded with the lock released.
func (s *Store) reach(ctx context.Context, c *conn, h head) (*snapshot, error) {
	isElsewhere := func() bool { return h.place.server != s.server.Load() && !s.onStandby.Load() }
	maxAge := s.lifetime(ctx)
	if at := s.last.Load(); isElsewhere() {
		maxAge = 0 // a new connection shows which of the two servers is the one in use
	} else if at != nil {
		if at.token != h.token {
			short := s.replay(&at, fmt.Sprintf("AND (SELECT sum(octet_length(changes) + 200) FROM %s WHERE revision > %d) < 32000", s.table("history"), at.policy.Revision()))
			if err := c.rows(ctx, "SELECT "+short.sql, short.visit); err != nil {
				return nil, err
			}
		}
		if at.token == h.token {
			return s.keep(at), nil
		}
	}
	c.rollBack(ctx)
	if _, err := s.load(ctx, maxAge); err != nil {
		return nil, err
	}
	if isElsewhere() {
		c.close() // and the pool drops it
	}
	return nil, errTryAgain
}

// keep makes the snapshot at the locked head the last one, unless that is of the
// same state. So Load returns the same pointer while nothing changes.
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
