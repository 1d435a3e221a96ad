package sqlfilter

import (
	"slices"
	"strings"
)

// A writer turns trees into SQL, from left to right. Whatever it writes is true or
// false and never NULL, and is safe to put beside AND, OR and NOT.
type writer struct {
	Query
	args    []any
	numbers map[argument]int // of the arguments, where they can be used twice
}

// join keeps each chain short, since SQLite refuses one of 1,000 terms.
func join(terms []string, operator string) string {
	const longest = 100
	switch {
	case len(terms) == 1:
		return terms[0]
	case len(terms) <= longest:
		return "(" + strings.Join(terms, operator) + ")"
	}
	var chains []string
	for chain := range slices.Chunk(terms, longest) {
		chains = append(chains, join(chain, operator))
	}
	return join(chains, operator)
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

// test says that a column has one of the values, or if want is false, that it has not.
func (w *writer) test(c column, values *valueSet, want bool) string {
	switch c {
	case team:
		if want {
			return w.inTeams(values)
		}
		return "NOT " + w.inTeams(values)
	case noID:
		return isTrue(w.text(w.ID)+" <> ''", !want)
	case disabled:
		return w.flag(w.Disabled, want)
	case frozen:
		return w.flag(w.Frozen, want)
	case distinct:
		return w.flag(w.Distinct, want)
	case banned:
		return w.flag(w.Banned, want)
	case channelType:
		return isTrue(w.in(w.text(w.Type), values), want)
	case memberRole:
		return isTrue(w.in(w.text(w.MemberRole), values), want)
	case createdBy:
		return isTrue(w.text(w.CreatedBy)+" = "+w.textArg(values.classes[0].values[0]), want)
	}
	return isTrue(w.inLongList(w.text(w.ID), values), want)
}
