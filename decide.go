package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
)

var malformed = table.Verdict{Obstacles: table.Malformed}

// decide answers any request.
func (p *Policy) decide(s Subject, action permission.Action, r Resource) table.Verdict {
	if p == nil {
		return malformed
	}
	a, _ := p.tables.Action(action)
	who, on := flattenSubject(s), flattenResource(r)
	layers := on.layers(&p.tables)
	return who.decide(a, &layers, &on)
}

// decide takes an action that is zero if it is unknown, and the resource's layers.
func (who *flatSubject) decide(a table.Action, layers *table.Layers, on *flatResource) table.Verdict {
	switch {
	case a == 0 || !on.valid():
		return malformed
	case who.isServer:
		return table.Verdict{}
	}
	st := who.resolve(layers, on)
	return st.Decide(a)
}
