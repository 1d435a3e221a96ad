package postgres

import (
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/chatperm/chatperm"
)

// An Entry is one batch in the history.
type Entry struct {
	Revision uint64            `json:"revision"` // the one that it led to
	At       time.Time         `json:"at"`
	Actor    string            `json:"actor"`
	Changes  []chatperm.Change `json:"changes"`
}

// History returns up to limit entries, the newest first. With before other than
// 0 they are those below that revision.
func (s *Store) History(ctx context.Context, before uint64, limit int) ([]Entry, error) {
	if before == 0 || before > math.MaxInt64 {
		before = math.MaxInt64
	}
	rows, _ := s.pool.Query(ctx, "SELECT revision, at, actor, changes FROM "+s.table("history")+" WHERE revision < $1 ORDER BY revision DESC LIMIT $2",
		pgx.QueryExecModeExec, int64(before), limit)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (e Entry, err error) {
		var text string
		if err = row.Scan(&e.Revision, &e.At, &e.Actor, &text); err == nil {
			err = decode([]byte(text), &e.Changes)
		}
		return e, err
	})
}

// Prune deletes the entries from before a time, and counts them. The policy stays
// as it is. A replica that still needed one of them loads the whole policy instead.
func (s *Store) Prune(ctx context.Context, before time.Time) (int64, error) {
	tag, err := s.pool.Exec(ctx, "DELETE FROM "+s.table("history")+" WHERE at < $1", pgx.QueryExecModeExec, before)
	return tag.RowsAffected(), err
}
