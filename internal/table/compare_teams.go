package table

import (
	"iter"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/scope"
)

// A TeamPair is one team on both sides. It is nil on a side where it has no rules.
type TeamPair struct {
	Name     string
	Old, New *Team
}

// Teams yields, in no order, the teams whose roles or modifiers are written differently.
func (c *Comparison) Teams(yield func(TeamPair) bool) {
	walkUnsharedTeams(c.old, c.new, c.old.teams.root, c.new.teams.root, func(was, is *Team) bool {
		pair := TeamPair{Old: was, New: is}
		if was != nil {
			pair.Name = was.name
		} else {
			pair.Name = is.name
		}
		differs := !maps.Equal(maps.Collect(was.Roles), maps.Collect(is.Roles))
		for range c.TeamScopes(pair) {
			differs = true
			break
		}
		return !differs || yield(pair)
	})
}

// Team returns one team on both sides.
func (c *Comparison) Team(name string) TeamPair {
	return TeamPair{name, c.old.Team(name), c.new.Team(name)}
}

// SameRanks reports whether each of the team's roles has one rank, as written, on
// both sides. A role that the team lacks has 0.
func (pair TeamPair) SameRanks() bool {
	keptIn := func(from, to *Team) bool {
		for name, rank := range from.Roles {
			if other, _ := to.Rank(name); other != rank {
				return false
			}
		}
		return true
	}
	return pair.Old == pair.New || keptIn(pair.Old, pair.New) && keptIn(pair.New, pair.Old)
}

// TeamScopes yields the scopes of a team whose modifiers are written differently.
// A type comes before its channels, which are in no order.
func (c *Comparison) TeamScopes(pair TeamPair) iter.Seq[scope.Scope] {
	return func(yield func(scope.Scope) bool) {
		if pair.Old == pair.New {
			return
		}
		same := c.sameDeltaIn(pair)
		for _, typ := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(pair.Old.types(), pair.New.types())))) {
			was, is := pair.Old.scopeOrEmpty(typ), pair.New.scopeOrEmpty(typ)
			if !same(was.delta, is.delta) && !yield(scopeNamed(typ).In(pair.Name)) {
				return
			}
			visit := func(id string, old, new Delta) bool {
				return same(old, new) || yield(scope.Channel(typ, id).In(pair.Name))
			}
			if !was.channels.walkUnshared(&is.channels, &was.channels.root, &is.channels.root, visit) {
				return
			}
		}
	}
}

// SameModifiers reports whether those of one channel, or of one of a team's scopes, are written alike.
func (c *Comparison) SameModifiers(s scope.Scope) bool {
	return c.sameDeltaIn(c.Team(s.Team()))(c.old.DeltaOf(s), c.new.DeltaOf(s))
}

// sameDeltaIn allows for a team whose roles are numbered differently on the two sides.
func (c *Comparison) sameDeltaIn(pair TeamPair) func(was, is Delta) bool {
	sameNumbers := c.sameNumbers && (pair.Old == nil || pair.New == nil || sameNumbering(pair.Old.roles, pair.New.roles))
	return func(was, is Delta) bool {
		if was.Len() != is.Len() || sameNumbers && was == is {
			return was == is
		}
		return maps.EqualFunc(c.old.decode(pair.Old, was), c.new.decode(pair.New, is), slices.Equal)
	}
}

// sameNumbering reports whether no number stands for two different roles.
func sameNumbering(a, b []teamRole) bool {
	for i := range min(len(a), len(b)) {
		if a[i].exists() && b[i].exists() && a[i].name != b[i].name {
			return false
		}
	}
	return true
}

func (team *Team) types() (types []string) {
	if team != nil {
		for i := range team.scopes {
			types = append(types, team.scopes[i].typ)
		}
	}
	return types
}

func (team *Team) scopeOrEmpty(typ string) *teamScope {
	if in := team.scope(typ); in != nil {
		return in
	}
	return new(teamScope)
}
