package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A typeDiffer compares the app or a type, and the scopes inside it.
//
// Scopes nest. The operator's channel and a team's type each lie inside the type, and
// a team's channel lies inside all three. A line is listed at the outermost scope
// where it is so, and names as exceptions the scopes inside where it is not.
type typeDiffer struct {
	*differ
	scope     scope.Scope
	actions   []permission.Action            // those that differ in the scope itself
	channels  []table.Modified               // the operator's that may not simply follow it
	actionsOf map[string][]permission.Action // by team, those for which it may not
	grids     map[permission.Action]*grid

	// Scopes are compared action by action, and once for each way to modify one.
	outcomes map[string]*outcome
	key      []byte
}

// An outcome is how a scope departs in one action from the scopes around it.
type outcome struct {
	own    []*line
	broken []claim // of the lines around it, those that are not so here
}

// compareType is given the teams' scopes inside s that are written differently.
func (df *differ) compareType(s scope.Scope, changed []scope.Scope) *typeDiffer {
	td := &typeDiffer{differ: df, scope: s, actionsOf: map[string][]permission.Action{}, grids: map[permission.Action]*grid{}, outcomes: map[string]*outcome{}}
	td.actions = slices.DeleteFunc(df.changes.Actions(s), func(a permission.Action) bool { return slices.Contains(permission.ServerOnly(), a) })
	for needed, detours := range detours() {
		standsInForOne := detours[0].state == table.Disabled && slices.Contains(td.actions, detours[0].asked)
		if standsInForOne && !slices.Contains(td.actions, needed) {
			td.actions = append(td.actions, needed)
		}
	}
	td.channels = df.changes.Affected(s, td.actions)
	for _, in := range changed {
		modified := union(df.before.actionsIn(in), df.after.actionsIn(in))
		td.actionsOf[in.Team()] = union(td.actionsOf[in.Team()], filter(modified, func(a permission.Action) bool { return td.mayDiffer(in, a) }))
	}
	if t := df.after.tables; t.NumTeams() > 0 && t.Scope(s) != nil {
		td.addTeamsModifying(t)
	}
	return td
}

// addTeamsModifying adds the teams that modify an action which the operator's change touches.
func (td *typeDiffer) addTeamsModifying(t *table.Tables) {
	touched := slices.Clone(td.actions)
	for m := range td.changes.Channels(td.scope) {
		c := within(td.scope, m.ID)
		touched = union(touched, append(td.before.actionsIn(c), td.after.actionsIn(c)...))
	}
	set := t.SetOf(touched...)
	for team := range t.TeamsModifying(t.Scope(td.scope), set) {
		for a := range t.ActionsIn(set) {
			if name := team.Name(); team.MayModifyIn(td.scope, a) && !slices.Contains(td.actionsOf[name], t.NameOf(a)) {
				td.teams[name], td.actionsOf[name] = true, append(td.actionsOf[name], t.NameOf(a))
			}
		}
	}
}

// mayDiffer is false if all that decides an action in a scope is written alike in both policies.
// It leaves in td.key what the outcome there depends on.
func (td *typeDiffer) mayDiffer(s scope.Scope, action permission.Action) bool {
	td.key = td.before.layers(s).AppendKey(td.key[:0], td.before.action(action))
	n := len(td.key)
	td.key = td.after.layers(s).AppendKey(td.key, td.after.action(action))
	return string(td.key[:n]) != string(td.key[n:]) || slices.Contains(td.actions, action)
}

// maxRemembered bounds the memory that many different modifiers take.
const maxRemembered = 50_000

var noDifference = new(outcome)

func (td *typeDiffer) outcomeOf(s scope.Scope, action permission.Action) *outcome {
	if !td.mayDiffer(s, action) {
		return noDifference
	}
	td.key = append(append(td.key, action...), kindOf(s)...)
	if o := td.outcomes[string(td.key)]; o != nil {
		return o
	}
	key := string(td.key)
	o := td.compareScope(s, action)
	if len(td.outcomes) >= maxRemembered {
		clear(td.outcomes)
	}
	td.outcomes[key] = o
	return o
}

// kindOf tells apart the four kinds of scope inside a type.
func kindOf(s scope.Scope) string {
	switch isTeams := s.Team() != ""; {
	case isTeams && s.IsChannel():
		return "/:"
	case isTeams:
		return "/"
	case s.IsChannel():
		return ":"
	}
	return ""
}

