package chatperm

import (
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// Allowed reports whether s may perform action on r. Anything nil, zero or
// unknown is denied. It takes no lock and does not allocate.
func (p *Policy) Allowed(s Subject, action permission.Action, r Resource) bool {
	return p.evaluate(s, action, r, nil).obstacles == 0
}

var malformed = verdict{obstacles: table.Malformed}

// evaluate prepares the query of one request, and decides it. If s has been
// parted from its facts already, they come in given.
//
// The type switches stand here, and not in helpers or methods, because only so
// can the query point into the arguments without copying them again or moving
// them to the heap.
func (p *Policy) evaluate(s Subject, action permission.Action, r Resource, given *givenFacts) verdict {
	var (
		u *User
		m *Member
	)
	switch s := s.(type) {
	case Member:
		u, m = &s.User, &s
	case *Member:
		if s != nil {
			u, m = &s.User, s
		}
	case User:
		u = &s
	case *User:
		u = s
	}
	if p == nil {
		return malformed
	}
	if u == nil {
		return p.evaluateOther(s, action, r, given)
	}
	a, known := p.tables.Action(action)
	if !known {
		return malformed
	}

	var (
		c     *Channel
		kind  ownership.Kind
		owner string
	)
	switch r := r.(type) {
	case Channel:
		c = &r
	case *Channel:
		c = r
	case Message:
		c, kind, owner = &r.Channel, ownership.Message, r.Sender
	case *Message:
		if r != nil {
			c, kind, owner = &r.Channel, ownership.Message, r.Sender
		}
	}
	if c == nil {
		return p.evaluateRare(u, m, a, r, given)
	}
	var q query
	q.policy, q.user, q.channel, q.kind, q.owner = p, u, c, kind, owner
	// Most channels have the default type, which needs no look-up.
	if c.Type == builtin.Messaging {
		q.grants = p.tables.Messaging()
	} else {
		q.grants = p.tables.Type(c.Type)
	}
	q.standing = p.standInChannel(u, m, c)
	q.complete(given)
	return q.decide(a)
}

// evaluateRare is the rest of evaluate for the rarer resources.
func (p *Policy) evaluateRare(u *User, m *Member, a table.Action, r Resource, given *givenFacts) verdict {
	var q query
	q.policy, q.user = p, u
	switch t := r.(type) {
	case Target:
		q.channel, q.target = &t.Channel, t.Who
	case *Target:
		if t != nil {
			q.channel, q.target = &t.Channel, t.Who
		}
	}
	if namesUser(q.target) && q.channel.Type != "" {
		q.grants, q.standing = p.tables.Type(q.channel.Type), p.standInChannel(u, m, q.channel)
	} else {
		on := objectOf(r)
		q.channel, q.kind, q.owner, q.target = &on.channel, on.kind, on.owner, on.who()
		q.grants, q.standing = p.grantsFor(&on), p.standToward(u, m, &on)
	}
	q.complete(given)
	return q.decide(a)
}

// evaluateOther decides for a subject that is not a bare user or member.
func (p *Policy) evaluateOther(s Subject, action permission.Action, r Resource, outer *givenFacts) verdict {
	if g, ok := layerOf(s); ok && (outer == nil || outer.depth < maxNesting) {
		given := p.addFacts(outer, *g.facts)
		return p.evaluate(g.subject, action, r, &given)
	}
	if _, known := p.tables.Action(action); known && isServer(s) && objectOf(r).kind != 0 {
		return verdict{}
	}
	return malformed
}

// grantsFor returns the scope whose grants decide for on, or nil if there is none.
func (p *Policy) grantsFor(on *object) *table.Scope {
	if on.kind.InChannel() {
		return p.tables.Type(on.channel.Type)
	}
	return p.tables.App()
}

// complete adds the facts, if any, to a query that has its standing.
func (q *query) complete(given *givenFacts) {
	if q.grants == nil {
		q.obstacles |= table.UnknownType
	}
	if given != nil {
		q.facts = given.facts
		q.obstacles |= given.obstacles
	}
}
