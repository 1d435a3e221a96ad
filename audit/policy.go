package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// audited is a policy in two parts. A [probe] asks the first about grants, and a
// [search] reads the restrictions in the second.
type audited struct {
	*chatperm.Policy // without restrictions, or the staleness that would deny every probe
	tables           *table.Tables
}

func audit(p *chatperm.Policy) audited {
	p = p.WithRevision(p.Revision())
	return audited{table.Without(p, allRestrictions), table.Of(p)}
}

const allRestrictions = ^table.Restrictions(0)

// action returns the zero Action for one that the policy lacks. No grant or modifier names that.
func (p audited) action(name permission.Action) table.Action {
	a, _ := p.tables.Action(name)
	return a
}

func (p audited) definition(name permission.Action) permission.Definition {
	d, _ := p.Catalog().Action(name)
	return d
}

func (p audited) permission(id permission.ID) permission.Permission {
	perm, _ := p.Catalog().Permission(id)
	return perm
}

func (p audited) layers(s scope.Scope) *table.Layers {
	l := p.tables.LayersOf(s)
	return &l
}

// actionsIn lists the actions that the modifiers of a scope name.
func (p audited) actionsIn(s scope.Scope) (names []permission.Action) {
	for a := range p.tables.ActionsIn(p.tables.DeltaOf(s).Actions()) {
		names = append(names, p.tables.NameOf(a))
	}
	return names
}

// channelsModifying lists the IDs of the channels that modify an action, in the operator's type or a team's.
func (p audited) channelsModifying(typ scope.Scope, action permission.Action) (ids []string) {
	channels := p.tables.Team(typ.Team()).Modifying(typ.Type(), p.tables.SetOf(action))
	if s := p.tables.Scope(typ); s != nil && typ.Team() == "" {
		channels = s.Modifying(p.tables.SetOf(action))
	}
	for id := range channels {
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return ids
}

// rolesIn lists the roles that can count in s. A team's own come last.
func (p audited) rolesIn(s scope.Scope) []role.Name {
	names := append(p.tables.RoleNames(), p.tables.Team(s.Team()).RoleNames()...)
	return slices.DeleteFunc(names, func(name role.Name) bool { return !countsIn(name, s) })
}

func countsIn(name role.Name, s scope.Scope) bool {
	if name.IsOfTeam() {
		return s.Team() != ""
	}
	return !s.IsApp() || name != Creator && name.Fits(role.UserLevel)
}

// within returns one channel of a type's scope, or for no ID the scope itself.
func within(typ scope.Scope, id string) scope.Scope {
	if id == "" {
		return typ
	}
	return scope.Channel(typ.Type(), id).In(typ.Team())
}

func holdsModifiers(s scope.Scope) bool { return s.IsChannel() || s.Team() != "" }

// groupBy puts together the items that have the same key, and keeps their order.
func groupBy(items []string, appendKey func(key []byte, item string) []byte) (groups [][]string) {
	var key []byte
	at := map[string]int{}
	for _, item := range items {
		key = appendKey(key[:0], item)
		i, seen := at[string(key)]
		if !seen {
			i, groups = len(groups), append(groups, nil)
			at[string(key)] = i
		}
		groups[i] = append(groups[i], item)
	}
	return groups
}

func union[T cmp.Ordered](a, b []T) []T {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}

func subset[T comparable](some, all []T) bool {
	return !slices.ContainsFunc(some, func(item T) bool { return !slices.Contains(all, item) })
}

// filter returns a new list of the items that pass.
func filter[T any](items []T, passes func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !passes(item) })
}
