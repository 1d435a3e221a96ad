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
	on := flattenResource(r)
	layers := on.layers(&p.tables)
	a, _ := p.tables.Action(action)
	s, wrapped := bare(s)
	return on.decide(&table.Standing{Layers: &layers}, s, wrapped, a)
}

// decide takes what resolve takes, and an action that is zero if it is unknown.
func (on *flatResource) decide(st *table.Standing, s, wrapped Subject, a table.Action) table.Verdict {
	switch {
	case a == 0:
		return malformed
	case on.resolve(st, s, wrapped):
		return table.Verdict{}
	}
	return st.Decide(a)
}

// decide is [flatResource.decide] for a caller that has a copy of the subject.
func (who *flatSubject) decide(a table.Action, layers *table.Layers, on *flatResource) table.Verdict {
	return on.decide(&table.Standing{Layers: layers}, who.bare(), who.wrapped, a)
}
