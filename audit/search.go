package audit

import (
	"iter"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A search looks through a whole policy for a request that it allows.
type search struct {
	audited
	space    factSpace
	sites    []site
	channels map[siteKey][]scope.Scope
	passing  map[passingKey][]restriction.Fact // nil where no facts pass
}

// A site is an action at a place, with the roles that may hold a permission for it.
type site struct {
	probe
	holders table.Roles
}

type passingKey struct {
	binding table.Restrictions
	given   uint64
}

// newSearch lists the actions of the app and of each type, and of one channel for
// each way in which channels add to an action.
func newSearch(p audited) *search {
	s := &search{audited: p, space: p.tables.FactNames(), channels: map[siteKey][]scope.Scope{}, passing: map[passingKey][]restriction.Fact{}}
	var channels []site
	actions := p.Catalog().Actions()
	for _, where := range p.Scopes() {
		in, plain := p.tables.Scope(where), table.Unmodified(where, p.tables)
		for _, d := range actions {
			a, _ := p.tables.Action(d.Name)
			row := &in.Rows[a.Index()]
			if granted, _ := row.Named(); granted != 0 {
				s.sites = append(s.sites, site{probe{where: plain, action: d}, granted})
			}
			if row.Added != 0 {
				channels = append(channels, site{probe{where: where, action: d}, row.Added})
			}
		}
	}
	s.sites = append(s.sites, channels...)
	return s
}

// places yields a site's place, or for a type each different channel that modifies its action.
func (s *search) places(at site) iter.Seq[scope.Scope] {
	if !at.where.IsChannelType() {
		return slices.Values([]scope.Scope{at.where})
	}
	key := siteKey{at.where, at.action.Name}
	if _, done := s.channels[key]; !done {
		var first []scope.Scope
		for _, ids := range s.tables.Scope(at.where).ByEffect(s.tables.SetOf(at.action.Name)) {
			first = append(first, scope.Channel(at.where.Type(), slices.Min(ids)))
		}
		slices.SortFunc(first, scope.Scope.Compare)
		s.channels[key] = first
	}
	return slices.Values(s.channels[key])
}

type siteKey struct {
	where  scope.Scope
	action permission.Action
}

// probes yields, for a subject's roles, each action and place where they may hold
// a permission, with facts that include given and pass the restrictions.
func (s *search) probes(userRole, channelRole role.Name, given uint64) iter.Seq[probe] {
	return func(yield func(probe) bool) {
		roles := s.tables.UserRole(userRole) | s.tables.ChannelRole(channelRole)
		for _, at := range s.sites {
			if at.holders&roles == 0 || at.where.IsApp() && channelRole != "" {
				continue
			}
			q := at.probe
			q.userRole, q.channelRole = userRole, channelRole
			if q.facts = s.factsPassing(s.binding(q), given); q.facts == nil {
				continue
			}
			for q.where = range s.places(at) {
				if !yield(q) {
					return
				}
			}
		}
	}
}

func (s *search) factsPassing(binding table.Restrictions, given uint64) []restriction.Fact {
	key := passingKey{binding, given}
	if _, done := s.passing[key]; !done {
		terms, _ := s.space.terms(s.audited, binding)
		s.passing[key] = nil
		if on, ok := solve(terms, given, 0); ok {
			s.passing[key] = append([]restriction.Fact{}, s.space.names(on)...)
		}
	}
	return s.passing[key]
}

// subjects lists every pair of a user role and a channel role, the single roles first.
func subjects(roles []role.Name) (singles, pairs []probe) {
	for _, name := range roles {
		singles = append(singles, alone(scope.Scope{}, permission.Definition{}, name))
		for _, second := range roles {
			if name != second && name.Fits(role.UserLevel) && second.Fits(role.ChannelLevel) {
				pairs = append(pairs, probe{userRole: name, channelRole: second})
			}
		}
	}
	return singles, pairs
}
