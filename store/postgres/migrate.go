package postgres

import (
	"context"
	_ "embed"
	"fmt"
	"log/slog"
	"strings"
	"time"
)

//go:embed migrate.sql
var migrateSQL string

// lastIndex is what the last statement of migrate.sql makes.
const lastIndex = "history_topics"

// hasDetails returns an expression that says whether the history has the columns
// of migrate.sql. A restore of an old dump can take them away at any time.
func (s *Store) hasDetails() string {
	return fmt.Sprintf("EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(%s) AND attname = 'edits')", literal(s.table("history")))
}

// migrate runs migrate.sql if it may. If that fails, the store goes on with the
// tables as they are, which hold any policy: only the history is the poorer. A later
// write tries again.
func (s *Store) migrate(ctx context.Context, c *conn) {
	const advice = "chatperm's tables are those of an earlier release, so its history may be slow to search, and may keep no reasons and no old values for undo. " +
		"Run migrate.sql of store/postgres"
	if !s.migrates {
		slog.Warn(advice, "schema", s.schema)
		return
	}
	defer c.rollBack(ctx)
	c.patience = maxLockWait
	for statement := range strings.SplitSeq(migrateSQL, ";\n\n") {
		// While a statement waits for its lock, others wait behind it.
		err := c.exec(ctx, s.transaction(2*time.Second, statement))
		switch codeOf(err) {
		case duplicateTable, uniqueViolation: // another replica has just made this index, and will make the rest
			return
		}
		if err != nil {
			s.migrateAfter = time.Now().Add(time.Minute)
			slog.Warn(advice, "schema", s.schema, "error", err)
			return
		}
	}
}
