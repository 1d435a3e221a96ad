package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// The actions that the rules name. Built-in actions compile alike in every policy.
var (
	readChannel         = builtinAction(permission.ReadChannel)
	readDisabledChannel = builtinAction(permission.ReadDisabledChannel)
	useFrozenChannel    = builtinAction(permission.UseFrozenChannel)
)

func builtinAction(name permission.Action) table.Action {
	a, _ := DefaultPolicy().tables.Action(name)
	return a
}

// Allowed reports whether s may perform action on r. Anything nil, zero or
// unknown is denied. It takes no lock and does not allocate.
func (p *Policy) Allowed(s Subject, action permission.Action, r Resource) bool {
	return p.evaluate(s, action, r) == 0
}

// evaluate is the one evaluator. It returns what stands in the request's way,
// which is nothing if it is allowed.
//
// The type switches stand here, and not in helpers or methods, because only so
// can the rules point into the arguments without copying them again or moving
// them to the heap.
func (p *Policy) evaluate(s Subject, action permission.Action, r Resource) table.Obstacles {
	if p == nil {
		return table.Malformed
	}
	a, known := p.tables.Action(action)
	if !known {
		return table.Malformed
	}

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
	if u == nil {
		return decideForServer(s, r)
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
		// The rarer resources can afford a copy.
		t := targetOf(r)
		if !t.kind.InChannel() {
			return p.decideInApp(u, a, &t)
		}
		c, kind, owner = &t.channel, t.kind, t.owner
	}

	grants := p.tables.Type(c.Type)
	st := p.standInChannel(u, m, c)
	if grants == nil {
		st.obstacles |= table.UnknownType
	}
	if stop := st.obstacles & a.StoppedBy(); stop != 0 {
		return stop
	}
	a = c.decidedAs(a)

	row := &grants.Rows[a.Index()]
	owner = a.OwnerOf().Owner(kind, owner, c.CreatedBy)
	anyone, owners := row.Holders.Reach(st.inTeam) // st.among, less the call
	held := anyone&st.roles != 0 || owners&st.roles != 0 && st.owns(u, owner)
	// Unless some channel could overturn that, this one need not be looked up.
	if row.Overturnable(held)&st.roles != 0 {
		if delta := grants.DeltaIfAny(c.ID, a, held); delta != (table.Delta{}) {
			holders := row.Holders
			delta.Apply(&holders, a)
			held = st.among(&holders, u, owner)
		}
	}
	switch {
	case !held:
		return table.NoGrant
	case c.Frozen && a.StoppedBy()&table.Frozen != 0 && !p.Allowed(s, permission.UseFrozenChannel, r):
		return table.Frozen
	}
	return 0
}

// decideForServer decides for a subject that is no user.
func decideForServer(s Subject, r Resource) table.Obstacles {
	if actorOf(s).isServer && targetOf(r).kind != 0 {
		return 0
	}
	return table.Malformed
}

func (p *Policy) decideInApp(u *User, a table.Action, t *target) table.Obstacles {
	st := p.standInApp(u, t)
	if stop := st.obstacles & a.StoppedBy(); stop != 0 {
		return stop
	}
	if !st.among(&p.tables.App().Rows[a.Index()].Holders, u, a.OwnerOf().Owner(t.kind, t.owner, "")) {
		return table.NoGrant
	}
	return 0
}
