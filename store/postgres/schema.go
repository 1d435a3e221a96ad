package postgres

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
)

// newestFormat is the newest [chatperm.Policy.Format] that this store keeps. The head
// has the format of the stored policy, which a release must know in order to serve
// it. All formats fit the same tables. JSON is kept as text, because jsonb cannot
// hold every string that a test can.
const newestFormat = 3

//go:embed schema.sql
var schemaSQL string

// schemaLock is "chatperm" in ASCII.
const schemaLock int64 = 0x636861747065726d

// findSchema returns the schema to use, and the first of search_path that has the tables.
//
// The one to use is the current schema, unless that is current only for bearing the
// role's name: anyone may create such a schema later, in front of the tables in use.
const findSchema = `
SELECT CASE WHEN place = 2 AND current_schema() = current_user AND current_setting('search_path') LIKE '%$user%' THEN name ELSE current_schema() END, name
FROM (SELECT) AS always LEFT JOIN unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
	ON to_regclass(format('%I.chatperm_head', name)) IS NOT NULL
ORDER BY place LIMIT 1`

// prepare finds, creates or migrates the tables. It takes no lock that it would hold
// while the server waits for it, so a replica that goes silent here stops no other.
func (s *Store) prepare(ctx context.Context, c *conn, o Options) error {
	schema, holder := o.Schema, ""
	if schema == "" {
		if err := c.row(ctx, findSchema, &schema, &holder); err != nil {
			return err
		}
	}
	switch {
	case schema == "":
		return errors.New("no schema of search_path exists: create one, or name one in Options")
	case holder != "" && holder != schema:
		return fmt.Errorf("search_path starts with the schema %q, which has no tables, and goes on to %q, which has: "+
			"set Options.Schema to the one that you mean, since new tables would serve the default grants", schema, holder)
	}
	s.schema = pgx.Identifier{schema}.Sanitize()

	var (
		exists, isMigrated bool
		server, client     string
	)
	look := fmt.Sprintf("SELECT to_regclass(%s) IS NOT NULL, to_regclass(%s) IS NOT NULL, current_setting('server_encoding'), current_setting('client_encoding')",
		literal(s.table("head")), literal(s.table(lastIndex)))
	if err := c.row(ctx, look, &exists, &isMigrated, &server, &client); err != nil {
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
	if err == nil && exists && !isMigrated {
		s.migrate(ctx, c)
	}
	return err
}

// transaction returns one message that runs a script in the store's schema, and commits.
func (s *Store) transaction(lockWait time.Duration, script string) string {
	return fmt.Sprintf("BEGIN ISOLATION LEVEL READ COMMITTED; %s; SET LOCAL search_path = %s;\n%s; COMMIT", atMost("lock_timeout", lockWait), s.schema, script)
}

func (s *Store) create(ctx context.Context, c *conn) error {
	err := c.exec(ctx, s.transaction(patience/2, fmt.Sprintf("SELECT pg_advisory_xact_lock(%d);\n%s", schemaLock, schemaSQL)))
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
