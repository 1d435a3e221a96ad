package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A place is a channel type, that type in a team, or one of the team's channels.
type place struct{ team, typ, id string }

func (at place) String() string { return at.team + "/" + at.typ + ":" + at.id }

// places returns those that may decide a question, the narrowest first.
func (q *question) places() [3]place {
	return [3]place{{q.team, q.typ, q.id}, {q.team, q.typ, ""}, {"", q.typ, ""}}
}

// roles appends all that count.
func (q *question) roles(to []role.Name) []role.Name {
	if q.channelRole != "" {
		to = append(to, q.channelRole)
	}
	return append(append(to, q.userRole), q.extra...)
}

// holders has the roles that may act, for each place and each case in which the
// place differs from the wider one. It is what the peers load: the layers, forms and
// ceiling are all worked out beforehand, without chatperm's evaluator.
type holders map[place]map[actionCase][]role.Name

// of returns the roles from the first of the places that has the case.
func (h holders) of(c actionCase, places []place) []role.Name {
	for _, at := range places {
		if roles, ok := h[at][c]; ok {
			return roles
		}
	}
	return nil
}

// wider returns the roles that would act in a place, but for its own modifiers.
func (h holders) wider(c actionCase, at place) []role.Name {
	switch {
	case at.team == "":
		return nil
	case at.id == "":
		return h.of(c, []place{{"", at.typ, ""}})
	}
	return h.of(c, []place{{at.team, at.typ, ""}, {"", at.typ, ""}})
}

// formsHeld has, for one action, a bit for each form that a role holds.
type formsHeld map[role.Name]uint8

// under applies a team's modifiers. It adds only the forms within the ceiling.
func (held formsHeld) under(mods grant.Modifiers, a *action, ceiling uint8) formsHeld {
	held = maps.Clone(held)
	for name, list := range mods {
		for _, m := range list {
			switch f := slices.Index(a.ids[:], string(m.ID())); {
			case f < 0:
			case m.Revokes():
				held[name] &^= 1 << f
			default:
				held[name] |= 1 << f & ceiling
			}
		}
	}
	return held
}

func (h holders) put(at place, a *action, held formsHeld) {
	for _, c := range casesOf(a) {
		var roles []role.Name
		for name, forms := range held {
			if forms&c.forms() != 0 {
				roles = append(roles, name)
			}
		}
		if slices.Sort(roles); at.team == "" || !slices.Equal(roles, h.wider(c, at)) {
			if h[at] == nil {
				h[at] = map[actionCase][]role.Name{}
			}
			h[at][c] = roles
		}
	}
}

func (w teamWorkload) holders() holders {
	h, operators, byID := holders{}, map[string]map[*action]formsHeld{}, map[p.ID]*action{}
	for _, typ := range builtin.ChannelTypes() {
		grants := builtin.Grants(scope.ChannelType(typ))
		operators[typ] = map[*action]formsHeld{}
		for _, a := range theHost() {
			held := formsHeld{}
			for f, id := range a.ids {
				byID[p.ID(id)] = a
				for name := range grants {
					if grants.Has(name, p.ID(id)) {
						held[name] |= 1 << f
					}
				}
			}
			operators[typ][a] = held
			h.put(place{typ: typ}, a, held)
		}
	}
	for n := range w.size {
		t, ofType := w.team(n), map[string]grant.Modifiers{}
		for _, m := range slices.Concat(t.types, t.channels) {
			typ := m.scope.Type()
			if m.scope.IsChannelType() {
				ofType[typ] = m.mods
			}
			for _, list := range m.mods {
				for _, modifier := range list {
					a := byID[modifier.ID()]
					held := operators[typ][a]
					ceiling := ceilingOf(held[role.Admin])
					h.put(place{t.name, typ, m.scope.ID()}, a, held.under(ofType[typ], a, ceiling).under(m.mods, a, ceiling))
				}
			}
		}
	}
	return h
}

// ceilingOf returns the forms that a team may add, given those that admin holds.
func ceilingOf(admins uint8) uint8 {
	switch {
	case admins&(1<<p.Plain|1<<p.AnyTeam) != 0:
		return 1<<p.Plain | 1<<p.Owner
	case admins != 0:
		return 1 << p.Owner
	}
	return 0
}

// An actionCase is an action, with whether the user owns the resource and is in its team.
type actionCase struct {
	action       *action
	owns, inTeam bool
}

func casesOf(a *action) []actionCase {
	return []actionCase{{a, false, false}, {a, true, false}, {a, false, true}, {a, true, true}}
}

func (q *question) actionCase() actionCase { return actionCase{q.action, q.owns, q.inTeam} }

// forms has a bit for each form of the action that allows the case.
func (c actionCase) forms() (set uint8) {
	for f := range c.action.ids {
		if p.Form(f).Covers(c.owns, c.inTeam) {
			set |= 1 << f
		}
	}
	return set
}

// caseNames gives each case a short name, for the peers that take strings.
func caseNames() map[actionCase]string {
	names := map[actionCase]string{}
	for _, a := range theHost() {
		for i, c := range casesOf(a) {
			names[c] = fmt.Sprint(a.name, i)
		}
	}
	return names
}
