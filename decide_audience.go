package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
)

// An Audience is everyone who may perform one action on one resource, under one
// policy. It is for fan-out: make one for an event, and ask it about each
// connection. It is safe for concurrent use. A nil or zero Audience includes no one.
type Audience struct {
	action table.Action // zero if it is unknown
	on     flatResource
	layers table.Layers
}

// Audience looks up the action and the resource once, for many subjects.
func (p *Policy) Audience(action permission.Action, r Resource) *Audience {
	// This much is inlined, so the Audience can stay on the caller's stack.
	a := p.audience(action, r)
	return &a
}

func (p *Policy) audience(action permission.Action, r Resource) (a Audience) {
	if p != nil {
		a.action, _ = p.tables.Action(action)
		a.on = flattenResource(r)
		a.layers = a.on.layers(&p.tables).LookedUp()
	}
	return a
}

// Includes reports what [Policy.Allowed] would for s. It does not allocate.
func (a *Audience) Includes(s Subject) bool {
	who := flattenSubject(s)
	return a != nil && who.decide(a.action, &a.layers, &a.on).Allows()
}
