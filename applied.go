package chatperm

import (
	"iter"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/scope"
)

// Applied describes one step from policy to policy.
type Applied struct {
	Old, New *Policy
	Changes  []Change // nil if New came from the store, and not from this Authorizer's Apply
}

// Scopes yields, in no particular order, the scopes where a decision may differ
// between Old and New. A channel type stands for all its channels, and an operator's
// scope for that place in every team. What another scope stands for is not yielded
// by itself. A team's ".app" also stands for requests on a [Target] who holds one
// of that team's roles. [Applied.Touches] puts this together for one channel.
//
// If one policy was derived from the other, by [Policy.With] or by a store that
// replays changes, this costs what changed and not the size of the policy.
func (a Applied) Scopes() iter.Seq[scope.Scope] {
	return func(yield func(scope.Scope) bool) {
		c, yielded := a.compare(), map[scope.Scope]bool{}
		offer := func(s scope.Scope) bool {
			switch {
			case yielded[s.Base()], yielded[s.Base().In(s.Team())]:
				return true
			case !s.IsChannel():
				yielded[s] = true
			case s.Team() != "" && !c.SameModifiers(s.In("")):
				return true
			}
			return yield(s)
		}
		everywhere := a.differsEverywhere(c)
		for _, s := range c.Scopes() {
			if everywhere || len(c.Actions(s)) > 0 {
				if !offer(s) {
					return
				}
				continue
			}
			for m := range c.Channels(s) {
				if !offer(scope.Channel(s.Type(), m.ID)) {
					return
				}
			}
		}
		for team := range c.Teams {
			if !team.SameRanks() {
				for _, s := range c.Scopes() {
					if !offer(s.In(team.Name)) {
						return
					}
				}
			}
			for s := range c.TeamScopes(team) { // each type before its channels
				if !offer(s) {
					return
				}
			}
		}
	}
}

// Touches reports whether any decision on c, or on what is in it, may differ between
// Old and New. It takes some microseconds, however large the policies are. It leaves out
// that a new role makes a [Target] invalid whose role differs from the new one only by case.
func (a Applied) Touches(c Channel) bool {
	changes, channel := a.compare(), c.Scope()
	return a.differsEverywhere(changes) || len(changes.Actions(channel.Base())) > 0 ||
		!changes.SameModifiers(channel) || !changes.Team(c.Team).SameRanks() ||
		!changes.SameModifiers(channel.Base().In(c.Team)) || !changes.SameModifiers(channel.In(c.Team))
}

func (a Applied) compare() *table.Comparison {
	return table.Compare(&a.Old.orEmpty().tables, &a.New.orEmpty().tables)
}

func (a Applied) differsEverywhere(c *table.Comparison) bool {
	return !c.SameFacts() || !c.SameRanks() || a.Old.orEmpty().tables.Raised != a.New.orEmpty().tables.Raised
}
