package postgres

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/scope"
)

// chunk is how many channels are read, or written, in one step.
const chunk = 50_000

// catchUp brings s.last up to the head, or leaves it as it is and fails.
func (s *Store) catchUp(ctx context.Context, tx pgx.Tx, locking string) error {
	h, err := readHead(ctx, tx, locking)
	if err != nil {
		return err
	}
	at := s.last
	if at.policy != nil && at.token != h.token {
		if at, err = replay(ctx, tx, at); err != nil {
			return err
		}
	}
	if at.policy == nil || at.token != h.token {
		if at.policy, err = loadAll(ctx, tx, h); err != nil {
			return err
		}
	}
	s.last = snapshot{at.policy, h.token}
	return nil
}

// replay applies the history that follows from at. It stops at a gap, or at a
// batch that it cannot apply; the caller then loads everything.
func replay(ctx context.Context, tx pgx.Tx, at snapshot) (snapshot, error) {
	rows, _ := tx.Query(ctx, "SELECT parent, token, changes FROM chatperm_history WHERE revision > $1 ORDER BY revision", at.policy.Revision())
	var parent, token, text string
	_, err := pgx.ForEachRow(rows, []any{&parent, &token, &text}, func() error {
		var changes []chatperm.Change
		if parent == at.token && decode(text, &changes) == nil {
			if next, err := at.policy.With(changes...); err == nil {
				at = snapshot{next, token}
			}
		}
		return nil
	})
	return at, err
}

func decode(text string, into any) error {
	d := json.NewDecoder(strings.NewReader(text))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

func loadAll(ctx context.Context, tx pgx.Tx, h head) (*chatperm.Policy, error) {
	p, changes := chatperm.DefaultPolicy(), []chatperm.Change(nil)
	flush := func() (err error) {
		if p, err = p.With(changes...); err != nil {
			return damaged(err)
		}
		changes = changes[:0]
		return nil
	}

	// Grants need the roles, types and actions, and tests need everything.
	var (
		text  string
		tests []chatperm.Change
	)
	rows, _ := tx.Query(ctx, "SELECT change FROM chatperm_settings ORDER BY op = 'set_grants', position")
	settings, err := pgx.ForEachRow(rows, []any{&text}, func() error {
		var c chatperm.Change
		switch err := decode(text, &c); {
		case err != nil:
			return damaged(err)
		case c.Op == chatperm.OpSetTests:
			tests = append(tests, c)
		default:
			changes = append(changes, c)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}

	var typ, id string
	decoded := map[string]grant.Modifiers{} // most channels repeat another's
	rows, _ = tx.Query(ctx, "SELECT type, id, modifiers FROM chatperm_channels")
	_, err = pgx.ForEachRow(rows, []any{&typ, &id, &text}, func() error {
		if decoded[text] == nil {
			var mods grant.Modifiers
			if err := decode(text, &mods); err != nil {
				return damaged(fmt.Errorf("the modifiers of %q: %w", scope.Channel(typ, id), err))
			}
			decoded[text] = mods
		}
		changes = append(changes, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: scope.Channel(typ, id), Modifiers: decoded[text]})
		if len(changes) < chunk {
			return nil
		}
		clear(decoded)
		return flush()
	})
	if changes = append(changes, tests...); err == nil {
		err = flush()
	}
	if err != nil {
		return nil, err
	}
	if int(settings.RowsAffected()) != h.settings || p.NumModifiedChannels() != h.channels {
		return nil, damaged(fmt.Errorf("it has %d settings and %d channels, and should have %d and %d",
			settings.RowsAffected(), p.NumModifiedChannels(), h.settings, h.channels))
	}
	return p.WithRevision(h.revision), nil
}
