package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A typeDiffer compares the app, or a type and its channels.
type typeDiffer struct {
	*differ
	scope    scope.Scope
	roles    []role.Name
	actions  []permission.Action // those that differ in the scope itself
	lines    map[permission.Action][]line
	channels []table.Modified // those that may not simply follow it

	// A channel is compared action by action, and once for each way to modify one.
	outcomes map[string]outcome
	key      []byte
}

// An outcome is how a channel departs from its type in one action.
type outcome struct {
	except []int // the lines of the type that do not hold there
	own    []line
}

func (df *differ) compareType(s scope.Scope) *typeDiffer {
	td := &typeDiffer{differ: df, scope: s, actions: df.changes.Actions(s), lines: map[permission.Action][]line{}, outcomes: map[string]outcome{}}
	td.actions = slices.DeleteFunc(td.actions, func(a permission.Action) bool { return slices.Contains(permission.ServerOnly(), a) })
	for needed, d := range onDisabledChannel() {
		if slices.Contains(td.actions, d.Name) && !slices.Contains(td.actions, needed) {
			td.actions = append(td.actions, needed)
		}
	}
	td.channels = df.changes.Affected(s, td.actions)
	if len(td.actions)+len(td.channels) == 0 {
		return td
	}
	td.roles = union(df.before.rolesIn(s), df.after.rolesIn(s))
	where := table.Unmodified(s, df.before.tables, df.after.tables)
	for _, action := range td.actions {
		td.lines[action] = df.compareAction(where, action, td.roles)
	}
	return td
}

// differences returns the lines of the scope itself, by role and action.
func (td *typeDiffer) differences() (found []line) {
	for _, action := range td.actions {
		lines := td.lines[action]
		first := len(found)
		for _, l := range lines {
			found = append(found, l.at(td.scope))
		}
		if len(lines) == 0 {
			continue
		}
		was, is := td.before.tables.SetOf(action), td.after.tables.SetOf(action)
		for _, m := range td.channels {
			if was.Meets(m.Old.Actions()) || is.Meets(m.New.Actions()) {
				for _, i := range td.outcomeOf(m, action).except {
					found[first+i].Except = append(found[first+i].Except, scope.Channel(td.scope.Type(), m.ID))
				}
			}
		}
	}
	slices.SortStableFunc(found, func(a, b line) int { return byRole(a.Difference, b.Difference) })
	return found
}

func (td *typeDiffer) yieldChannels(yield func(line) bool) bool {
	var (
		actions []permission.Action
		lines   []*line
	)
	for _, m := range td.channels {
		actions, lines = actions[:0], lines[:0]
		for a := range td.before.tables.ActionsIn(m.Old.Actions()) {
			actions = append(actions, td.before.tables.NameOf(a))
		}
		for a := range td.after.tables.ActionsIn(m.New.Actions()) {
			actions = append(actions, td.after.tables.NameOf(a))
		}
		slices.Sort(actions)
		for _, action := range slices.Compact(actions) {
			own := td.outcomeOf(m, action).own
			for i := range own {
				lines = append(lines, &own[i])
			}
		}
		slices.SortStableFunc(lines, func(a, b *line) int { return cmp.Compare(a.Role, b.Role) })
		for _, l := range lines {
			if !yield(l.at(scope.Channel(td.scope.Type(), m.ID))) {
				return false
			}
		}
	}
	return true
}

// maxRemembered bounds the memory that many different modifiers take.
const maxRemembered = 50_000

func (td *typeDiffer) outcomeOf(m table.Modified, action permission.Action) outcome {
	was, is := td.before.tables.SetOf(action), td.after.tables.SetOf(action)
	td.key = m.New.AppendKey(m.Old.AppendKey(append(append(td.key[:0], action...), 0), &was), &is)
	o, done := td.outcomes[string(td.key)]
	if !done {
		if len(td.outcomes) == maxRemembered {
			clear(td.outcomes)
		}
		o = td.compareChannel(m, action)
		td.outcomes[string(td.key)] = o
	}
	return o
}

func (td *typeDiffer) compareChannel(m table.Modified, action permission.Action) (o outcome) {
	c, inType := scope.Channel(td.scope.Type(), m.ID), td.lines[action]
	o.own = td.compareAction(c, action, td.rolesAt(c, m, action))
	for i, l := range inType {
		// A line of the type need not say that it is masked here, but must not say so falsely.
		same := slices.IndexFunc(o.own, func(here line) bool {
			return here.claim() == l.claim() && (l.MaskedBy == "" || l.MaskedBy == here.MaskedBy)
		})
		if same < 0 {
			o.except = append(o.except, i)
		} else {
			o.own = slices.Delete(o.own, same, same+1)
		}
	}
	return o
}

// rolesAt lists the roles for which an action can differ on a channel.
func (td *typeDiffer) rolesAt(c scope.Scope, m table.Modified, action permission.Action) []role.Name {
	restricted := func(q probe) bool { return len(td.excepted(q)) > 0 }
	if slices.Contains(td.actions, action) || slices.ContainsFunc(td.variants(c, action), restricted) {
		return td.roles
	}
	was, is := td.before.tables.RolesFor(m.Old, action), td.after.tables.RolesFor(m.New, action)
	return union(was, is)
}

// A claim is what a difference says, apart from where and with which example.
type claim struct {
	role, with              role.Name
	action                  permission.Action
	reach                   Reach
	gains, banned, disabled bool
	restriction, given      string
}

func (d *Difference) claim() claim {
	return claim{d.Role, d.With, d.Action, d.Reach, d.Gains, d.Banned, d.Disabled, d.Restriction, text.List(d.Given)}
}
