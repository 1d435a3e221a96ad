package audit

import (
	"iter"
	"slices"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

// A grid has the teams and channels that modify one action. Any of those teams may have
// any of those channels, so each list is in groups that modify the action alike.
type grid struct {
	teams, channels [][]string          // each begins with the group of "", which modifies nothing
	teamsOf         map[string][]string // by channel ID, the teams that have modifiers of their own there
}

func (td *typeDiffer) gridOf(action permission.Action) *grid {
	if g := td.grids[action]; g != nil {
		return g
	}
	g, teams := &grid{teamsOf: map[string][]string{}}, []string(nil)
	for team, actions := range td.actionsOf {
		if slices.Contains(actions, action) {
			teams = append(teams, team)
		}
	}
	slices.Sort(teams)
	for _, team := range teams {
		for _, id := range td.channelsModifying(td.scope.In(team), action) {
			g.teamsOf[id] = append(g.teamsOf[id], team)
		}
	}
	group := func(names []string, scopeOf func(string) scope.Scope) [][]string {
		return append([][]string{{""}}, groupBy(names, func(key []byte, name string) []byte {
			td.mayDiffer(scopeOf(name), action)
			return append(key, td.key...)
		})...)
	}
	g.teams = group(teams, td.scope.In)
	g.channels = group(td.channelsModifying(td.scope, action), func(id string) scope.Scope { return within(td.scope, id) })
	td.grids[action] = g
	return g
}

func (df *differ) channelsModifying(typ scope.Scope, action permission.Action) []string {
	return union(df.before.channelsModifying(typ, action), df.after.channelsModifying(typ, action))
}

// inside yields, in no order, the scopes inside s whose outcomes matter.
func (td *typeDiffer) inside(s scope.Scope, action permission.Action, matters func(*outcome) bool) iter.Seq2[scope.Scope, *outcome] {
	return func(yield func(scope.Scope, *outcome) bool) {
		g := td.gridOf(action)
		teams, channels, singly := g.teams, g.channels, g.teamsOf
		if s.IsChannel() {
			channels, singly = [][]string{{s.ID()}}, map[string][]string{s.ID(): g.teamsOf[s.ID()]}
		}
		if s.Team() != "" {
			teams, singly = [][]string{{s.Team()}}, map[string][]string{}
			for _, id := range td.channelsModifying(s, action) {
				singly[id] = teams[0]
			}
		}
		// visit takes scopes that all have the outcome of the first.
		visit := func(teams, ids []string, skips func(team, id string) bool) bool {
			var o *outcome
			for _, team := range teams {
				for _, id := range ids {
					inner := within(td.scope.In(team), id)
					if inner == s || skips(team, id) {
						continue
					}
					if o == nil {
						o = td.outcomeOf(inner, action)
					}
					if !matters(o) {
						return true
					}
					if !yield(inner, o) {
						return false
					}
				}
			}
			return true
		}
		isSingle := func(team, id string) bool {
			_, found := slices.BinarySearch(singly[id], team)
			return found
		}
		for _, alikeTeams := range teams {
			if slices.ContainsFunc(channels, func(ids []string) bool { return !visit(alikeTeams, ids, isSingle) }) {
				return
			}
		}
		for id, teams := range singly {
			for i := range teams {
				if !visit(teams[i:i+1], []string{id}, func(string, string) bool { return false }) {
					return
				}
			}
		}
	}
}
