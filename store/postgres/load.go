package postgres

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/chatperm/chatperm"
)

// Load implements [chatperm.Store]. While nothing has changed it reads one row.
//
// It refuses tables that were created afresh in place of those that it has read
// before, and a standby that is behind what it has read.
func (s *Store) Load(ctx context.Context) (*chatperm.Policy, error) {
	if s.isZero() {
		return nil, errZero
	}
	return s.load(ctx, s.lifetime(ctx))
}

// load trusts no connection that was made more than maxAge ago.
func (s *Store) load(ctx context.Context, maxAge time.Duration) (*chatperm.Policy, error) {
	unlock, err := lock(ctx, s.reading)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err = s.refresh(ctx, maxAge); errors.Is(err, errOldConnection) {
		err = s.refresh(ctx, 0)
	}
	if err != nil {
		return nil, fmt.Errorf("load the policy: %w", err)
	}
	last := s.last.Load()
	chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Format: newestFormat, Lagging: s.Lagging(), Rewinds: last.rewinds})
	return last.policy, nil
}

// After a switchover, an old connection may still reach the old primary.
var errOldConnection = errors.New("only a new connection can be believed about a step back")

func (s *Store) refresh(ctx context.Context, maxAge time.Duration) (err error) {
	c, watched := s.takeIdle()
	switch {
	case time.Since(s.dialed) >= maxAge:
		c.close()
		c = nil
	case c == nil && !watched && s.isCurrentInPool(ctx):
		return nil
	}
	isNew, began := c == nil, time.Now()
	if isNew {
		if c, err = s.dial(ctx, nil); err != nil {
			return err
		}
	}
	h, err := readHead(ctx, c, s.selectHead())
	if err != nil {
		c.close()
		return err
	}
	defer s.putIdle(c)
	if isNew {
		s.dialed = began
	}
	s.server.Store(h.place.server)
	s.onStandby.Store(h.onStandby)

	last := s.last.Load()
	if last == nil || last.token != h.token {
		next, err := s.catchUp(ctx, c, last, isNew)
		if err != nil {
			return err
		}
		// A writer of this process may have stored the same batch, or a later one, meanwhile.
		for !s.last.CompareAndSwap(last, next) {
			if last = s.last.Load(); last.policy.Revision() >= next.policy.Revision() {
				break
			}
		}
	}
	s.place = h.place
	return nil
}

// isCurrentInPool is for when nobody is there to close a connection of our own,
// which would be made anew each time.
func (s *Store) isCurrentInPool(ctx context.Context) bool {
	c, release, err := s.borrow(ctx, 100*time.Millisecond)
	if err != nil {
		return false
	}
	defer release()
	last := s.last.Load()
	h, err := readHead(ctx, c, s.selectHead())
	return err == nil && last != nil && last.token == h.token && h.place == s.place && h.onStandby == s.onStandby.Load()
}

// catchUp returns the snapshot at the head, whole or not at all.
func (s *Store) catchUp(ctx context.Context, c *conn, last *snapshot, isNew bool) (*snapshot, error) {
	var d descent
	judge := func() error {
		if !isNew && d.isRewound(last, s.place) {
			return errOldConnection
		}
		return d.mayReplace(last)
	}
	if last != nil {
		at := last
		if err := s.read(ctx, c, s.queryDescent(last, &d), s.replay(&at, "")); err != nil || at.token == d.token {
			return at, err
		}
		if err := judge(); err != nil {
			return nil, err
		}
	}

	// The tables may have changed again, so they are judged again.
	d = descent{}
	p, err := s.loadAll(ctx, c, s.queryDescent(last, &d), &d.head)
	if err == nil {
		err = judge()
	}
	next := &snapshot{policy: p, token: d.token, origin: d.origin()}
	if last != nil {
		next.rewinds = last.rewinds
	}
	if d.isRewound(last, s.place) {
		next.rewinds++
	}
	return next, err
}

// replay moves *at along the history that follows from it. It stops at a gap, or at
// a batch that it cannot apply; the caller then loads everything.
func (s *Store) replay(at **snapshot, onlyIf string) query {
	sql := fmt.Sprintf("parent, token, changes FROM %s WHERE revision > %d %s ORDER BY revision", s.table("history"), (*at).policy.Revision(), onlyIf)
	return query{sql, func(row [][]byte) error {
		var changes []chatperm.Change
		if string(row[0]) == (*at).token && decode(row[2], &changes) == nil {
			if next, err := (*at).policy.With(changes...); err == nil {
				*at = (*at).then(next, string(row[1]))
			}
		}
		return nil
	}}
}

func decode(text []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields()
	return d.Decode(into)
}
