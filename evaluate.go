package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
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

	var (
		user   *User
		member *Member
		server bool
	)
	switch s := s.(type) {
	case Member:
		member, user = &s, &s.User
	case *Member:
		if s != nil {
			member, user = s, &s.User
		}
	case User:
		user = &s
	case *User:
		user = s
	case Server:
		server = true
	case *Server:
		server = s != nil
	}
	if !known || user == nil && !server {
		return table.Malformed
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
		if t.kind.InApp() && !server {
			return p.decideInApp(user, a, &t)
		}
		if t.kind == 0 {
			return table.Malformed
		}
		c, kind, owner = &t.channel, t.kind, t.owner
	}
	if server {
		return 0
	}

	grants := p.tables.Type(c.Type)
	st := p.standInChannel(user, member, c)
	if grants == nil {
		st.obstacles |= table.UnknownType
	}
	if stop := st.obstacles & a.StoppedBy; stop != 0 {
		return stop
	}
	if c.Disabled && a == readChannel {
		a = readDisabledChannel
	}
	if !st.holds(grants, a, c.ID, a.OwnerOf.Owner(kind, owner, c.CreatedBy)) {
		return table.NoGrant
	}
	if c.Frozen && a.StoppedBy&table.Frozen != 0 && !st.holds(grants, useFrozenChannel, c.ID, c.CreatedBy) {
		return table.Frozen
	}
	return 0
}

func (p *Policy) decideInApp(u *User, a table.Action, t *target) table.Obstacles {
	st := p.standInApp(u, t)
	if stop := st.obstacles & a.StoppedBy; stop != 0 {
		return stop
	}
	if !st.holds(p.tables.App(), a, "", a.OwnerOf.Owner(t.kind, t.owner, "")) {
		return table.NoGrant
	}
	return 0
}

// A standing is where a user stands toward a resource, whatever the action.
type standing struct {
	user      *User
	roles     table.Roles
	obstacles table.Obstacles
	inTeam    bool
}

func (p *Policy) standInChannel(u *User, m *Member, c *Channel) standing {
	st := standing{user: u, inTeam: ownership.InTeam(u.Teams, c.Team)}
	userRole := st.userRole(c)
	st.roles = p.tables.UserRole(userRole)
	if m.belongsTo(c) {
		st.roles |= p.tables.ChannelRole(m.role())
	}
	st.obstacles = p.obstacles | u.obstacles(userRole) | c.obstacles()
	return st
}

func (p *Policy) standInApp(u *User, t *target) standing {
	userRole := u.roleIn("")
	st := standing{user: u, roles: p.tables.UserRole(userRole), obstacles: p.obstacles | u.obstacles(userRole) | table.InApp}
	switch {
	case t.kind == ownership.AppResource:
		st.inTeam = ownership.InTeam(u.Teams, t.team)
	case t.owner == "":
		st.obstacles |= table.NoUserID
	default:
		st.inTeam = u.ID == t.owner || ownership.ShareTeam(u.Teams, t.teams)
	}
	return st
}

// userRole returns the user role that counts on c.
func (st standing) userRole(c *Channel) role.Name {
	if st.inTeam {
		return st.user.roleIn(c.Team)
	}
	return st.user.roleIn("")
}

// obstacles returns those that u brings to a place where it has the role acting.
func (u *User) obstacles(acting role.Name) table.Obstacles {
	o := table.Client
	if u.Role == role.Anonymous || acting == role.Anonymous {
		o |= table.Anonymous
	}
	if u.ID == "" && u.Role != role.Anonymous {
		o |= table.NoUserID
	}
	if u.Banned {
		o |= table.Banned
	}
	return o
}

func (c *Channel) obstacles() table.Obstacles {
	o := table.InChannel
	if c.ID == "" {
		o |= table.NoChannelID
	}
	if c.Distinct {
		o |= table.Distinct
	}
	if c.Disabled {
		o |= table.Disabled
	}
	return o
}

func (st standing) owns(owner string) bool {
	return st.obstacles&table.Anonymous == 0 && ownership.Owns(st.user.ID, owner)
}

// holds reports whether one of the user's roles holds a permission for a whose
// conditions are met.
func (st standing) holds(grants *table.Scope, a table.Action, channelID, owner string) bool {
	row := &grants.Rows[a.Index]
	anyone, owners := row.Holders.Reach(st.inTeam)
	held := anyone&st.roles != 0 || owners&st.roles != 0 && st.owns(owner)

	// Only a revoke can undo a yes, and only an addition a no. Unless some
	// channel has one for these roles, this channel need not be looked up.
	overturning := row.Added
	if held {
		overturning = row.Revoked
	}
	if overturning&st.roles == 0 {
		return held
	}
	delta := grants.Delta(channelID)
	if delta == (table.Delta{}) {
		return held
	}
	holders := delta.Over(grants, a)
	anyone, owners = holders.Reach(st.inTeam)
	return anyone&st.roles != 0 || owners&st.roles != 0 && st.owns(owner)
}
