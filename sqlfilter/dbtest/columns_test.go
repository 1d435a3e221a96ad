package dbtest

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/sqlfilter"
)

// These tests keep teams, IDs and flags in columns of other types than text and boolean.

const uuid7, uuid8 = "00000000-0000-0000-0000-000000000007", "00000000-0000-0000-0000-000000000008"

// A columnType is one way to keep a name.
type columnType struct {
	declared string
	stored   string // SQL that makes the column's value from the text %s; "" for a plain literal
	read     string // what the query has for the column %s; "" for its name
	names    [2]string
	noIndex  bool // serves for read
}

var columnTypes = map[sqlfilter.Dialect][]columnType{
	sqlfilter.SQLite: {
		{declared: "text", names: [2]string{"7", "07"}},
		{declared: "text COLLATE NOCASE", names: [2]string{"red", "RED"}},
		{declared: "text COLLATE RTRIM", names: [2]string{"red", "red "}},
		{declared: "integer", names: [2]string{"7", "0"}},
		{declared: "integer", names: [2]string{"red", "0"}},
		{declared: "integer", names: [2]string{"9223372036854775807", "9223372036854775806"}},
		{declared: "integer", read: "coalesce(%s, NULL)", names: [2]string{"7", "8"}, noIndex: true},
		{declared: "integer", read: "%s + 0", names: [2]string{"-7", "7"}, noIndex: true},
		{declared: "real", names: [2]string{"7.5", "7.0"}},
		{declared: "", names: [2]string{"7", "7.0"}},
		{declared: "", stored: "CAST(%s AS integer)", names: [2]string{"7", "8"}},
		{declared: "blob", stored: "CAST(%s AS blob)", names: [2]string{"é", "7"}},
		{declared: "text", stored: "CAST(%s AS blob)", names: [2]string{"red", "RED"}},
		{declared: "blob", stored: "unhex(%s)", read: "lower(hex(%s))", names: [2]string{"ff07", "ff08"}, noIndex: true},
	},
	sqlfilter.Postgres: {
		{declared: "text", names: [2]string{"7", "07"}},
		{declared: "varchar(80)", names: [2]string{"red", "red "}},
		{declared: `text COLLATE "C"`, names: [2]string{"red", "RED"}},
		{declared: "citext", names: [2]string{"red", "RED"}},
		{declared: "uuid", names: [2]string{uuid7, uuid8}},
		{declared: "bigint", names: [2]string{"7", "8"}},
		{declared: "char(5)", names: [2]string{"red", "blue"}},
		{declared: "char(5)", read: "concat(%s)", names: [2]string{"red  ", "blue "}, noIndex: true},
		{declared: "bytea", read: "convert_from(%s, 'UTF8')", names: [2]string{"é", "red"}, noIndex: true},
		{declared: "bytea", stored: "decode(%s, 'hex')", read: "encode(%s, 'hex')", names: [2]string{"ff07", "ff08"}},
	},
}

func (c columnType) String() string {
	return fmt.Sprint(c.declared, " ", c.stored, " ", c.read, c.names)
}

func (c columnType) value(name string) string {
	if name == "" {
		return "NULL"
	}
	return fmt.Sprintf(cmp.Or(c.stored, "%s"), "'"+name+"'")
}

func (c columnType) expression() string { return fmt.Sprintf(cmp.Or(c.read, "%s"), "name") }

// retype makes the table afresh, with a column "name" of that type.
func (db database) retype(t *testing.T, declared string) {
	db.exec(t, fmt.Sprintf("DROP TABLE c; CREATE TEMP TABLE c ("+columns+", name %[3]s)", "text", "text", declared))
}

func TestATeamOfAnyType(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		for _, c := range columnTypes[db.Dialect] {
			db.retype(t, c.declared)
			db.Team = c.expression()
			var rows []row
			for n, team := range []string{c.names[0], c.names[1], ""} {
				rows = append(rows, row{Channel: chatperm.Channel{Type: "messaging", ID: "private", Team: team}})
				db.exec(t, fmt.Sprintf("INSERT INTO c (n, type, id, name) VALUES (%d, 'messaging', 'private', %s)", n, c.value(team)))
			}
			ours := c.names[0]
			for want, u := range []chatperm.User{
				{ID: "u", Role: role.Admin, Teams: []string{"0" + ours + "0"}},
				{ID: "u", Role: role.Admin, Teams: []string{ours}},
				{ID: "u", Role: role.GlobalAdmin, Teams: []string{ours}, TeamRoles: map[string]role.Name{ours: role.User}}, // who is demoted there
			} {
				if got := db.expect(t, rows, chatperm.DefaultPolicy(), u, permission.ReadChannel); got != want {
					t.Errorf("%s: %+v may read %d rows", c, u, got)
				}
			}
			db.expect(t, rows, chatperm.DefaultPolicy(), chatperm.User{ID: "u", Role: role.Admin}, permission.ReadChannel)
		}
	})
}

