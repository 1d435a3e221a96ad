package table

import (
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/restriction"
)

// Facts is a set of facts, with a bit for each in the order of their names.
type Facts uint64

// Restrictions is a set of restrictions, likewise.
type Restrictions uint64

// restrictions is the facts and rules of a policy. Nothing refers to their
// numbers, so they are compiled afresh after each change.
type restrictions struct {
	descriptions map[restriction.Fact]string
	rules        []restriction.Rule // by name

	factIndex *index
	byAction  [256]Restrictions
	sparing   [256]Restrictions // by action
	forAll    Restrictions      // those without Only
	only      [64]Restrictions  // by role
	excepting [64]Restrictions  // by role
	// byFacts takes the facts eight at a time. For each way to give those, it has
	// the restrictions whose conditions on them are met.
	byFacts [][256]Restrictions
}

// Given returns the set of the facts, and whether all of them are known.
func (t *Tables) Given(facts []restriction.Fact) (set Facts, known bool) {
	if t.restrictions == nil {
		return 0, len(facts) == 0
	}
	for _, name := range facts {
		bit := Facts(t.restrictions.factIndex.find(string(name)))
		if bit == 0 {
			return 0, false
		}
		set |= bit
	}
	return set, true
}

// Denying returns the restrictions that deny a, wherever and whenever they apply.
func (t *Tables) Denying(a Action) Restrictions { return t.restrictions.byAction[a.Index()] }

// MetBy returns the restrictions whose When and Unless the facts meet.
func (t *Tables) MetBy(given Facts) Restrictions {
	set, r := ^Restrictions(0), t.restrictions
	for i := range r.byFacts {
		set &= r.byFacts[i][uint8(given>>(8*i))]
	}
	return set
}

// Binding returns the restrictions whose Only and Except the roles meet.
func (t *Tables) Binding(roles Roles) Restrictions {
	set := t.restrictions.forAll
	for bit := range roles.bits {
		set |= t.restrictions.only[bit]
	}
	return set &^ t.Excepting(roles)
}

// Excepting returns the restrictions that except one of the roles.
func (t *Tables) Excepting(roles Roles) (set Restrictions) {
	for bit := range roles.bits {
		set |= t.restrictions.excepting[bit]
	}
	return set
}

// Rules returns the restrictions by name. The caller must not change them.
func (t *Tables) Rules() []restriction.Rule {
	if t.restrictions == nil {
		return nil
	}
	return t.restrictions.rules
}

// RulesIn returns copies of the restrictions in a set.
func (t *Tables) RulesIn(set Restrictions) (rules []restriction.Rule) {
	for i, r := range t.Rules() {
		if set&(1<<i) != 0 {
			rules = append(rules, r.Clone())
		}
	}
	return rules
}

// Facts returns the description of each fact. The caller must not change them.
func (t *Tables) Facts() map[restriction.Fact]string {
	if t.restrictions == nil {
		return nil
	}
	return t.restrictions.descriptions
}

// FactNames lists the facts in the order of their bits.
func (t *Tables) FactNames() []restriction.Fact { return slices.Sorted(maps.Keys(t.Facts())) }

// SetFacts replaces the facts, and keeps the map.
func (b *Builder) SetFacts(descriptions map[restriction.Fact]string) {
	b.restrictions, b.recompile = &restrictions{descriptions: descriptions, rules: b.Rules()}, true
}

// SetRules replaces the restrictions, and keeps the slice.
func (b *Builder) SetRules(rules []restriction.Rule) {
	slices.SortFunc(rules, func(x, y restriction.Rule) int { return strings.Compare(x.Name, y.Name) })
	b.restrictions, b.recompile = &restrictions{descriptions: b.Facts(), rules: rules}, true
}

func (b *Builder) compileRestrictions() {
	r := &restrictions{descriptions: b.Facts(), rules: b.Rules()}
	r.factIndex = newIndex(b.FactNames(), func(bit int) uint64 { return 1 << bit })
	r.byFacts = make([][256]Restrictions, (len(r.descriptions)+7)/8)
	b.restrictions = r
	for i, rule := range r.rules {
		allWhen, _ := b.Given(rule.When)
		allUnless, _ := b.Given(rule.Unless)
		for _, name := range rule.Except {
			r.excepting[slices.Index(b.roleNames, name)] |= 1 << i
		}
		for _, name := range rule.Only {
			r.only[slices.Index(b.roleNames, name)] |= 1 << i
		}
		if len(rule.Only) == 0 {
			r.forAll |= 1 << i
		}
		for at := range r.byFacts {
			when, unless := uint8(allWhen>>(8*at)), uint8(allUnless>>(8*at))
			for given := range 256 {
				if when&^uint8(given) == 0 && unless&uint8(given) == 0 {
					r.byFacts[at][given] |= 1 << i
				}
			}
		}
		for index, a := range b.actions.list {
			switch name := b.actions.names[index]; {
			case slices.Contains(rule.Spare, name):
				r.sparing[index] |= 1 << i
			case rule.All, rule.Writes && a.StoppedBy()&Banned != 0, slices.Contains(rule.Actions, name):
				r.byAction[index] |= 1 << i
			}
		}
	}
	for _, s := range b.Scopes() {
		var inForce Restrictions
		for i, rule := range r.rules {
			if len(rule.Scopes) == 0 || slices.Contains(rule.Scopes, s) {
				inForce |= 1 << i
			}
		}
		if b.Scope(s).Restrictions != inForce {
			b.edit(s).Restrictions = inForce
		}
	}
}
