package sqlfilter

import (
	"encoding/json"
	"strconv"
	"strings"
)

// A Dialect is a kind of database.
type Dialect string

// The dialects.
const (
	Postgres Dialect = "postgres"
	SQLite   Dialect = "sqlite" // 3.38 or later
)

// bracket leaves the name of a column bare.
func bracket(expression string) string {
	isInName := func(r rune) bool {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '.'
	}
	if strings.TrimLeftFunc(expression, isInName) == "" {
		return expression
	}
	return "(" + expression + ")"
}

func isTrue(expression string, want bool) string {
	if want {
		return bracket(expression) + " IS TRUE"
	}
	return bracket(expression) + " IS NOT TRUE"
}

// flag says that one of the host's flags is set, or if want is false, that it is clear.
//
// SQLite keeps any value in any column, so there a flag may be one of the words that
// PostgreSQL reads as a boolean. Other text is neither set nor clear, which hides the row.
func (w *writer) flag(expression string, want bool) string {
	switch {
	case w.Dialect == Postgres:
		return isTrue(expression, want)
	case want:
		return isTrue(bracket(expression)+" OR lower("+expression+") IN ('true', 't', 'yes', 'y', 'on')", true)
	}
	return "coalesce(lower(" + expression + "), '') IN ('', '0', '0.0', 'false', 'f', 'no', 'n', 'off')"
}

// text turns an expression of any type and collation into text that is compared byte for byte.
func (w *writer) text(expression string) string {
	if w.Dialect == SQLite {
		return "CAST(" + expression + " AS TEXT) COLLATE BINARY"
	}
	// This is also the expression of the index that the manual gives. On a text column with
	// the default collation, PostgreSQL sees that it is the column itself.
	return "CAST(" + expression + ` AS text) COLLATE "default"`
}

// preamble returns the terms that go before t. They change no answer.
func (w *writer) preamble(t *tree) []string {
	switch {
	case t == never || t == always:
		return nil
	case w.Dialect == SQLite:
		return w.forIndex(t)
	}
	return []string{w.againstBytea()}
}

// againstBytea returns a term that is always true, and that PostgreSQL refuses to compile if a
// name is a bytea. Cast to text, a bytea is hex digits that match nothing, and a revoke would be lost.
func (w *writer) againstBytea() string {
	names := []string{w.Type, w.ID, w.CreatedBy, w.Team, w.MemberRole}
	for i, name := range names {
		names[i] = "(" + bracket(name) + ` || '') COLLATE "C"`
	}
	return "(TRUE OR ROW(" + strings.Join(names, ", ") + ") IS NULL)"
}

// inTeams does without IS TRUE, which would keep PostgreSQL from using an index.
func (w *writer) inTeams(teams *valueSet) string {
	text := w.text(w.Team)
	if teams.hasEmpty() {
		return "(" + text + " IS NULL OR " + w.in(text, teams) + ")"
	}
	return "(" + text + " IS NOT NULL AND " + w.in(text, teams) + ")"
}

// forIndex returns a test that lets SQLite use an index on the team, if t allows only the rows
// of some teams. SQLite's indexes see through neither a cast nor an OR that has a COLLATE.
//
// The test is on the bare column. So that it passes every row that t allows, it
// looks for each team as text, as a number and as bytes.
func (w *writer) forIndex(t *tree) []string {
	if t.column != team || t.otherwise != never {
		return nil
	}
	teams := new(valueSet)
	for _, b := range t.branches {
		teams.classes = append(teams.classes, b.values.classes...)
	}
	var forms []string
	for _, form := range []string{"value", "value + 0", "CAST(value AS BLOB)"} {
		forms = append(forms, "SELECT "+form+" FROM json_each("+w.listArg(teams)+")")
	}
	test := bracket(w.Team) + " IN (" + strings.Join(forms, " UNION ALL ") + ")"
	if teams.hasEmpty() {
		test = "(" + bracket(w.Team) + " IS NULL OR " + test + ")"
	}
	return []string{test}
}

func (w *writer) in(text string, values *valueSet) string {
	if w.Dialect == SQLite {
		return text + " IN (SELECT value FROM json_each(" + w.listArg(values) + "))"
	}
	return text + " = ANY(CAST(" + w.listArg(values) + " AS text[]))"
}

// inLongList is like in, but its cost for each row does not grow with the list.
//
// PostgreSQL hashes a subquery only if it expects the result to fit in work_mem, and
// otherwise searches it for each row. The inner SELECT hides the list's length from the
// planner. It also puts off reading the list until a row needs it.
func (w *writer) inLongList(text string, values *valueSet) string {
	if w.Dialect == SQLite {
		return w.in(text, values)
	}
	return text + " IN (SELECT unnest(CAST((SELECT CAST(" + w.textArg(values.list(w.Dialect)) + " AS text)) AS text[])))"
}

// quote writes values as the inside of a list.
func (d Dialect) quote(values []string) string {
	if d == SQLite {
		data, _ := json.Marshal(values) // which are valid UTF-8
		return string(data[1 : len(data)-1])
	}
	escaped := make([]string, len(values))
	for i, v := range values {
		escaped[i] = strings.ReplaceAll(strings.ReplaceAll(v, `\`, `\\`), `"`, `\"`)
	}
	return `"` + strings.Join(escaped, `","`) + `"`
}

// list returns the values as one string: JSON for SQLite, and an array's text for PostgreSQL.
func (s *valueSet) list(d Dialect) string {
	if s.written == "" {
		parts, end := []string{"{"}, "}"
		if d == SQLite {
			parts[0], end = "[", "]"
		}
		for _, cl := range s.classes {
			parts = append(parts, cl.quoted, ",")
		}
		parts[len(parts)-1] = end
		s.written = strings.Join(parts, "")
	}
	return s.written
}

// An argument has a type in PostgreSQL, so the same string as text and as an array is two.
type argument struct {
	value   string
	isArray bool
}

func (w *writer) textArg(value string) string { return w.placeholder(argument{value, false}) }

func (w *writer) listArg(s *valueSet) string { return w.placeholder(argument{s.list(w.Dialect), true}) }

func (w *writer) placeholder(a argument) string {
	if w.PlainPlaceholders {
		w.args = append(w.args, a.value)
		return "?"
	}
	if w.numbers[a] == 0 {
		w.numbers[a] = max(w.FirstArg, 1) + len(w.args)
		w.args = append(w.args, a.value)
	}
	if w.Dialect == SQLite {
		return "?" + strconv.Itoa(w.numbers[a])
	}
	return "$" + strconv.Itoa(w.numbers[a])
}
