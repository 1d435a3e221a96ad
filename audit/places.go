package audit

import (
	"iter"
	"slices"
	"sync"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A grantList lists where a policy grants what, for questions about the whole policy.
type grantList struct {
	*search
	grants []*granted
}

// granted is an action, with the roles that may hold it in some places.
type granted struct {
	action  permission.Definition
	holders table.Roles
	places  func() []scope.Scope
}

// listGrants lists the actions of the app and of each type, and then those that channels add.
func listGrants(p audited) grantList {
	var inTypes, inChannels []*granted
	actions := p.Catalog().Actions()
	for _, s := range p.Scopes() {
		plain := []scope.Scope{table.Unmodified(s, p.tables)}
		for _, d := range actions {
			a, _ := p.tables.Action(d.Name)
			row := &p.tables.Scope(s).Rows[a.Index()]
			holders, _ := row.Named()
			inTypes = append(inTypes, &granted{d, holders, func() []scope.Scope { return plain }})
			inChannels = append(inChannels, &granted{d, row.Added, sync.OnceValue(func() []scope.Scope { return p.channelsModifying(s, d.Name) })})
		}
	}
	return grantList{newSearch(p, p), slices.Concat(inTypes, inChannels)}
}

// channelsModifying returns one channel of a type for each way in which its channels modify an action.
func (p audited) channelsModifying(typ scope.Scope, action permission.Action) (channels []scope.Scope) {
	for _, ids := range p.tables.Scope(typ).ByEffect(p.tables.SetOf(action)) {
		channels = append(channels, scope.Channel(typ.Type(), slices.Min(ids)))
	}
	slices.SortFunc(channels, scope.Scope.Compare)
	return channels
}

// probes yields each action and place where the roles may hold a permission, with
// facts that meet want and pass the restrictions.
func (l grantList) probes(roles []role.Name, want condition) iter.Seq[probe] {
	return func(yield func(probe) bool) {
		held := l.allowing.tables.RoleSet(roles)
		for _, g := range l.grants {
			if g.holders&held == 0 {
				continue
			}
			for _, where := range g.places() {
				q, ok := l.find(probe{where: where, action: g.action, roles: roles}, want)
				if !ok || where.IsApp() && q.channelRole() != "" {
					break
				}
				if !yield(q) {
					return
				}
			}
		}
	}
}

// subjects lists each role alone, and then each pair of a user role and a channel role.
func subjects(roles []role.Name) [][]role.Name {
	var singles, pairs [][]role.Name
	for _, name := range roles {
		singles = append(singles, []role.Name{name})
		for _, second := range roles {
			if name != second && name.Fits(role.UserLevel) && second.Fits(role.ChannelLevel) {
				pairs = append(pairs, []role.Name{name, second})
			}
		}
	}
	return slices.Concat(singles, pairs)
}
