package postgres_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm/store"
)

func TestLatin1(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	db := newDatabase(t)
	newStore(t, db.pool(t))
	db.exec(t, "CREATE DATABASE "+string(db)+" ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
	t.Cleanup(func() { db.exec(t, "DROP DATABASE "+string(db)+" WITH (FORCE)") })
	pool := db.pool(t, noPath, func(c *pgxpool.Config) { c.ConnConfig.Database = string(db) })
	check(t, open(t, newStore(t, pool)).Apply(t.Context(), revoke("café")))
	if mayRead(open(t, newStore(t, pool)), "café") || strings.Count(log.String(), "server_encoding=LATIN1") != 2 || strings.Count(log.String(), "\n") != 2 {
		t.Errorf("the log has %s", &log)
	}
}

// In GBK the last byte of 中 and a backslash after it are one character.
func TestTextStaysTextWhateverTheConnectionsSettings(t *testing.T) {
	for setting, value := range map[string]string{"client_encoding": "GBK", "standard_conforming_strings": "off", "backslash_quote": "off"} {
		pool := newDatabase(t).pool(t, func(c *pgxpool.Config) { c.ConnConfig.RuntimeParams[setting] = value })
		s := newStore(t, pool)
		az := open(t, s)
		for _, id := range []string{`中\n`, `中\'`, `'`, `\`, `\'`, `$$`, `a$`, `$q$`, `a$q`, `$q$$qq$$qqq`, `%s`, `$1`} {
			if err := az.Apply(store.WithActor(t.Context(), id), revoke(id)); err != nil {
				t.Errorf("%s = %s: %s: %v", setting, value, id, err)
				continue
			}
			var actor string
			check(t, pool.QueryRow(t.Context(), "SELECT actor FROM chatperm_history ORDER BY revision DESC LIMIT 1").Scan(&actor))
			if actor != id {
				t.Errorf("%s = %s: the actor %s became %s", setting, value, id, actor)
			}
		}
		if got, want := loaded(t, newStore(t, pool)), describe(t, az.Policy()); got != want {
			t.Errorf("%s = %s: got %s, want %s", setting, value, got, want)
		}
	}
}
