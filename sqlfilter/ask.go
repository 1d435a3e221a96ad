package sqlfilter

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// unnamed stands for all the teams, or all the channel IDs, that are in no class.
// No policy holds this text, and checkText keeps it out of a user's teams.
const unnamed = "\x00"

// An asker grows trees by asking a policy about one row of each kind.
type asker struct {
	forest
	action    permission.Action
	compiled  table.Action
	classesOf map[column][]class
	modified  map[string][]class // the IDs of each type, by what their modifiers do to the action

	// The question being asked.
	policy *chatperm.Policy
	given  []restriction.Fact
	user   chatperm.User
}

// A row is one kind of row.
type row struct {
	chatperm.Channel
	role             role.Name
	isMember, banned bool
}

func newAsker(p *chatperm.Policy, u chatperm.User, action permission.Action, d Dialect) *asker {
	t := table.Of(p)
	compiled, _ := t.Action(action)
	a := &asker{forest: forest{trees: map[string]*tree{}, sets: map[string]*valueSet{}}, action: action, compiled: compiled, user: u, modified: map[string][]class{}}
	each := func(values ...string) (classes []class) {
		for _, v := range values {
			classes = append(classes, newClass(d, v))
		}
		return a.number(classes)
	}
	roles := []string{""}
	for _, name := range t.RoleNames() {
		if name.Fits(role.ChannelLevel) {
			roles = append(roles, string(name))
		}
	}
	a.classesOf = map[column][]class{team: a.number(a.teamClasses(d)), memberRole: each(roles...), channelType: each(t.TypeNames()...)}
	if u.ID != "" {
		a.classesOf[createdBy] = each(u.ID)
	}
	for typ, classes := range modifiedChannels(p, compiled, d) {
		a.modified[typ] = a.number(classes)
	}
	return a
}

// teamClasses puts together the user's teams in which it has the same role.
func (a *asker) teamClasses(d Dialect) []class {
	byRole := map[role.Name][]string{}
	for _, name := range a.user.Teams {
		if name != "" {
			byRole[a.user.TeamRoles[name]] = append(byRole[a.user.TeamRoles[name]], name)
		}
	}
	classes := []class{newClass(d, "")}
	for _, name := range slices.Sorted(maps.Keys(byRole)) {
		classes = append(classes, newClass(d, byRole[name]...))
	}
	return classes
}

// condition writes what holds whatever the rows' facts, and then a clause for each
// restriction that reads those. To try every set of facts would take too long.
func (a *asker) condition(w *writer, p *chatperm.Policy, given []restriction.Fact) string {
	isByRow := func(f restriction.Fact) bool { return w.Facts[f] != "" && !slices.Contains(given, f) }
	rules := table.Of(p).Rules()
	byRow := restrictionsOn(table.Of(p), a.compiled)
	for i, r := range rules {
		if !slices.ContainsFunc(r.When, isByRow) && !slices.ContainsFunc(r.Unless, isByRow) {
			byRow &^= 1 << i
		}
	}
	base := a.treeOf(table.Without(p, byRow), given)
	clauses := append(w.preamble(base), w.tree(base))
	if base == never || byRow == 0 {
		return join(clauses, " AND ")
	}

	const all = ^table.Restrictions(0)
	unrestricted := a.treeOf(table.Without(p, all), given)
	for i, r := range rules {
		if byRow&(1<<i) == 0 {
			continue
		}
		when, unless := keep(r.When, isByRow), keep(r.Unless, isByRow)
		// These are the rows that are allowed although their facts call for the restriction.
		spared := a.treeOf(table.Without(p, all&^(1<<i)), slices.Concat(given, when))
		if spared == unrestricted {
			continue
		}
		var ways []string
		for _, f := range when {
			ways = append(ways, w.flag(w.Facts[f], false))
		}
		for _, f := range unless {
			ways = append(ways, w.flag(w.Facts[f], true))
		}
		if spared != never {
			ways = append(ways, w.tree(spared))
		}
		clauses = append(clauses, join(ways, " OR "))
	}
	return join(clauses, " AND ")
}

// restrictionsOn returns the restrictions that may deny the action on some channel.
func restrictionsOn(t *table.Tables, action table.Action) (set table.Restrictions) {
	if len(t.Rules()) == 0 {
		return 0
	}
	for _, typ := range t.TypeNames() {
		set |= t.MayRestrict(t.Type(typ), action, ^table.Obstacles(0))
	}
	return set
}

func keep[T any](items []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !wanted(item) })
}

func (a *asker) treeOf(p *chatperm.Policy, given []restriction.Fact) *tree {
	a.policy, a.given = p, given
	return a.grow(team, row{Channel: chatperm.Channel{Team: unnamed, ID: unnamed}})
}

// grow returns the tree for rows like r, by the columns from c on. Until a column
// is reached, r has a value there that is in none of its classes.
func (a *asker) grow(c column, r row) *tree {
	if c > channelID {
		return a.ask(r)
	}
	classes := a.classesOf[c]
	switch c {
	case noID, disabled:
		classes = []class{{}}
	case frozen, distinct, banned:
		if a.compiled.StoppedBy()&obstacleOf(c) != 0 {
			classes = []class{{}}
		}
	case channelID:
		if r.ID != "" {
			classes = a.modified[r.Type]
		}
	}
	return a.split(c, classes, func(cl class) *tree { return a.grow(c+1, r.with(c, cl)) }, a.grow(c+1, r))
}

func obstacleOf(flag column) table.Obstacles {
	switch flag {
	case frozen:
		return table.Frozen
	case distinct:
		return table.Distinct
	}
	return table.Banned
}

// with puts r in a class, or sets its flag.
func (r row) with(c column, cl class) row {
	switch c {
	case team:
		r.Team = cl.values[0]
	case noID:
		r.ID = ""
	case disabled:
		r.Disabled = true
	case frozen:
		r.Frozen = true
	case distinct:
		r.Distinct = true
	case banned:
		r.banned = true
	case channelType:
		r.Type = cl.values[0]
	case memberRole:
		r.role, r.isMember = role.Name(cl.values[0]), true
	case createdBy:
		r.CreatedBy = cl.values[0]
	case channelID:
		r.ID = cl.values[0]
	}
	return r
}

func (a *asker) ask(r row) *tree {
	m := r.Member(a.user, r.role)
	m.User.Banned = m.User.Banned || r.banned
	var s chatperm.Subject = &m.User
	if r.isMember {
		s = &m
	}
	if a.policy.Allowed(chatperm.Given(s, a.given...), a.action, &r.Channel) {
		return always
	}
	return never
}
