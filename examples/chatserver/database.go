package main

import (
	"cmp"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"

	_ "modernc.org/sqlite"
)

const schema = `
CREATE TABLE IF NOT EXISTS users (id TEXT PRIMARY KEY, fields TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS team_roles (user_id TEXT, team TEXT, role TEXT, PRIMARY KEY (user_id, team, role));
-- Each team has its own channel IDs, so other tables name a channel by its key.
CREATE TABLE IF NOT EXISTS channels (
	key TEXT PRIMARY KEY, type TEXT NOT NULL, id TEXT NOT NULL, created_by TEXT NOT NULL, created_at TEXT NOT NULL,
	team TEXT NOT NULL, frozen BOOLEAN NOT NULL, disabled BOOLEAN NOT NULL, fields TEXT NOT NULL
);
CREATE UNIQUE INDEX IF NOT EXISTS channels_by_name ON channels (type, id, team);
CREATE INDEX IF NOT EXISTS channels_by_team ON channels (team);
CREATE TABLE IF NOT EXISTS members (channel TEXT, user_id TEXT, role TEXT NOT NULL, PRIMARY KEY (channel, user_id));
CREATE TABLE IF NOT EXISTS messages (id TEXT PRIMARY KEY, channel TEXT NOT NULL, fields TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS messages_by_channel ON messages (channel);
-- Each ban has a row, so that none replaces another. A ban with an end is a timeout.
-- The channel is '' across the app, and the author is '' for the server.
CREATE TABLE IF NOT EXISTS bans (channel TEXT NOT NULL, user_id TEXT NOT NULL, until INTEGER, author TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS bans_by_user ON bans (user_id, channel);`

// upgrade is for a file in which a channel's key was its "cid", and a user had one ban in it.
const upgrade = `BEGIN;
ALTER TABLE channels RENAME cid TO key;
ALTER TABLE members RENAME cid TO channel;
ALTER TABLE messages RENAME cid TO channel;
ALTER TABLE bans RENAME TO old_bans;` + schema + `
INSERT INTO bans SELECT cid, user_id, until, '' FROM old_bans;
DROP TABLE old_bans;
COMMIT;`

func openDatabase(file string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", cmp.Or(file, ":memory:"))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	var script string
	if err := db.QueryRow("SELECT iif(count(*), ?, ?) FROM pragma_table_info('channels') WHERE name = 'cid'", upgrade, schema).Scan(&script); err != nil {
		return nil, err
	}
	_, err = db.Exec(script)
	return db, err
}

func (r *request) exec(query string, args ...any) error {
	_, err := r.tx.Exec(query, args...)
	return err
}

// column returns the one column of a query.
func (r *request) column(query string, args ...any) (values []string, err error) {
	rows, err := r.tx.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		values = append(values, "")
		if err := rows.Scan(&values[len(values)-1]); err != nil {
			return nil, err
		}
	}
	return values, rows.Err()
}

// asJSON keeps a value in a text column.
type asJSON struct{ value any }

func (j asJSON) Value() (driver.Value, error) {
	data, err := json.Marshal(j.value)
	return string(data), err
}

func (j asJSON) Scan(text any) error { return json.Unmarshal(fmt.Appendf(nil, "%s", text), j.value) }
