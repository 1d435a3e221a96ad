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
CREATE TABLE IF NOT EXISTS channels (
	cid TEXT PRIMARY KEY, type TEXT NOT NULL, id TEXT NOT NULL, created_by TEXT NOT NULL, created_at TEXT NOT NULL,
	team TEXT NOT NULL, frozen BOOLEAN NOT NULL, disabled BOOLEAN NOT NULL, fields TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS channels_by_team ON channels (team);
CREATE TABLE IF NOT EXISTS members (cid TEXT, user_id TEXT, role TEXT NOT NULL, PRIMARY KEY (cid, user_id));
-- A ban outlasts a membership. Its cid is '' across the app, and one with an end is a timeout.
CREATE TABLE IF NOT EXISTS bans (cid TEXT, user_id TEXT, until INTEGER, PRIMARY KEY (user_id, cid));
CREATE TABLE IF NOT EXISTS messages (id TEXT PRIMARY KEY, cid TEXT NOT NULL, fields TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS messages_by_channel ON messages (cid);`

func openDatabase(file string) (*sql.DB, error) {
	db, err := sql.Open("sqlite", cmp.Or(file, ":memory:"))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	_, err = db.Exec(schema)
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
