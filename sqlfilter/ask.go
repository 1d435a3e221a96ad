package sqlfilter

import (
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// unnamed stands for all the teams, or all the channel IDs, that are in no class.
// No policy holds this text, and subjectOf keeps it out of a user's teams.
const unnamed = "\x00"

// An asker grows trees by asking a policy about one row of each kind.
type asker struct {
	forest
	who       subject
	action    permission.Action
	compiled  table.Action
	classesOf [teamChannelID][]class
	modified  map[string][]class // the operator's modified channels, by type
	views     map[string]*view   // by the team that stands for a class

	// The question being asked.
	policy *chatperm.Policy
	given  []restriction.Fact
}

// A view is what differs between the rows of one class of teams and the rest.
type view struct {
	teams    []string           // the user's, as far as those rows can tell
	modified map[string][]class // the team's own modified channels, by type
}

// A row is one kind of row.
type row struct {
	chatperm.Channel
	*view
	role             role.Name
	isMember, banned bool
}

func newAsker(p *chatperm.Policy, who subject, action permission.Action, d Dialect) *asker {
	t := table.Of(p)
	compiled, _ := t.Action(action)
	a := &asker{forest: newForest(), who: who, action: action, compiled: compiled, views: map[string]*view{}}
	add := func(c column, values ...string) {
		a.classesOf[c] = append(a.classesOf[c], a.number(newClass(d, values...)))
	}

	// A team's rules count only for its own users, so all other teams are in no class.
	add(team, "")
	a.views[""] = &view{teams: who.Teams}
	consulted := table.Consulted(compiled)
	for _, names := range who.teamsAlike(t, consulted) {
		add(team, names...)
		a.views[names[0]] = &view{names[:1], a.numberAll(channelClasses(t, d, func(s *table.Scope) [][]string {
			return t.Team(names[0]).ByEffect(s, consulted)
		}))}
	}
	a.modified = a.numberAll(modifiedChannels(p, compiled, d))

	isSet := []class{{}}
	a.classesOf[noID], a.classesOf[disabled] = isSet, isSet
	for _, flag := range []column{frozen, distinct, banned} {
		if compiled.StoppedBy()&obstacleOf(flag) != 0 {
			a.classesOf[flag] = isSet
		}
	}
	for _, name := range t.TypeNames() {
		add(channelType, name)
	}
	add(memberRole, "", string(role.ChannelMember)) // two ways to write one role
	for _, name := range t.RoleNames() {
		if name.Fits(role.ChannelLevel) && name != role.ChannelMember {
			add(memberRole, string(name))
		}
	}
	if who.ID != "" {
		add(createdBy, who.ID)
	}
	return a
}

// condition writes what holds whatever the rows' facts, and then a clause for each
// restriction that reads those. To try every set of facts would take too long.
func (a *asker) condition(w *writer, p *chatperm.Policy) string {
	given := a.who.given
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
	return a.grow(team, row{Channel: chatperm.Channel{Team: unnamed, ID: unnamed}, view: a.views[""]})
}

// grow returns the tree for rows like r, by the columns from c on. Until a column
// is reached, r has a value there that is in none of its classes.
func (a *asker) grow(c column, r row) *tree {
	for ; c <= channelID; c++ {
		if classes := a.classesAt(c, &r); len(classes) > 0 {
			return a.split(c, classes, func(cl class) *tree { return a.grow(c+1, a.put(r, c, cl)) }, a.grow(c+1, r))
		}
	}
	return a.ask(r)
}

func (a *asker) classesAt(c column, r *row) []class {
	switch {
	case c < teamChannelID:
		return a.classesOf[c]
	case r.ID != unnamed:
		return nil
	case c == teamChannelID:
		return r.modified[r.Type]
	}
	return a.modified[r.Type]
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

// put returns r in a class, or with its flag set.
func (a *asker) put(r row, c column, cl class) row {
	switch c {
	case team:
		r.Team, r.view = cl.values[0], a.views[cl.values[0]]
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
	case teamChannelID:
		r.ID = cl.values[0]
	case channelID:
		// The team's own channels took an earlier branch. If the class has no other, no row gets here.
		r.ID = cl.values[max(0, slices.IndexFunc(cl.values, func(id string) bool { return !inAny(r.modified[r.Type], id) }))]
	}
	return r
}

func (a *asker) ask(r row) *tree {
	m := r.Member(a.who.User, r.role)
	m.User.Teams, m.User.Banned = r.teams, m.User.Banned || r.banned
	var s chatperm.Subject = &m.User
	if r.isMember {
		s = &m
	}
	if len(a.who.roles)+len(a.who.teamRoles) > 0 {
		s = chatperm.WithTeamRoles(chatperm.WithRoles(s, a.who.roles...), r.Team, a.who.teamRoles[r.Team]...)
	}
	if len(a.given) > 0 {
		s = chatperm.Given(s, a.given...)
	}
	if a.policy.Allowed(s, a.action, &r.Channel) {
		return always
	}
	return never
}
