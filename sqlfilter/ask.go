package sqlfilter

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An asker grows trees by asking a policy about one row of each kind.
type asker struct {
	forest
	full      *chatperm.Policy
	action    permission.Action
	heeds     table.Obstacles
	consulted table.ActionSet // the actions whose grants and restrictions can decide it

	classesOf map[column][]class
	modified  map[string][]class // the IDs of each type, by what they do to those actions
	plainID   map[string]string  // of each type
	otherTeam string

	// The question being asked.
	policy *chatperm.Policy
	given  []restriction.Fact
	user   chatperm.User
}

// A row is one kind of row.
type row struct {
	chatperm.Channel
	role                   role.Name
	isMember, noID, banned bool
}

func newAsker(p *chatperm.Policy, u chatperm.User, action permission.Action) *asker {
	t := table.Of(p)
	compiled, _ := t.Action(action)
	a := &asker{
		forest: forest{trees: map[string]*tree{}, sets: map[string]*valueSet{}}, full: p, action: action, user: u,
		heeds: compiled.StoppedBy(), consulted: t.Consulted(compiled), modified: map[string][]class{}, plainID: map[string]string{},
	}
	a.classesOf = map[column][]class{team: a.teamClasses(), memberRole: {a.class("")}}
	for _, name := range t.RoleNames() {
		if name.Fits(role.ChannelLevel) {
			a.classesOf[memberRole] = append(a.classesOf[memberRole], a.class(string(name)))
		}
	}
	if u.ID != "" {
		a.classesOf[createdBy] = []class{a.class(u.ID)}
	}
	for _, typ := range t.TypeNames() {
		a.classesOf[channelType] = append(a.classesOf[channelType], a.class(typ))
		a.modified[typ], a.plainID[typ] = a.channelClasses(t.Type(typ)), table.Unmodified(scope.ChannelType(typ), t).ID()
	}
	return a
}

// teamClasses puts together the user's teams in which it has the same role.
func (a *asker) teamClasses() []class {
	byRole := map[role.Name][]string{}
	a.otherTeam = "other"
	for _, name := range a.user.Teams {
		if name != "" {
			byRole[a.user.TeamRoles[name]] = append(byRole[a.user.TeamRoles[name]], name)
		}
		if len(name) >= len(a.otherTeam) {
			a.otherTeam = name + "!" // longer than any, and so none of them
		}
	}
	classes := []class{a.class("")}
	for _, name := range slices.Sorted(maps.Keys(byRole)) {
		classes = append(classes, a.class(byRole[name]...))
	}
	return classes
}

func (a *asker) channelClasses(s *table.Scope) (classes []class) {
	for _, ids := range s.ByEffect(a.consulted) {
		classes = append(classes, a.class(ids...))
	}
	return classes
}

// condition writes what holds whatever the rows' facts, and then a clause for each
// restriction that reads those. To try every set of facts would take too long.
func (a *asker) condition(w *writer, given []restriction.Fact) string {
	isByRow := func(f restriction.Fact) bool { return w.Facts[f] != "" && !slices.Contains(given, f) }
	all := table.Of(a.full).Rules()
	byRow := keep(all, func(r restriction.Rule) bool {
		return slices.ContainsFunc(r.When, isByRow) || slices.ContainsFunc(r.Unless, isByRow)
	})
	base := a.treeOf(without(a.full, byRow), given)
	clauses := []string{w.tree(base)}
	if base == never || len(byRow) == 0 {
		return clauses[0]
	}

	bare := without(a.full, all)
	unrestricted := a.treeOf(bare, given)
	for _, r := range byRow {
		alone, _ := bare.With(chatperm.SetRestriction(r)) // which the policy had
		when, unless := keep(r.When, isByRow), keep(r.Unless, isByRow)
		// These are the rows that are allowed although their facts call for the restriction.
		spared := a.treeOf(alone, slices.Concat(given, when))
		if spared == unrestricted {
			continue
		}
		var ways []string
		for _, f := range when {
			ways = append(ways, isTrue(w.Facts[f], false))
		}
		for _, f := range unless {
			ways = append(ways, isTrue(w.Facts[f], true))
		}
		if spared != never {
			ways = append(ways, w.tree(spared))
		}
		clauses = append(clauses, join(ways, " OR "))
	}
	return join(clauses, " AND ")
}

func keep[T any](items []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !wanted(item) })
}

func without(p *chatperm.Policy, rules []restriction.Rule) *chatperm.Policy {
	if len(rules) == 0 {
		return p
	}
	changes := []chatperm.Change{chatperm.SetTests()}
	for _, r := range rules {
		changes = append(changes, chatperm.DeleteRestriction(r.Name))
	}
	p, _ = p.With(changes...) // nothing can refuse these
	return p
}

func (a *asker) treeOf(p *chatperm.Policy, given []restriction.Fact) *tree {
	a.policy, a.given = p, given
	return a.grow(team, row{Channel: chatperm.Channel{Team: a.otherTeam}})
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
		if a.heeds&obstacleOf(c) != 0 {
			classes = []class{{}}
		}
	case channelID:
		if !r.noID {
			classes, r.ID = a.modified[r.Type], a.plainID[r.Type]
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
		r.noID = true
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
