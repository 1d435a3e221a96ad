package postgres

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/scope"
)

// A snapshot is a stored policy. Its token is random, and tells it from another
// of the same revision, as there may be after a backup is restored.
type snapshot struct {
	policy *chatperm.Policy
	token  string
	origin origin
}

// An origin tells a policy, and every dump of it, from one that was created later.
type origin struct {
	token string // of revision 0; empty once the history of that is pruned
	since uint64 // a time by which the policy had been changed, in microseconds
}

// Load implements [chatperm.Store]. While nothing has changed it reads one row.
//
// It refuses tables that were created afresh in place of those that it has read
// before, and a standby that is behind what it has read.
func (s *Store) Load(ctx context.Context) (*chatperm.Policy, error) {
	if s.isZero() {
		return nil, errZero
	}
	unlock, err := lock(ctx, s.reading)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := s.refresh(ctx); err != nil {
		return nil, fmt.Errorf("load the policy: %w", err)
	}
	return s.last.Load().policy, nil
}

func (s *Store) refresh(ctx context.Context) (err error) {
	c, watched := s.takeIdle()
	if c == nil && !watched && s.last.Load() != nil {
		// With no one to close it, a connection of our own would be made anew each time.
		if pooled, release, err := s.borrow(ctx, 100*time.Millisecond); err == nil {
			current, err := s.isCurrent(ctx, pooled)
			release()
			if current && err == nil {
				return nil
			}
		}
	}
	if c == nil {
		if c, err = s.dial(ctx, nil); err != nil {
			return err
		}
	}
	defer s.putIdle(c)
	if current, err := s.isCurrent(ctx, c); current || err != nil {
		return err
	}

	defer c.rollBack(ctx)
	last := s.last.Load()
	// The tables come first: to a snapshot from before a restore, they would look empty.
	if err := c.exec(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; "+s.keepTables()+"; "+atMost("idle_in_transaction_session_timeout", maxIdle)); err != nil {
		return err
	}
	next, err := s.catchUp(ctx, c, last)
	if err != nil {
		return err
	}
	// A writer of this process may have stored the same batch, or a later one, meanwhile.
	for !s.last.CompareAndSwap(last, next) {
		if last = s.last.Load(); last.policy.Revision() >= next.policy.Revision() {
			break
		}
	}
	return nil
}

func (s *Store) isCurrent(ctx context.Context, c *conn) (bool, error) {
	last := s.last.Load()
	h, err := readHead(ctx, c, s.selectHead())
	if err != nil {
		return false, err
	}
	s.onStandby.Store(h.onStandby)
	return last != nil && last.token == h.token, nil
}

// catchUp returns the snapshot at the head, whole or not at all.
func (s *Store) catchUp(ctx context.Context, c *conn, last *snapshot) (*snapshot, error) {
	h, err := readHead(ctx, c, s.selectHead())
	if err != nil {
		return nil, err
	}
	s.onStandby.Store(h.onStandby)
	if last != nil {
		if h.onStandby && h.revision < last.policy.Revision() {
			return nil, fmt.Errorf("the database is a standby at revision %d, behind the %d in use: %s", h.revision, last.policy.Revision(), usePrimary)
		}
		if at, err := s.replay(ctx, c, last, ""); err != nil || at.token == h.token {
			return at, err
		}
	}
	o, err := s.readOrigin(ctx, c, h)
	if err != nil {
		return nil, err
	}
	// Tables that nobody has changed lose nothing to others.
	if last != nil && last.policy.Revision() > 0 && o.token != "" && o.token != last.origin.token && o.since > last.origin.since {
		return nil, fmt.Errorf("the tables have been created afresh, with the default grants, in place of the policy in use at revision %d: "+
			"restore a dump of that, or restart this process to accept the new one", last.policy.Revision())
	}
	p, err := s.loadAll(ctx, c, h)
	return &snapshot{p, h.token, o}, err
}

const microseconds = "(extract(epoch FROM %s) * 1e6)::bigint"

func (s *Store) readOrigin(ctx context.Context, c *conn, h head) (o origin, err error) {
	err = c.row(ctx, fmt.Sprintf("SELECT (SELECT parent FROM %s WHERE revision = 1), "+fmt.Sprintf(microseconds, "coalesce((SELECT at FROM %[1]s ORDER BY revision LIMIT 1), clock_timestamp())"),
		s.table("history")), &o.token, &o.since)
	if h.revision == 0 {
		o.token = h.token
	}
	return o, err
}

// replay applies the history that follows from at. It stops at a gap, or at a
// batch that it cannot apply; the caller then loads everything.
func (s *Store) replay(ctx context.Context, c *conn, at *snapshot, onlyIf string) (*snapshot, error) {
	sql := fmt.Sprintf("SELECT parent, token, changes FROM %s WHERE revision > %d %s ORDER BY revision", s.table("history"), at.policy.Revision(), onlyIf)
	err := c.rows(ctx, sql, func(row [][]byte) error {
		var changes []chatperm.Change
		if string(row[0]) == at.token && decode(row[2], &changes) == nil {
			if next, err := at.policy.With(changes...); err == nil {
				at = &snapshot{next, string(row[1]), at.origin}
			}
		}
		return nil
	})
	return at, err
}

func decode(text []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

func (s *Store) loadAll(ctx context.Context, c *conn, h head) (*chatperm.Policy, error) {
	const chunk = 50_000 // channels applied in one step
	p, changes := chatperm.DefaultPolicy(), []chatperm.Change(nil)
	flush := func() (err error) {
		if p, err = p.With(changes...); err != nil {
			return damaged(err)
		}
		changes = changes[:0]
		return nil
	}

	// Names come before what refers to them, and tests need everything.
	var (
		settings uint64
		tests    []chatperm.Change
	)
	err := c.rows(ctx, "SELECT change FROM "+s.table("settings")+" ORDER BY op LIKE 'set%', position", func(row [][]byte) error {
		var change chatperm.Change
		settings++
		switch err := decode(row[0], &change); {
		case err != nil:
			return damaged(err)
		case change.Op == chatperm.OpSetTests:
			tests = append(tests, change)
		default:
			changes = append(changes, change)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}

	decoded := map[string]grant.Modifiers{} // most channels repeat another's
	err = c.rows(ctx, "SELECT type, id, modifiers FROM "+s.table("channels"), func(row [][]byte) error {
		channel, mods := scope.Channel(string(row[0]), string(row[1])), decoded[string(row[2])]
		if mods == nil {
			if err := decode(row[2], &mods); err != nil {
				return damaged(fmt.Errorf("the modifiers of %q: %w", channel, err))
			}
			decoded[string(row[2])] = mods
		}
		changes = append(changes, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: channel, Modifiers: mods})
		if len(changes) < chunk {
			return nil
		}
		clear(decoded)
		return flush()
	})
	if err != nil {
		return nil, err
	}
	changes = append(changes, tests...)
	if err := flush(); err != nil {
		return nil, err
	}
	if settings != h.settings || uint64(p.NumModifiedChannels()) != h.channels {
		return nil, damaged(fmt.Errorf("it has %d settings and %d channels, and should have %d and %d", settings, p.NumModifiedChannels(), h.settings, h.channels))
	}
	return p.WithRevision(h.revision), nil
}
