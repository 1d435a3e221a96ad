// Package suggest finds the name that someone probably meant.
package suggest

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// No name that a policy knows is longer, so longer input is near nothing.
const maxInput = 300

// Nearest returns the candidate closest to input, or "" if none is close.
// Letter case, spaces, "-", "_" and combining marks count for nothing, and of
// equals the first wins.
func Nearest[S ~string](input S, candidates []S) S {
	spellings := make([]spelling[S], len(candidates))
	for i, c := range candidates {
		spellings[i] = spell(string(c), c)
	}
	return nearest(string(input), spellings)
}

// A spelling is one way to write a name.
type spelling[S ~string] struct {
	letters []rune
	meaning S
}

func spell[S ~string](text string, meaning S) spelling[S] { return spelling[S]{squash(text), meaning} }

func nearest[S ~string](input string, spellings []spelling[S]) (best S) {
	if len(input) > maxInput {
		return ""
	}
	want := squash(input)
	limit := min(len(want)/3, 4)
	for _, s := range spellings {
		if d := distance(want, s.letters, limit); d <= limit {
			best, limit = s.meaning, d-1
		}
	}
	return best
}

// Clause words a suggestion as the end of an error message. It is empty if the
// suggestion is.
func Clause[S ~string](suggestion S) string {
	if suggestion == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", string(suggestion))
}

// Escapes words the end of an error about a name that is not ASCII. Two such
// names can look alike and differ in their Unicode form, which only escapes show.
func Escapes[S ~string](input S, candidates []S) string {
	isASCII := func(s S) bool {
		return !strings.ContainsFunc(string(s), func(r rune) bool { return r >= utf8.RuneSelf })
	}
	if isASCII(input) {
		return ""
	}
	clause := fmt.Sprintf(" (with escapes it is %+.80q", input)
	if near := Nearest(input, candidates); near != "" {
		return fmt.Sprintf("%s, and not %+q)", clause, near)
	}
	if others := slices.DeleteFunc(slices.Clone(candidates), isASCII); len(others) > 0 {
		return fmt.Sprintf("%s, and the policy has %+q)", clause, others[:min(5, len(others))])
	}
	return clause + ")"
}

func isSeparator(r rune) bool {
	return r == '-' || r == '_' || r == ' ' || r >= utf8.RuneSelf && unicode.In(r, unicode.Mn, unicode.Cf)
}

func squash(s string) []rune {
	return []rune(strings.Join(strings.FieldsFunc(strings.ToLower(strings.TrimSpace(s)), isSeparator), ""))
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b. Past limit the count is only a lower bound.
func distance(a, b []rune, limit int) int {
	if gap := max(len(a)-len(b), len(b)-len(a)); gap > limit {
		return gap
	}
	older, prev, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range prev {
		prev[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := prev[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, prev[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, prev, row = prev, row, older
	}
	return prev[len(b)]
}

// Fold returns the candidate that input is but for letter case and outer
// spaces, and otherwise input itself.
func Fold[S ~string](input S, candidates []S) S {
	trimmed := strings.TrimSpace(string(input))
	for _, c := range candidates {
		if strings.EqualFold(trimmed, string(c)) {
			return c
		}
	}
	return input
}

// IsSlip reports whether input is name but for letter case, separators and at
// most two slips of the hand. It is for where other names are allowed too.
func IsSlip(input, name string) bool {
	return len(input) <= maxInput && distance(squash(input), squash(name), 2) <= min(2, len(name)/4)
}
