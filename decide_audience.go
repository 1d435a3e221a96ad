package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
)

// An Audience is everyone who may perform one action on one resource, under one
// policy. It is for fan-out: make one for an event, and ask it about each
// connection. It is safe for concurrent use. A nil or zero Audience includes no one.
type Audience struct {
	policy *Policy // nil if no one at all is allowed
	action table.Action
	on     object

	// What was looked up for the resource, which is the same for every subject.
	grants    *table.Scope
	modifiers table.Delta
}

// Audience looks up the action and the resource once, for many subjects.
func (p *Policy) Audience(action permission.Action, r Resource) *Audience {
	// This much is inlined, so the Audience can stay on the caller's stack.
	a := p.audience(action, r)
	return &a
}

func (p *Policy) audience(action permission.Action, r Resource) Audience {
	if !p.Allowed(Server{}, action, r) {
		return Audience{}
	}
	a := Audience{policy: p, on: objectOf(r)}
	a.action, _ = p.tables.Action(action)
	a.grants = p.grantsFor(&a.on)
	a.modifiers = a.grants.Delta(a.on.channel.ID)
	return a
}

// Includes reports what [Policy.Allowed] would for s. It does not allocate.
func (a *Audience) Includes(s Subject) bool {
	return a != nil && a.policy != nil && a.includesSubject(s, nil)
}

func (a *Audience) includesSubject(s Subject, given *givenFacts) bool {
	switch s := s.(type) {
	case *Member:
		return s != nil && a.includes(&s.User, s, given)
	case Member:
		return a.includes(&s.User, &s, given)
	case *User:
		return s != nil && a.includes(s, nil, given)
	case User:
		return a.includes(&s, nil, given)
	}
	return a.includesOther(s)
}

func (a *Audience) includesOther(s Subject) bool {
	if bare, given := a.policy.splitFacts(s); given.depth > 0 {
		return a.includesSubject(bare, &given)
	}
	return isServer(s)
}

func (a *Audience) includes(u *User, m *Member, given *givenFacts) bool {
	var q query
	q.policy, q.user, q.grants, q.channel = a.policy, u, a.grants, &a.on.channel
	q.kind, q.owner, q.target = a.on.kind, a.on.owner, a.on.who()
	q.modifiers, q.hasModifiers = a.modifiers, true
	if a.on.kind.InChannel() {
		q.standing = a.policy.standInChannel(u, m, q.channel)
	} else {
		q.standing = a.policy.standInApp(u, &a.on)
	}
	q.complete(given)
	return q.decide(a.action).obstacles == 0
}
