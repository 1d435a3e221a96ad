package audit

import (
	"fmt"
	"iter"
	"strings"

	"github.com/chatperm/chatperm/scope"
)

// A Group is one difference or finding, with the channels of a type, or the teams, that have the same.
type Group[T Difference | Finding] struct {
	_ struct{}

	First T
	Count int // 1 for what is not about a channel or a team
	// Channels has the scopes of the first few, that of First included. A team's .app stands for its roles.
	Channels []scope.Scope
}

const scopesShown = 3

// String is that of First, and then names the other channels or teams.
func (g Group[T]) String() string {
	switch {
	case g.Count <= 1:
		return fmt.Sprint(g.First)
	case len(g.Channels) > 0 && !g.Channels[0].IsChannel():
		return fmt.Sprintf("%v (in %d teams: %s)", g.First, g.Count, listScopes(g.Channels, g.Count))
	}
	return fmt.Sprintf("%v (on %d channels: %s)", g.First, g.Count, listScopes(g.Channels, g.Count))
}

// listScopes names the first few. The operator's channels go by their IDs.
func listScopes(scopes []scope.Scope, total int) string {
	var names []string
	for _, s := range scopes[:min(scopesShown, len(scopes))] {
		if s.Team() == "" {
			names = append(names, s.ID())
		} else {
			names = append(names, s.String())
		}
	}
	if total > len(names) {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), total-len(names))
	}
	return strings.Join(names, ", ")
}

// Summarize makes differences or findings short enough to read, by grouping
// those that differ only in their channel or team. It keeps their order.
func Summarize[T Difference | Finding](items iter.Seq[T]) []Group[T] {
	type key struct {
		claim
		typ, kind, message string
		hasExceptions      bool
	}
	var groups []Group[T]
	at := map[key]int{}
	for item := range items {
		var (
			where scope.Scope
			team  string
			k     key
		)
		switch item := any(&item).(type) {
		case *Difference:
			where, team, k.claim, k.hasExceptions = item.Scope, item.Team, item.claim(), len(item.Except) > 0
		case *Finding:
			where, team, k.message = item.Scope, item.Team, item.Message
		}
		if where == (scope.Scope{}) {
			where = scope.App().In(team)
		}
		k.typ, k.kind = where.Type(), kindOf(where)
		i, seen := at[k]
		if !seen || !holdsModifiers(where) {
			i, groups = len(groups), append(groups, Group[T]{First: item})
		}
		g := &groups[i]
		g.Count++
		if holdsModifiers(where) && g.Count <= scopesShown {
			at[k], g.Channels = i, append(g.Channels, where)
		}
	}
	return groups
}
