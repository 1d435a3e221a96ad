package postgres

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5"
)

// newestFormat is the version of the tables, and of the JSON in them. Format 2
// has the tables of format 1, and marks a policy that a release without
// restrictions and ranks must not serve. The JSON is kept as text, because jsonb
// cannot hold every string that a test can.
const newestFormat = 2

//go:embed schema.sql
var schemaSQL string

// schemaLock is "chatperm" in ASCII.
const schemaLock int64 = 0x636861747065726d

// findSchema returns the schema that has the tables, or else the one to make them in.
//
// That is the current schema, unless it is current only for bearing the role's
// name: anyone may create such a schema later, in front of the tables in use.
const findSchema = `
SELECT coalesce((
	SELECT name FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
	WHERE to_regclass(format('%I.chatperm_head', name)) IS NOT NULL
		AND (place = 1 OR place = 2 AND current_schema() = current_user AND current_setting('search_path') LIKE '%$user%')
	ORDER BY place LIMIT 1), current_schema(), '')`

// prepare finds or creates the tables. It takes no lock that it would hold while
// the server waits for it, so a replica that goes silent here stops no other.
func (s *Store) prepare(ctx context.Context, c *conn, o Options) error {
	schema := o.Schema
	if schema == "" {
		if err := c.row(ctx, findSchema, &schema); err != nil {
			return err
		}
	}
	if schema == "" {
		return errors.New("no schema of search_path exists: create one, or name one in Options")
	}
	s.schema = pgx.Identifier{schema}.Sanitize()

	var (
		exists         bool
		server, client string
	)
	look := fmt.Sprintf("SELECT to_regclass(%s) IS NOT NULL, current_setting('server_encoding'), current_setting('client_encoding')", literal(s.table("head")))
	if err := c.row(ctx, look, &exists, &server, &client); err != nil {
		return err
	}
	if client != "UTF8" && client != "SQL_ASCII" || server != "UTF8" && server != "SQL_ASCII" {
		slog.Warn("chatperm's tables are not kept in UTF8: a name or ID that is not ASCII may change when a dump is restored into another encoding, and its revokes be lost. "+
			"Move the policy as a document instead", "server_encoding", server, "client_encoding", client)
	}
	switch {
	case exists:
	case o.NoCreate:
		return fmt.Errorf("the schema %s has none, and NoCreate is set: run schema.sql there, or restore a dump", s.schema)
	default:
		if err := s.create(ctx, c); err != nil {
			return err
		}
	}
	_, err := readHead(ctx, c, s.selectHead())
	return err
}

// create sends its whole transaction as one message.
func (s *Store) create(ctx context.Context, c *conn) error {
	err := c.exec(ctx, fmt.Sprintf("BEGIN ISOLATION LEVEL READ COMMITTED; %s; SET LOCAL search_path = %s; SELECT pg_advisory_xact_lock(%d);\n%s; COMMIT",
		atMost("lock_timeout", patience/2), s.schema, schemaLock, schemaSQL))
	if err == nil {
		return nil
	}
	c.rollBack(ctx)
	switch codeOf(err) {
	case duplicateTable: // another replica was first
		return nil
	case lockNotAvailable:
		return fmt.Errorf("another replica is creating tables in this database, and has not finished: %w", err)
	}
	return err
}

func (s *Store) table(name string) string { return s.schema + ".chatperm_" + name }

// keepTables returns a statement that keeps the tables from being dropped during a
// transaction. It takes them in the order in which a restore of pg_dump's output
// does, since any other can deadlock with that, and make the restore fail.
func (s *Store) keepTables() string {
	return fmt.Sprintf("LOCK %s, %s, %s, %s IN ACCESS SHARE MODE", s.table("settings"), s.table("history"), s.table("head"), s.table("channels"))
}

type head struct {
	revision           uint64
	token              string
	settings, channels uint64
	onStandby          bool
}

func (s *Store) selectHead() string {
	return "SELECT format, revision, token, settings, channels, pg_is_in_recovery() FROM " + s.table("head")
}

// readHead runs sql, which ends with [Store.selectHead]. It checks the format each
// time, since a newer replica may raise it under this one.
func readHead(ctx context.Context, c *conn, sql string) (h head, err error) {
	var format uint64
	err = c.row(ctx, sql, &format, &h.revision, &h.token, &h.settings, &h.channels, &h.onStandby)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		err = damaged(errors.New("chatperm_head is empty"))
	case err == nil && (format < 1 || format > newestFormat):
		err = fmt.Errorf("the tables have format %d, and this release of chatperm knows only up to %d: upgrade it", format, newestFormat)
	}
	return h, err
}

func damaged(cause error) error {
	return fmt.Errorf("the stored policy is damaged, and needs restoring from a backup: %w", cause)
}
