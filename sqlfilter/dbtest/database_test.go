// Package dbtest runs the conditions of sqlfilter on real databases. It is a
// module of its own, to keep their drivers out of the library's.
package dbtest

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/pgtest"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/sqlfilter"
)

func TestMain(m *testing.M) {
	pgtest.Require("../..")
	policytest.Main(m)
}

func check(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A database has one table of channels, whose text columns ignore letter case.
type database struct {
	*sql.DB
	sqlfilter.Query
}

const columns = "n int, type %[1]s, id %[1]s, creator %[1]s, team %[2]s, member %[1]s, frozen bool, disabled bool, is_distinct bool, banned bool, f0 bool, f1 bool, f2 bool"

// onEach runs beside other tests: its tables are temporary, and the shared extension is made under a lock.
func onEach(t *testing.T, test func(*testing.T, database)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) { onSQLite(t, test) })
	t.Run("postgres", func(t *testing.T) { onPostgres(t, test) })
}

func onSQLite(t *testing.T, test func(*testing.T, database)) {
	db := open(t, sqlfilter.SQLite, "sqlite", ":memory:")
	db.exec(t, fmt.Sprintf("CREATE TABLE c ("+columns+")", "text COLLATE NOCASE", "text COLLATE NOCASE"))
	test(t, db)
}

func onPostgres(t *testing.T, test func(*testing.T, database)) {
	db := open(t, sqlfilter.Postgres, "pgx", os.Getenv("CHATPERM_TEST_POSTGRES"))
	db.exec(t, "SELECT pg_advisory_xact_lock(1); CREATE EXTENSION IF NOT EXISTS citext; "+
		"CREATE COLLATION pg_temp.nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
	db.exec(t, fmt.Sprintf("CREATE TEMP TABLE c ("+columns+")", "text COLLATE pg_temp.nocase", "citext"))
	test(t, db)
}

func open(t *testing.T, d sqlfilter.Dialect, driver, address string) database {
	db, err := sql.Open(driver, address)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	db.SetMaxOpenConns(1)
	return database{db, sqlfilter.Query{Dialect: d, Type: "type", ID: "id", CreatedBy: "creator", Team: "team",
		Frozen: "frozen OR NULL", Disabled: "disabled", Distinct: "is_distinct", MemberRole: "member", Banned: "banned"}}
}

func (db database) exec(t rapid.TB, statements string, args ...any) {
	t.Helper()
	if _, err := db.Exec(statements, args...); err != nil {
		t.Fatalf("%.2000s: %v", statements, err)
	}
}

type row struct {
	chatperm.Channel
	member *role.Name
	banned bool
	facts  [3]bool
}

// fill writes what is empty or false as NULL in every other row.
func (db database) fill(t rapid.TB, rows ...row) {
	db.exec(t, "DELETE FROM c")
	var (
		args   []any
		tuples []string
	)
	for n, r := range rows {
		values := []any{r.Type, r.ID, r.CreatedBy, r.Team, r.member, r.Frozen, r.Disabled, r.Distinct, r.banned, r.facts[0], r.facts[1], r.facts[2]}
		tuple := fmt.Sprint("(", n)
		for _, v := range values {
			if n%2 == 0 && (v == "" || v == false) {
				v = nil
			}
			args = append(args, v)
			tuple += fmt.Sprint(", $", len(args))
		}
		tuples = append(tuples, tuple+")")
	}
	db.exec(t, "INSERT INTO c VALUES "+strings.Join(tuples, ", "), args...)
}

func (db database) column(t rapid.TB, query string, args ...any) (values []string) {
	t.Helper()
	rows, err := db.DB.Query(query, args...)
	if err != nil {
		t.Fatalf("%.2000s: %v", query, err)
	}
	defer func() { check(t, errors.Join(rows.Err(), rows.Close())) }()
	for rows.Next() {
		names, _ := rows.Columns()
		into := slices.Repeat([]any{new(string)}, len(names))
		check(t, rows.Scan(into...))
		values = append(values, *into[0].(*string)) // the last column
	}
	return values
}

// expect fails unless the database returns the rows that Allowed allows. It counts them.
func (db database) expect(t rapid.TB, rows []row, p *chatperm.Policy, s chatperm.Subject, action permission.Action) int {
	t.Helper()
	var want []string
	for n, r := range rows {
		asked, given := chatperm.Given(s).Split()
		asked, roles, teamRoles := chatperm.WithRoles(asked).Split()
		if u, isUser := asked.(chatperm.User); isUser {
			u.Banned = u.Banned || r.banned
			if asked = u; r.member != nil {
				asked = r.Member(u, *r.member)
			}
		}
		asked = chatperm.WithRoles(asked, roles...)
		for team, names := range teamRoles {
			asked = chatperm.WithTeamRoles(asked, team, names...)
		}
		for i, name := range policytest.Facts {
			if r.facts[i] && db.Facts[name] != "" {
				given = append(given, name)
			}
		}
		if p.Allowed(chatperm.Given(asked, given...), action, r.Channel) {
			want = append(want, fmt.Sprint(n))
		}
	}
	db.FirstArg = 2
	where, args, err := db.Channels(p, s, action)
	check(t, err)
	args = append([]any{0}, args...)
	if got := db.column(t, "SELECT n FROM c WHERE n >= $1 AND "+where+" ORDER BY n", args...); !slices.Equal(got, want) {
		t.Fatalf("%s for %+v: got %v, want %v\n%s\n%q", action, s, got, want, where, args)
	}
	if others := db.column(t, "SELECT n FROM c WHERE n >= $1 AND NOT ("+where+")", args...); len(others)+len(want) != len(rows) {
		t.Fatalf("%s is NULL for some rows", where)
	}
	return len(want)
}
