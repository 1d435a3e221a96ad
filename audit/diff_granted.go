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

// everyAction lists the allowing policy's actions. Those that make the best examples come first.
func (s side) everyAction() []permission.Action {
	actions := []permission.Action{permission.BanChannelMember, permission.ReadChannel}
	for _, d := range s.allowing.Catalog().Actions() {
		actions = append(actions, d.Name)
	}
	return actions
}

// granted yields each way in which the allowing policy may let the subject of start do
// one of the actions, with facts that meet want. It gives the subject further roles for
// a grant or an exception, if they are usable in the team of that place.
func (s side) granted(start probe, actions []permission.Action, want condition, usable func(team string, name role.Name) bool) iter.Seq[probe] {
	return func(yield func(probe) bool) {
		optional := filter(s.roles, func(name role.Name) bool { return usable("", name) })
		for _, action := range actions {
			start.action = s.allowing.definition(action)
			for start.where = range s.placesOf(start.team, action) {
				holders := s.allowing.layers(start.where).RolesHolding(s.allowing.action(action))
				if slices.ContainsFunc(start.roles, func(name role.Name) bool { return slices.Contains(holders, name) }) {
					holders = slices.Concat(start.roles, holders)
				}
				canHold := func(name role.Name) bool { return countsIn(name, start.where) && usable(start.where.Team(), name) }
				for _, name := range filter(holders, canHold) {
					for _, start.detour = range append([]detour{{}}, detours()[action]...) {
						if q, ok := s.find(start.with(name), want, optional); ok && !yield(q) {
							return
						}
					}
				}
			}
		}
	}
}

// grantPlaces stand for the channels and teams that modify one action. Most searches end before they need either list.
type grantPlaces struct{ channels, inTeams func() []scope.Scope }

// placesOf yields places that between them have every grant of an action: in one team, or for "" anywhere.
func (s side) placesOf(team string, action permission.Action) iter.Seq[scope.Scope] {
	p := s.allowing
	if _, known := s.places[action]; !known {
		s.places[action] = grantPlaces{
			sync.OnceValue(func() []scope.Scope { return p.channelsFor(action) }),
			sync.OnceValue(func() (places []scope.Scope) {
				for _, team := range p.tables.SortedTeams() {
					places = append(places, p.placesIn(team.Name(), action)...)
				}
				return places
			}),
		}
	}
	inTeams := s.places[action].inTeams
	if team != "" {
		// A team's role also counts toward the rank of a target across the app.
		inTeams = func() []scope.Scope { return append(p.placesIn(team, action), scope.App()) }
	}
	return func(yield func(scope.Scope) bool) {
		stopsAt := func(where scope.Scope) bool { return !yield(table.Unmodified(where, p.tables)) }
		stopsInTeam := func(where scope.Scope) bool { return stopsAt(where.In(team)) }
		if !slices.ContainsFunc(p.Scopes(), stopsInTeam) && !slices.ContainsFunc(s.places[action].channels(), stopsInTeam) {
			_ = slices.ContainsFunc(inTeams(), stopsAt)
		}
	}
}

// channelsFor returns one of the operator's channels for each way in which they modify an action.
func (p audited) channelsFor(action permission.Action) (channels []scope.Scope) {
	for _, typ := range p.Scopes() {
		for _, ids := range p.tables.Scope(typ).ByEffect(p.tables.SetOf(action)) {
			channels = append(channels, within(typ, slices.Min(ids)))
		}
	}
	return channels
}

// placesIn lists the scopes of a team that may modify an action.
func (p audited) placesIn(team string, action permission.Action) (places []scope.Scope) {
	for _, typ := range p.Scopes() {
		if p.tables.Team(team).MayModifyIn(typ, p.action(action)) {
			for _, id := range append([]string{""}, p.channelsModifying(typ.In(team), action)...) {
				places = append(places, within(typ.In(team), id))
			}
		}
	}
	return places
}
