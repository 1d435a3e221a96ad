package postgres

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
)

// A query is what follows the word SELECT, with what to do with each row.
type query struct {
	sql   string
	visit func(row [][]byte) error
}

// read runs queries on one state of the tables, and visits their rows in order.
//
// No timeout ends a session that is stuck sending, so a replica that froze would
// keep its locks, and a restore and all that follows it would wait. Here the server
// sets the rows aside and commits before it sends any. It is all one message, which
// a pooler keeps on one session.
func (s *Store) read(ctx context.Context, c *conn, queries ...query) error {
	var declare, fetch strings.Builder
	for i, q := range queries {
		cursor := "chatperm_" + rand.Text()
		fmt.Fprintf(&declare, "DECLARE %s NO SCROLL CURSOR WITH HOLD FOR SELECT %d, %s;\n", cursor, i, q.sql)
		fmt.Fprintf(&fetch, "FETCH ALL %s; CLOSE %[1]s;\n", cursor)
	}
	defer c.rollBack(ctx)
	// The tables come first: to a snapshot from before a restore, they would look empty.
	sql := "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; " + s.keepTables() + ";\n" + declare.String() + "COMMIT;\n" + fetch.String()
	return c.rows(ctx, sql, func(row [][]byte) error { return queries[row[0][0]-'0'].visit(row[1:]) })
}
