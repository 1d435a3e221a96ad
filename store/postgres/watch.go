package postgres

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/chatperm/chatperm"
)

// lifetime is how long a connection is believed. After a switchover the old primary
// may stay up and answer, and only a new connection finds the new primary.
func (s *Store) lifetime(ctx context.Context) time.Duration {
	d := maxLifetime
	for _, limit := range []time.Duration{s.poolLifetime, chatperm.MaxStalenessOf(ctx) / 3} {
		if limit > 0 {
			d = min(d, limit)
		}
	}
	return d
}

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
	for {
		if err := s.listen(ctx, changed); err != nil {
			return fmt.Errorf("listen for changes: %w", err)
		}
	}
}

// listen returns nil at the end of one connection's lifetime.
func (s *Store) listen(ctx context.Context, changed func()) error {
	c, err := s.dial(ctx, changed)
	if err != nil {
		return err
	}
	defer c.close()
	c.patience = patience / 2
	if err = c.exec(ctx, "LISTEN chatperm"); err == nil {
		changed()
	}
	for end := time.Now().Add(s.lifetime(ctx)); err == nil && time.Now().Before(end); {
		quiet, cancel := context.WithTimeout(ctx, min(c.patience, time.Until(end)))
		err = c.WaitForNotification(quiet)
		cancel()
		// A round trip now and then shows whether a quiet connection is still there.
		if pgconn.Timeout(err) && ctx.Err() == nil {
			err = c.exec(ctx, "LISTEN chatperm")
		}
	}
	return err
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
