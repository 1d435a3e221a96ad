package main

import (
	"sync"

	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// nestedMaps is what a careful engineer writes by hand. It keeps an action's
// four permissions as bits of one value, so that a role costs two look-ups.
type nestedMaps struct {
	mu    sync.RWMutex
	host  host
	types map[string]*mapsType
}

type mapsType struct {
	grants   mapsGrants
	channels map[string]mapsGrants
}

type mapsGrants map[role.Name]map[p.Action]forms

type forms struct{ added, revoked uint8 }

func newMaps(w *workload) *nestedMaps {
	m := &nestedMaps{host: theHost(), types: map[string]*mapsType{}}
	for f := range w.facts {
		m.add(f)
	}
	return m
}

func (m *nestedMaps) add(f fact) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.types[f.typ] == nil {
		m.types[f.typ] = &mapsType{mapsGrants{}, map[string]mapsGrants{}}
	}
	t := m.types[f.typ]
	grants := t.grants
	if f.id != "" {
		if t.channels[f.id] == nil {
			t.channels[f.id] = mapsGrants{}
		}
		grants = t.channels[f.id]
	}
	name := role.Name(f.role)
	if grants[name] == nil {
		grants[name] = map[p.Action]forms{}
	}
	held := grants[name][f.perm.Action]
	if f.revokes {
		held.revoked |= 1 << f.perm.Form()
	} else {
		held.added |= 1 << f.perm.Form()
	}
	grants[name][f.perm.Action] = held
}

func (m *nestedMaps) allowed(r *request) bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.host.allowed(r, m.holds)
}

func (m *nestedMaps) holds(q question) bool {
	t := m.types[q.typ]
	if t == nil {
		return false
	}
	want := uint8(1 << p.AnyTeam)
	if q.inTeam {
		want |= 1 << p.Plain
	}
	if q.owns {
		want |= want << p.Owner
	}
	channel := t.channels[q.id]
	has := func(name role.Name) bool {
		held := t.grants[name][q.action.name].added
		if channel != nil {
			mod := channel[name][q.action.name]
			held = (held | mod.added) &^ mod.revoked
		}
		return held&want != 0
	}
	return q.channelRole != "" && has(q.channelRole) || has(q.userRole)
}
