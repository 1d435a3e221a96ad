package postgres

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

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
// 0 they are those below that revision. [chatperm.Authorizer.History] can also
// search, and gives the reasons and old values.
func (s *Store) History(ctx context.Context, before uint64, limit int) ([]Entry, error) {
	found, err := s.readHistory(ctx, chatperm.HistoryQuery{Before: before, Limit: limit})
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, len(found))
	for i, e := range found {
		entries[i] = Entry{e.Revision, e.At.Local(), e.Actor, e.Changes}
	}
	return entries, nil
}

// ReadHistory implements [chatperm.Historian]. It finds an actor, a scope or a team by an index.
func (s *Store) ReadHistory(ctx context.Context, q chatperm.HistoryQuery) ([]chatperm.HistoryEntry, error) {
	q.Limit = cmp.Or(q.Limit, 50)
	return s.readHistory(ctx, q)
}

func (s *Store) readHistory(ctx context.Context, q chatperm.HistoryQuery) (found []chatperm.HistoryEntry, err error) {
	switch {
	case s.isZero():
		return nil, errZero
	case q.Limit < 0:
		return nil, fmt.Errorf("the limit is %d, and cannot be negative", q.Limit)
	case !utf8.ValidString(q.Actor) || strings.ContainsRune(q.Actor, 0):
		return nil, nil // no such actor is ever stored
	}
	c, release, err := s.borrow(ctx, maxLockWait)
	if err != nil {
		return nil, err
	}
	defer release()
	var hasDetails bool
	err = c.row(ctx, "SELECT "+s.hasDetails(), &hasDetails)

	// The server narrows the search, and q has the last word.
	for page, isLast := q, false; err == nil && !isLast && len(found) < q.Limit; {
		rows := 0
		page.Limit = q.Limit - len(found)
		err = s.read(ctx, c, query{s.searchHistory(page, hasDetails), func(row [][]byte) error {
			e, err := scanEntry(row)
			if rows, page.Before = rows+1, e.Revision; q.Matches(e) {
				found = append(found, e)
			}
			return err
		}})
		isLast = rows < page.Limit
	}
	if err != nil {
		return nil, fmt.Errorf("read the history: %w", err)
	}
	return found, nil
}

// searchHistory returns a query for a page of the entries that may match q.
func (s *Store) searchHistory(q chatperm.HistoryQuery, hasDetails bool) string {
	history := s.table("history")
	if !hasDetails {
		history = "(SELECT *, '' AS reason, false AS by_editor, NULL::text AS edits, NULL::uuid[] AS topics FROM " + history + ")"
	}
	before := min(cmp.Or(q.Before, math.MaxInt64), math.MaxInt64)
	where := "true"
	if q.Actor != "" {
		where = "md5(actor) = md5(" + literal(q.Actor) + ")"
	}
	if q.ByEditor {
		where += " AND by_editor"
	}
	page := func(revision, and string) string {
		return fmt.Sprintf("(SELECT revision FROM %s AS h WHERE %s < %d AND %s AND %s ORDER BY %[2]s DESC LIMIT %[6]d)", history, revision, before, where, and, q.Limit)
	}
	revisions := page("revision", "true")
	if wanted := topicsOfQuery(q); len(wanted) > 0 {
		// With "+ 0" the planner cannot walk the whole history in search of a rare topic.
		revisions = page("revision + 0", "topics @> "+hashes(wanted)) + " UNION ALL " + page("revision", "topics IS NULL AND "+mayName(q))
	}
	return fmt.Sprintf("revision, "+fmt.Sprintf(microseconds, "at")+", actor, reason, by_editor, changes, edits FROM %s AS h "+
		"WHERE revision = ANY (ARRAY(%s)) ORDER BY revision DESC LIMIT %d", history, revisions, q.Limit)
}

func scanEntry(row [][]byte) (e chatperm.HistoryEntry, err error) {
	var at uint64
	err = cmp.Or(scan(row, &e.Revision, &at, &e.Actor, &e.Reason, &e.ByEditor), decode(row[5], &e.Changes))
	if e.At = time.UnixMicro(int64(at)).UTC(); err == nil && row[6] != nil {
		err = decode(row[6], &e.Edits)
	}
	if err != nil {
		err = fmt.Errorf("revision %d: %w", e.Revision, err)
	}
	return e, err
}

// Prune deletes the entries from before a time, and counts them. The policy stays
// as it is. A replica that still needed one of them loads the whole policy instead.
func (s *Store) Prune(ctx context.Context, before time.Time) (int64, error) {
	if s.isZero() {
		return 0, errZero
	}
	tag, err := s.pool.Exec(ctx, "DELETE FROM "+s.table("history")+" WHERE at < $1", pgx.QueryExecModeExec, before)
	return tag.RowsAffected(), err
}