func TestAnIDOfAnyType(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		for _, c := range columnTypes[db.Dialect] {
			if show(c.names[0]).Scope().Validate() != nil {
				continue // a padded ID can have no modifiers
			}
			db.retype(t, c.declared)
			db.ID = c.expression()
			db.exec(t, fmt.Sprintf("INSERT INTO c (n, type, name) VALUES (0, 'livestream', %s), (1, 'livestream', %s)", c.value(c.names[0]), c.value(c.names[1])))
			rows := []row{{Channel: show(c.names[0])}, {Channel: show(c.names[1])}}
			if got := db.expect(t, rows, with(t, hide(c.names[0])), chatperm.User{ID: "u"}, permission.ReadChannel); got != 1 {
				t.Errorf("%s: %d rows are allowed", c, got)
			}
		}
	})
}

func TestPostgresRefusesABareBytea(t *testing.T) {
	onPostgres(t, func(t *testing.T, db database) {
		db.retype(t, "bytea")
		q := db.Query
		for _, field := range []*string{&q.Type, &q.ID, &q.CreatedBy, &q.Team, &q.MemberRole} {
			q = db.Query
			*field = "name"
			where, args, err := q.Channels(chatperm.DefaultPolicy(), chatperm.User{ID: "u", Teams: []string{"red"}}, permission.ReadChannel)
			check(t, err)
			if _, err := db.Exec("SELECT n FROM c WHERE "+where, args...); !strings.Contains(fmt.Sprint(err), "bytea") {
				t.Errorf("%s: got %v", where, err)
			}
		}
	})
}

func TestSQLiteReadsFlagsInWords(t *testing.T) {
	p := with(t, chatperm.DefineFact("verified", ""),
		chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{permission.AddLinks}, Unless: []restriction.Fact{"verified"}}))
	onSQLite(t, func(t *testing.T, db database) {
		db.retype(t, "")
		const set, clear, unclear = "1 2 -1 0.5 '1' 'true' 'TRUE' 't' 'yes' 'on' '2026-01-02'", "NULL 0 0.0 '' '0' 'false' 'False' 'f' 'no' 'off'", "'maybe' 'null' x'01'"
		for _, values := range []string{set, clear, unclear} {
			db.exec(t, "DELETE FROM c")
			for value := range strings.FieldsSeq(values) {
				db.exec(t, "INSERT INTO c (type, id, name) VALUES ('livestream', 'a', "+value+")")
			}
			for name, tc := range map[string]struct {
				use     func(*sqlfilter.Query)
				allowed string
			}{
				"banned":   {func(q *sqlfilter.Query) { q.Banned = "name" }, clear},
				"frozen":   {func(q *sqlfilter.Query) { q.Frozen = "name" }, clear},
				"disabled": {func(q *sqlfilter.Query) { q.Disabled = "name" }, clear},
				"verified": {func(q *sqlfilter.Query) { q.Facts["verified"] = "name" }, set},
			} {
				q, want := db.Query, 0
				q.Facts = map[restriction.Fact]string{"verified": "true"}
				tc.use(&q)
				where, args, err := q.Channels(p, chatperm.User{ID: "u"}, permission.AddLinks)
				check(t, err)
				if values == tc.allowed {
					want = len(strings.Fields(values))
				}
				if got := db.column(t, "SELECT quote(name) FROM c WHERE "+where, args...); len(got) != want {
					t.Errorf("%s: of %s, got %v", name, values, got)
				}
			}
		}
	})
}

func TestAnIndexOnTheTeamIsUsed(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		for _, c := range columnTypes[db.Dialect] {
			if c.noIndex {
				continue
			}
			// The manual gives these two indexes.
			index, explain, filler := "name", "EXPLAIN QUERY PLAN", "n"
			if db.Dialect == sqlfilter.Postgres {
				explain, filler = "EXPLAIN", "CAST(CAST(n AS text) AS "+strings.Fields(c.declared)[0]+")"
				if c.declared == "uuid" {
					filler = "gen_random_uuid()"
				}
				if c.declared != "text" && c.declared != "varchar(80)" {
					index = "(CAST(" + c.expression() + ` AS text) COLLATE "default")`
				}
			}
			db.retype(t, c.declared)
			db.Team = c.expression()
			db.exec(t, "WITH RECURSIVE s(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < 2000) INSERT INTO c (type, id, name) SELECT 'team', n, "+filler+" FROM s; "+
				"CREATE INDEX by_team ON c ("+index+"); ANALYZE c")
			for _, u := range []chatperm.User{
				{ID: "u"},
				{ID: "u", Teams: c.names[:]},
				{ID: "u", Teams: c.names[:], TeamRoles: map[string]role.Name{c.names[0]: role.Admin}},
			} {
				where, args, err := db.Channels(chatperm.DefaultPolicy(), u, permission.ReadChannel)
				check(t, err)
				if plan := fmt.Sprint(db.column(t, explain+" SELECT * FROM c WHERE "+where, args...)); !strings.Contains(plan, "by_team") {
					t.Fatalf("%s: %s\n%s", c, where, plan)
				}
			}
		}
	})
}
