package sqlfilter

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// A writer turns trees into SQL, from left to right. Whatever it writes is true or
// false and never NULL, and is safe to put beside AND, OR and NOT.
type writer struct {
	Query
	args    []any
	numbers map[[2]string]int    // of the arguments, where they can be used twice
	lists   map[*valueSet]string // as arguments
}

func join(terms []string, operator string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

func (w *writer) tree(t *tree) string { return join(w.factors(t), " AND ") }

// factors returns terms that must all hold, so that a chain of them needs no brackets.
func (w *writer) factors(t *tree) []string {
	switch t {
	case never:
		return []string{"FALSE"}
	case always:
		return []string{"TRUE"}
	}
	var ways [][]string
	then := func(tests []string, next *tree) {
		if next != always {
			tests = append(tests, w.factors(next)...)
		}
		ways = append(ways, tests)
	}
	for _, b := range t.branches {
		if b.then != never {
			then([]string{w.test(t.column, b.values, true)}, b.then)
		}
	}
	if t.otherwise != never {
		var tests []string
		for _, b := range t.branches {
			if b.then != always { // whose rows are allowed anyway
				tests = append(tests, w.test(t.column, b.values, false))
			}
		}
		then(tests, t.otherwise)
	}
	if len(ways) == 1 {
		return ways[0]
	}
	terms := make([]string, len(ways))
	for i, way := range ways {
		terms[i] = join(way, " AND ")
	}
	return []string{join(terms, " OR ")}
}

func isTrue(expression string, want bool) string {
	if want {
		return bracket(expression) + " IS TRUE"
	}
	return bracket(expression) + " IS NOT TRUE"
}

// bracket leaves the name of a column bare.
func bracket(expression string) string {
	if strings.Trim(expression, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.") == "" {
		return expression
	}
	return "(" + expression + ")"
}

// test says that a column has one of the values, or if want is false, that it has not.
func (w *writer) test(c column, values *valueSet, want bool) string {
	switch c {
	case team:
		if want {
			return w.inTeams(values)
		}
		return "NOT " + w.inTeams(values)
	case noID:
		return isTrue(w.exact(w.ID)+" <> ''", !want)
	case disabled:
		return isTrue(w.Disabled, want)
	case frozen:
		return isTrue(w.Frozen, want)
	case distinct:
		return isTrue(w.Distinct, want)
	case banned:
		return isTrue(w.Banned, want)
	case channelType:
		return isTrue(w.in(w.exact(w.Type), values), want)
	case memberRole:
		return isTrue(w.in(w.exact(w.MemberRole), values), want)
	case createdBy:
		return isTrue(w.exact(w.CreatedBy)+" = "+w.arg(values.lists[0][0]), want)
	}
	if w.Dialect == Postgres { // which hashes a subquery, and may search an array for each row
		return isTrue(w.exact(w.ID)+" IN (SELECT unnest(CAST("+w.list(values)+" AS text[])))", want)
	}
	return isTrue(w.in(w.exact(w.ID), values), want)
}

// inTeams is written so that the database can use an index.
func (w *writer) inTeams(values *valueSet) string {
	test := func(text string) string {
		switch {
		case values.lists[0][0] != "":
			return bracket(w.Team) + " IS NOT NULL AND " + w.in(text, values)
		case len(values.lists) == 1:
			return bracket(w.Team) + " IS NULL OR " + text + " = ''"
		}
		return bracket(w.Team) + " IS NULL OR " + w.in(text, values)
	}
	if w.Dialect == SQLite { // whose indexes do not see through a cast
		loose := test(bracket(w.Team))
		return "((" + loose + ") AND (" + test(w.exact(w.Team)) + "))"
	}
	return "(" + test(w.exact(w.Team)) + ")"
}

// exact undoes a column's own idea of equality. PostgreSQL's default collation
// compares bytes, and is the one that most indexes have.
func (w *writer) exact(expression string) string {
	if w.Dialect == SQLite {
		return "CAST(" + expression + " AS TEXT) COLLATE BINARY"
	}
	return "CAST(" + expression + ` AS text) COLLATE "default"`
}

func (w *writer) in(text string, values *valueSet) string {
	if w.Dialect == SQLite {
		return text + " IN (SELECT value FROM json_each(" + w.list(values) + "))"
	}
	return text + " = ANY(CAST(" + w.list(values) + " AS text[]))"
}

// list passes values as one string: JSON for SQLite, and an array's text for PostgreSQL.
func (w *writer) list(set *valueSet) string {
	if _, done := w.lists[set]; !done {
		values := slices.Concat(set.lists...)
		slices.Sort(values)
		if w.Dialect == SQLite {
			data, _ := json.Marshal(values) // which are valid UTF-8
			w.lists[set] = string(data)
		} else {
			for i, v := range values {
				values[i] = strings.ReplaceAll(strings.ReplaceAll(v, `\`, `\\`), `"`, `\"`)
			}
			w.lists[set] = `{"` + strings.Join(values, `","`) + `"}`
		}
	}
	return w.placeholder("list", w.lists[set])
}

func (w *writer) arg(value string) string { return w.placeholder("text", value) }

// placeholder keeps the kinds apart, since a parameter has one type.
func (w *writer) placeholder(kind, value string) string {
	key := [2]string{kind, value}
	if w.PlainPlaceholders || w.numbers[key] == 0 {
		w.numbers[key] = max(w.FirstArg, 1) + len(w.args)
		w.args = append(w.args, value)
	}
	switch {
	case w.PlainPlaceholders:
		return "?"
	case w.Dialect == SQLite:
		return "?" + strconv.Itoa(w.numbers[key])
	}
	return "$" + strconv.Itoa(w.numbers[key])
}
