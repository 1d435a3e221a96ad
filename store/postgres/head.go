package postgres

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// A head is the one row of chatperm_head, and where it was read.
type head struct {
	format, revision   uint64
	token              string
	settings, channels uint64
	onStandby          bool
	place              place
}

// A place changes with any restore or failover, and also with a mere restart.
type place struct {
	server uint64 // when it started, in microseconds
	file   uint64 // that holds the head
}

const microseconds = "(extract(epoch FROM %s) * 1e6)::bigint"

var headColumns = "format, revision, token, settings, channels, pg_is_in_recovery(), " +
	fmt.Sprintf(microseconds, "pg_postmaster_start_time()") + ", pg_relation_filenode(tableoid)"

func (h *head) fields() []any {
	return []any{&h.format, &h.revision, &h.token, &h.settings, &h.channels, &h.onStandby, &h.place.server, &h.place.file}
}

// check runs on every read, since a newer replica may raise the format under this one.
func (h *head) check() error {
	switch {
	case h.token == "":
		return damaged(errors.New("chatperm_head is empty"))
	case h.format < 1 || h.format > newestFormat:
		return fmt.Errorf("the tables have format %d, and this release of chatperm knows only up to %d: upgrade it", h.format, newestFormat)
	}
	return nil
}

func (s *Store) selectHead() string { return "SELECT " + headColumns + " FROM " + s.table("head") }

// readHead runs sql, whose last statement selects headColumns and then more.
func readHead(ctx context.Context, c *conn, sql string, more ...any) (h head, err error) {
	if err := c.row(ctx, sql, append(h.fields(), more...)...); err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return h, err
	}
	return h, h.check()
}

func damaged(cause error) error {
	return fmt.Errorf("the stored policy is damaged, and needs restoring from a backup: %w", cause)
}