// around lists the scopes that s lies inside.
func around(s scope.Scope) []scope.Scope {
	switch {
	case s.IsChannel() && s.Team() != "":
		return []scope.Scope{s.Base(), s.In(""), s.Base().In(s.Team())}
	case holdsModifiers(s):
		return []scope.Scope{s.Base()}
	}
	return nil
}

func (td *typeDiffer) compareScope(s scope.Scope, action permission.Action) *outcome {
	var inherited, broken []claim
	for _, outer := range around(s) {
		o := td.outcomeOf(outer, action)
		for _, l := range o.own {
			inherited = append(inherited, l.claim())
		}
		broken = append(broken, o.broken...)
	}
	inherited = slices.DeleteFunc(inherited, func(c claim) bool { return slices.Contains(broken, c) })

	o := new(outcome)
	here := td.compareAction(td.standIn(s), action, td.holdersAt(s, action))
	o.broken = filter(inherited, func(c claim) bool { return !slices.ContainsFunc(here, c.isBorneOutBy) })
	o.own = filter(here, func(l *line) bool {
		return !slices.ContainsFunc(inherited, func(c claim) bool { return c.isBorneOutBy(l) })
	})
	return o
}

// standIn returns the place at which to ask about a scope.
func (df *differ) standIn(s scope.Scope) scope.Scope {
	return table.Unmodified(s, df.before.tables, df.after.tables)
}

// holdersAt lists the roles whose holders may see a difference in a scope.
func (td *typeDiffer) holdersAt(s scope.Scope, action permission.Action) (names []role.Name) {
	for _, p := range []audited{td.before, td.after} {
		l, a := p.layers(s), p.action(action)
		if names = append(names, l.RolesModified(a)...); l.Scope != nil && slices.Contains(td.actions, action) {
			names = append(names, l.RolesHolding(a)...)
		}
	}
	return filter(union(names, nil), func(name role.Name) bool { return countsIn(name, s) })
}

// yieldAt yields the lines that are listed at one scope, by role and action.
func (td *typeDiffer) yieldAt(s scope.Scope, actions []permission.Action, yield func(line) bool) bool {
	type listed struct {
		*line
		except []scope.Scope
	}
	var all []listed
	for _, action := range actions {
		own, first := td.outcomeOf(s, action).own, len(all)
		for _, l := range own {
			all = append(all, listed{line: l})
		}
		teamsMayShareIt := s.Team() == "" && len(td.actionsOf) > 0
		if hasScopesInside := !s.IsChannel() || teamsMayShareIt; len(own) == 0 || !hasScopesInside {
			continue
		}
		claims := make([]claim, len(own))
		for i := range own {
			claims[i] = own[i].claim()
		}
		for inner, o := range td.inside(s, action, func(o *outcome) bool { return len(o.broken) > 0 }) {
			for i, c := range claims {
				if slices.Contains(o.broken, c) {
					all[first+i].except = append(all[first+i].except, inner)
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b listed) int { return cmp.Compare(a.Role, b.Role) })
	for _, item := range all {
		l := *item.line
		slices.SortFunc(item.except, scope.Scope.Compare)
		l.example.where = td.standIn(s)
		l.Scope, l.Team, l.Except, l.Example = s, s.Team(), item.except, l.example.request(l.in)
		l.Given, l.Unless, l.Also = slices.Clone(l.Given), slices.Clone(l.Unless), slices.Clone(l.Also)
		if !yield(l) {
			return false
		}
	}
	return true
}

func (td *typeDiffer) yieldChannels(yield func(line) bool) bool {
	return !slices.ContainsFunc(td.channels, func(m table.Modified) bool {
		c := within(td.scope, m.ID)
		return !td.yieldAt(c, union(td.before.actionsIn(c), td.after.actionsIn(c)), yield)
	})
}

func (td *typeDiffer) yieldTeam(team string, yield func(line) bool) bool {
	s, actionsIn := td.scope.In(team), map[scope.Scope][]permission.Action{}
	for _, action := range union(td.actionsOf[team], nil) {
		actionsIn[s] = append(actionsIn[s], action)
		for inner := range td.inside(s, action, func(o *outcome) bool { return len(o.own) > 0 }) {
			actionsIn[inner] = append(actionsIn[inner], action)
		}
	}
	return !slices.ContainsFunc(slices.SortedFunc(maps.Keys(actionsIn), scope.Scope.Compare), func(in scope.Scope) bool {
		return !td.yieldAt(in, actionsIn[in], yield)
	})
}
