package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

// A Review is a change of policy, for the person who must approve it. Show its
// lists in this order. [Diff] has the detail that a review leaves out.
type Review struct {
	_ struct{}

	Edits   []Edit   `json:"edits"`   // what is written differently, whether or not a decision differs
	Notes   []string `json:"notes"`   // what the host must know; a note is neither a gain nor a loss
	Effects []Effect `json:"effects"` // who gains and loses, by role
	// Differences counts the lines of [Diff]. If it is 0, the policies decide every request alike.
	Differences int `json:"differences"`
}

// An Effect sums up all that one role gains, or all that it loses.
type Effect struct {
	_ struct{}

	Role    role.Name        `json:"role"` // empty for the server; may be [Creator]
	Gains   bool             `json:"gains"`
	Text    string           `json:"text"`    // a whole sentence
	Example chatperm.Request `json:"example"` // that of the first [Difference] behind it
}

// String returns Text.
func (e Effect) String() string { return e.Text }

// NewReview reviews the change from one policy to another. It costs what [Diff] does.
func NewReview(before, after *chatperm.Policy) Review {
	r := Review{Edits: Edits(before.EditsTo(after)), Notes: []string{}, Effects: []Effect{}}
	sums := map[effectKey]*effectSum{}
	for l := range newDiffer(audit(before), audit(after)).lines {
		r.Differences++
		if l.Note {
			r.Notes = append(r.Notes, l.describeNote())
			continue
		}
		key := effectKey{cmp.Or(l.about, l.Role), l.Gains}
		if sums[key] == nil {
			sums[key] = &effectSum{example: l.Example}
		}
		sums[key].add(l)
	}
	for _, key := range slices.SortedFunc(maps.Keys(sums), effectKey.compare) {
		sentence := fmt.Sprintf("%s %s %s", nameOf(key.role), verb(key.gains), sums[key])
		r.Effects = append(r.Effects, Effect{Role: key.role, Gains: key.gains, Text: sentence, Example: sums[key].example})
	}
	return r
}

type effectKey struct {
	role  role.Name
	gains bool
}

func (a effectKey) compare(b effectKey) int {
	return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(verb(a.gains), verb(b.gains)))
}

// An effectSum gathers the lines of one effect. Lines under the same terms, such as
// "given muted", make one clause of its sentence.
type effectSum struct {
	example chatperm.Request
	clauses []*clause
}

func (s *effectSum) add(l line) {
	kind, item, terms := l.inBrief()
	i := slices.IndexFunc(s.clauses, func(c *clause) bool { return c.kind == kind && c.terms == terms })
	if i < 0 {
		i, s.clauses = len(s.clauses), append(s.clauses, &clause{kind: kind, terms: terms, maskedBy: l.MaskedBy})
	}
	s.clauses[i].add(item, l.Difference)
}

func (s *effectSum) String() string {
	var parts []string
	for _, c := range s.clauses {
		parts = append(parts, c.String())
	}
	return strings.Join(parts, "; ")
}

// A clause lists items of one kind, such as actions, with the places where they differ.
type clause struct {
	kind, terms   string
	maskedBy      role.Name // if it masks every line
	hasExceptions bool

	place     string   // the lines of a place come together
	here      []string // its items so far
	byItems   tally[string]
	allItems  []string
	allPlaces shortList
}

func (c *clause) add(item string, d Difference) {
	if place := d.place(); place != c.place {
		c.leavePlace()
		c.place = place
	}
	c.here, c.allItems = appendNew(c.here, item), appendNew(c.allItems, item)
	if d.MaskedBy != c.maskedBy {
		c.maskedBy = ""
	}
	c.hasExceptions = c.hasExceptions || len(d.Except) > 0
}

func (c *clause) leavePlace() {
	if len(c.here) > 0 {
		c.byItems.add(strings.Join(c.here, "\n"), c.place)
		c.allPlaces.add(c.place)
		c.here = c.here[:0]
	}
}

// String says which items differ in which places, if there are few such lists.
// Otherwise it names the items, and the places that they are spread across.
func (c *clause) String() string {
	const mostLists = 3
	c.leavePlace()
	var parts []string
	describe := func(items []string, preposition string, places *shortList) {
		var list shortList
		for _, item := range items {
			list.add(item)
		}
		part := c.kind + list.String()
		if where := places.String(); where != "" {
			part += preposition + where
		}
		parts = append(parts, part)
	}
	if len(c.byItems.keys) > mostLists {
		describe(c.allItems, " across ", &c.allPlaces)
	} else {
		for _, items := range c.byItems.keys {
			describe(strings.Split(items, "\n"), " in ", c.byItems.places[items])
		}
	}
	s := strings.Join(parts, ", and ") + c.terms
	if c.hasExceptions {
		s += ", except where modifiers decide"
	}
	if c.maskedBy != "" {
		s += fmt.Sprintf(" (no change for those who are also %s)", c.maskedBy)
	}
	return s
}

func appendNew[T comparable](items []T, item T) []T {
	if slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}
