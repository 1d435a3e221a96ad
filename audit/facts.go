package audit

import (
	"math/bits"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/restriction"
)

// A term is one restriction's condition: facts that must be given, and facts that must not.
type term struct{ when, unless uint64 }

// solve extends a choice of facts that are on and off, so that none of the terms
// holds. It returns those that are then on, which are few.
//
// The problem is that of satisfying clauses, of which there are at most 64. It
// branches on the term with the fewest facts left, and so meets every forced choice first.
func solve(terms []term, on, off uint64) (uint64, bool) {
	var open []term
	var wanted, unwanted uint64
	for _, t := range terms {
		if t.when&off != 0 || t.unless&on != 0 {
			continue
		}
		t = term{t.when &^ on, t.unless &^ off}
		if t == (term{}) {
			return 0, false
		}
		open, wanted, unwanted = append(open, t), wanted|t.unless, unwanted|t.when
	}
	switch {
	case !slices.ContainsFunc(open, func(t term) bool { return t.when == 0 }):
		return on, true // with all the rest off
	case unwanted&^wanted != 0:
		return solve(open, on, off|unwanted&^wanted)
	}
	size := func(t term) int { return bits.OnesCount64(t.when | t.unless) }
	t := slices.MinFunc(open, func(a, b term) int { return size(a) - size(b) })
	if helps := wanted &^ unwanted; helps != 0 {
		return solve(open, on|helps&-helps, off)
	}
	fact := (t.when | t.unless) & -(t.when | t.unless)
	if found, ok := solve(open, on, off|fact); ok {
		return found, true
	}
	return solve(open, on|fact, off)
}

// A factSpace numbers the facts that a search may give. All others are not given.
type factSpace []restriction.Fact

// terms returns the conditions of the restrictions in a set, less those that cannot hold.
func (space factSpace) terms(p audited, set table.Restrictions) (terms []term, names []string) {
	for i, r := range p.tables.Rules() {
		if set&(1<<i) == 0 {
			continue
		}
		if t := (term{space.setOf(r.When), space.setOf(r.Unless)}); bits.OnesCount64(t.when) == len(r.When) {
			terms, names = append(terms, t), append(names, r.Name)
		}
	}
	return terms, names
}

func (space factSpace) setOf(facts []restriction.Fact) (set uint64) {
	for _, name := range facts {
		if i, ok := slices.BinarySearch(space, name); ok {
			set |= 1 << i
		}
	}
	return set
}

func (space factSpace) names(set uint64) (facts []restriction.Fact) {
	for i, name := range space {
		if set&(1<<i) != 0 {
			facts = append(facts, name)
		}
	}
	return facts
}

// A witness is facts under which a request passes one policy's restrictions. If
// it has a restriction, that one denies the request in the other policy.
type witness struct {
	facts       []restriction.Fact
	restriction string
}

// A witnesses finds and remembers them, for one policy against another.
type witnesses struct {
	allowing, denying audited
	space             factSpace
	found             map[[2]table.Restrictions][]witness
}

// newWitnesses tries only the facts that both policies know.
func newWitnesses(allowing, denying audited) *witnesses {
	lacking := func(name restriction.Fact) bool { _, ok := denying.tables.Facts()[name]; return !ok }
	return &witnesses{allowing, denying, slices.DeleteFunc(allowing.tables.FactNames(), lacking), map[[2]table.Restrictions][]witness{}}
}

// of returns facts that pass the allowing policy, if there are any, and then
// facts that also fail the denying one. No others can show more.
func (w *witnesses) of(q probe) []witness {
	key := [2]table.Restrictions{w.allowing.binding(q), w.denying.binding(q)}
	found, done := w.found[key]
	if done {
		return found
	}
	passed, _ := w.space.terms(w.allowing, key[0])
	if on, ok := solve(passed, 0, 0); ok {
		found = append(found, witness{facts: w.space.names(on)})
		failed, names := w.space.terms(w.denying, key[1])
		for i, t := range failed {
			if on, ok := solve(passed, t.when, t.unless); ok {
				found = append(found, witness{w.space.names(on), names[i]})
				break
			}
		}
	}
	w.found[key] = found
	return found
}
