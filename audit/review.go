package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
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

	// Role is empty for the server, and may be [Creator]. If a change reaches the own roles
	// of many teams, most of those are summed up together, under the name "team/".
	Role    role.Name        `json:"role"`
	Gains   bool             `json:"gains"`
	Text    string           `json:"text"`    // a whole sentence
	Example chatperm.Request `json:"example"` // that of the first [Difference] behind it
}

// String returns Text.
func (e Effect) String() string { return e.Text }

// NewReview reviews the change from one policy to another. It costs what [Diff] does.
func NewReview(before, after *chatperm.Policy) Review {
	r := Review{Edits: describeEdits(table.Edits[chatperm.Edit](before.WithRevision(0), after.WithRevision(0))), Notes: []string{}, Effects: []Effect{}}
	sums, teamRoles := map[effectKey]*effectSum{}, teamRoleLimit{named: map[role.Name]bool{}}
	for l := range newDiffer(before, after).lines {
		r.Differences++
		if l.Note {
			r.Notes = append(r.Notes, l.describeNote())
			continue
		}
		key := effectKey{teamRoles.nameFor(cmp.Or(l.about, l.Role), l.Team), l.Gains}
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

// otherTeamRoles stands for the teams' own roles that a review does not name. No role can have the name.
const otherTeamRoles role.Name = "team/"

// A teamRoleLimit keeps a review short where thousands of teams each have roles. It
// lets through all the roles of the first team, and a few more.
type teamRoleLimit struct {
	firstTeam string
	named     map[role.Name]bool
}

func (t *teamRoleLimit) nameFor(name role.Name, team string) role.Name {
	if !name.IsOfTeam() {
		return name
	}
	t.firstTeam = cmp.Or(t.firstTeam, team)
	if hasRoom := team == t.firstTeam || len(t.named) < itemsNamed; !hasRoom && !t.named[name] {
		return otherTeamRoles
	}
	t.named[name] = true
	return name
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
	w, item := l.inBrief()
	i := slices.IndexFunc(s.clauses, func(c *clause) bool { return c.wording == w })
	if i < 0 {
		i, s.clauses = len(s.clauses), append(s.clauses, &clause{wording: w, maskedBy: l.MaskedBy, placeOf: map[string]string{}})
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
	wording
	maskedBy      role.Name // if it masks every line
	hasExceptions bool

	place     string            // the lines of a place come together
	here      []string          // its items so far
	placeOf   map[string]string // by item, where it was last seen
	byItems   tally[string]
	allItems  shortList
	allPlaces shortList
}

// mostLists is how many different lists of items a clause spells out.
const mostLists = 3

func (c *clause) add(item string, d Difference) {
	if place := d.place(); place != c.place {
		c.leavePlace()
		c.place = place
	}
	last, seen := c.placeOf[item]
	if !seen {
		c.allItems.add(item)
	}
	if !seen || last != c.place {
		c.here, c.placeOf[item] = append(c.here, item), c.place
	}
	if d.MaskedBy != c.maskedBy {
		c.maskedBy = ""
	}
	c.hasExceptions = c.hasExceptions || len(d.Except) > 0
}

func (c *clause) leavePlace() {
	if len(c.here) == 0 {
		return
	}
	if len(c.byItems.keys) <= mostLists {
		c.byItems.add(strings.Join(c.here, "\n"), c.place)
	}
	c.allPlaces.add(cmp.Or(c.place, "every team"))
	c.here = c.here[:0]
}

// String says which items differ in which places, if there are few such lists.
// Otherwise it names the items, and the places that they are spread across.
func (c *clause) String() string {
	c.leavePlace()
	s := c.kind + c.allItems.String() + c.when + " across " + c.allPlaces.String()
	if len(c.byItems.keys) <= mostLists {
		var parts []string
		for _, items := range c.byItems.keys {
			var list shortList
			for item := range strings.SplitSeq(items, "\n") {
				list.add(item)
			}
			parts = append(parts, c.kind+list.String()+c.when+prefixed(" in ", c.byItems.places[items].String()))
		}
		s = strings.Join(parts, ", and ")
	}
	if s += c.why; c.hasExceptions {
		s += ", except where modifiers decide"
	}
	if c.maskedBy != "" {
		s += fmt.Sprintf(" (no change for those who are also %s)", c.maskedBy)
	}
	return s
}
