package table

import (
	"iter"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Comparison finds what differs between two Tables. They may number their roles
// and actions differently, and what they share in memory costs nothing to compare.
type Comparison struct {
	old, new    *Tables
	sameNumbers bool
	sameRules   bool
	newRoles    [maxRoles]Roles // by old bit
	newRules    [64]Restrictions
	goneRules   Restrictions // deleted or rewritten
}

// Compare prepares a comparison.
func Compare(old, new *Tables) *Comparison {
	c := &Comparison{old: old, new: new, sameRules: slices.EqualFunc(old.Rules(), new.Rules(), SameRule)}
	c.sameNumbers = slices.Equal(old.roleNames, new.roleNames) && slices.Equal(old.actions.names, new.actions.names)
	for bit, name := range old.roleNames {
		if c.newRoles[bit] = new.Role(name); c.newRoles[bit] == 0 {
			c.newRoles[bit] = ^Roles(0) // which no holders equal
		}
	}
	for bit, r := range old.Rules() {
		if i := slices.IndexFunc(new.Rules(), func(other restriction.Rule) bool { return SameRule(r, other) }); i >= 0 {
			c.newRules[bit] = 1 << i
		} else {
			c.goneRules |= 1 << bit
		}
	}
	return c
}

// SameRule reports whether two restrictions are written alike.
func SameRule(a, b restriction.Rule) bool {
	return a.Name == b.Name && a.Writes == b.Writes && a.All == b.All && a.Message == b.Message &&
		slices.Equal(a.Spare, b.Spare) && slices.Equal(a.Only, b.Only) && slices.Equal(a.Actions, b.Actions) &&
		slices.Equal(a.When, b.When) && slices.Equal(a.Unless, b.Unless) && slices.Equal(a.Except, b.Except) && slices.Equal(a.Scopes, b.Scopes)
}

// Scopes lists the app and the types that either side has.
func (c *Comparison) Scopes() []scope.Scope {
	return slices.Compact(slices.SortedFunc(slices.Values(append(c.old.Scopes(), c.new.Scopes()...)), scope.Scope.Compare))
}

// SameFacts reports whether both sides know the same facts.
func (c *Comparison) SameFacts() bool {
	return maps.EqualFunc(c.old.Facts(), c.new.Facts(), func(_, _ string) bool { return true })
}

// SameRanks reports whether every role has one rank on both sides. An unknown role has 0.
func (c *Comparison) SameRanks() bool {
	for _, name := range slices.Concat(c.old.roleNames, c.new.roleNames) {
		if c.old.Highest(c.old.Role(name)) != c.new.Highest(c.new.Role(name)) {
			return false
		}
	}
	return true
}

// Actions lists those whose definition, grants or restrictions differ in the app or a type.
func (c *Comparison) Actions(s scope.Scope) (names []permission.Action) {
	old, new := c.old.Scope(s), c.new.Scope(s)
	if old == new && c.sameRules && c.old.actions.index == c.new.actions.index {
		return nil
	}
	for _, name := range c.old.actions.names {
		if name != "" && (old == nil || new == nil || !c.sameAction(old, new, name)) {
			names = append(names, name)
		}
	}
	for _, name := range c.new.actions.names {
		if _, known := c.old.Action(name); name != "" && !known {
			names = append(names, name)
		}
	}
	return names
}

func (c *Comparison) sameAction(old, new *Scope, name permission.Action) bool {
	a, _ := c.old.Action(name)
	b, known := c.new.Action(name)
	if !known || a.StoppedBy() != b.StoppedBy() || a.OwnerOf() != b.OwnerOf() {
		return false
	}
	for f, holders := range old.Rows[a.Index()].Holders {
		if renumbered(holders, c.newRoles[:]) != new.Rows[b.Index()].Holders[f] {
			return false
		}
	}
	was := old.Restrictions & c.old.Denying(a)
	return was&c.goneRules == 0 && renumbered(was, c.newRules[:]) == new.Restrictions&c.new.Denying(b)
}

// renumbered turns each bit of a set into the bits that it has in to.
func renumbered[S ~uint64](set S, to []S) (result S) {
	for ; set != 0; set &= set - 1 {
		result |= to[bits.TrailingZeros64(uint64(set))]
	}
	return result
}

// A Modified is a channel, with its modifiers on both sides.
type Modified struct {
	ID       string
	Old, New Delta
}

// Channels yields, in no order, the channels of a type whose modifiers are
// written differently.
func (c *Comparison) Channels(s scope.Scope) iter.Seq[Modified] {
	return func(yield func(Modified) bool) {
		old, new := c.old.channelsOf(s), c.new.channelsOf(s)
		old.walkUnshared(new, &old.root, &new.root, func(id string, was, is Delta) bool {
			return c.sameDelta(was, is) || yield(Modified{id, was, is})
		})
	}
}

// Affected lists, by ID, the channels of [Comparison.Channels] and those that
// modify one of the actions.
func (c *Comparison) Affected(s scope.Scope, actions []permission.Action) []Modified {
	found := slices.Collect(c.Channels(s))
	if old, new := c.old.Scope(s), c.new.Scope(s); old != nil && new != nil && len(actions) > 0 {
		for id, is := range new.Modifying(c.new.SetOf(actions...)) {
			if was := old.Delta(id); c.sameDelta(was, is) {
				found = append(found, Modified{id, was, is})
			}
		}
	}
	slices.SortFunc(found, func(a, b Modified) int { return strings.Compare(a.ID, b.ID) })
	return found
}

func (c *Comparison) sameDelta(was, is Delta) bool {
	if c.sameNumbers || len(was.text()) != len(is.text()) {
		return was == is
	}
	return maps.EqualFunc(c.old.Modifiers(was), c.new.Modifiers(is), slices.Equal)
}

func (t *Tables) channelsOf(s scope.Scope) *trie {
	if found := t.Scope(s); found != nil {
		return &found.channels
	}
	return new(trie)
}

// RoleSet returns the set of those of the roles that t knows.
func (t *Tables) RoleSet(names []role.Name) (set Roles) {
	for _, name := range names {
		set |= t.Role(name)
	}
	return set
}

// SetOf returns the set of those of the actions that t knows.
func (t *Tables) SetOf(names ...permission.Action) (set ActionSet) {
	for _, name := range names {
		if a, known := t.Action(name); known {
			set.Add(a)
		}
	}
	return set
}
