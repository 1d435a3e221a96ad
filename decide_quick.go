package chatperm

import (
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// This file is a short cut for the commonest requests: by a user or member, on a channel,
// a message or a member. It leaves all else to decide, and the property tests hold it to
// that. It is up to twice as fast, since it points into its arguments and does not
// copy them again. Only a type switch in the same function can do so.

// Allowed reports whether s may perform action on r. Anything nil, zero or
// unknown is denied. It takes no lock and does not allocate.
func (p *Policy) Allowed(s Subject, action permission.Action, r Resource) bool {
	var (
		u     *User
		m     *Member
		c     *Channel
		kind  ownership.Kind
		owner string
		more  *quickExtras // nil in a plain request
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
	default:
		inside, facts, roles := peel(s)
		more = &quickExtras{facts: facts, roles: roles}
		switch s := inside.(type) {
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
	}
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
	case Target:
		if who, ok := r.Who.(Member); ok && more == nil && r.Team == "" && r.Channel.ID != "" {
			c, more = &r.Channel, &quickExtras{target: &who}
		}
	}
	if p == nil || u == nil || c == nil {
		return p.decide(s, action, r).Allows()
	}

	t := &p.tables
	a, known := t.Action(action)
	raised := t.Raised | u.obstacles() | c.obstacles()
	if !known || raised&a.StoppedBy()&table.BeforeGrants != 0 {
		return false
	}
	grants := t.Messaging()
	if c.Type != builtin.Messaging {
		if grants = t.Type(c.Type); grants == nil {
			return false
		}
	}
	name, inTeam := u.Role, ownership.InTeam(u.Teams, c.Team)
	if len(u.TeamRoles) > 0 && inTeam {
		if name = u.roleIn(c.Team); name == role.Anonymous {
			return p.decide(s, action, r).Allows()
		}
	}
	roles := table.User
	if name != role.User && name != "" {
		roles = t.UserRole(name)
	}
	switch {
	case !m.belongsTo(c):
	case m.Role == role.ChannelMember || m.Role == "":
		roles |= table.ChannelMember
	default:
		roles |= t.ChannelRole(m.Role)
	}

	var facts table.Facts
	if more != nil {
		var extra table.Roles
		if extra, facts, known = more.lookUp(t, c.Team, inTeam); !known {
			return false
		}
		roles |= extra
	}

	restricting := grants.Restrictions & t.Denying(a)
	grantsAlone := raised&(a.StoppedBy()|table.Disabled) == 0 && (restricting == 0 || restricting&t.MetBy(facts) == 0)
	if grantsAlone {
		row := &grants.Rows[a.Index()]
		holders, granted := &row.Holders, false
		var modified table.Holders
		for {
			anyone, owners := holders.Reach(inTeam)
			granted = anyone&roles != 0 ||
				owners&roles != 0 && raised&table.Anonymous == 0 && ownership.Owns(u.ID, a.OwnerOf().Owner(kind, owner, c.CreatedBy))
			if holders == &modified || row.MayChange(granted)&roles == 0 {
				break
			}
			modifiers := grants.DeltaAgainst(c.ID, a, granted)
			if modifiers == (table.Delta{}) {
				break
			}
			modified, holders = row.Holders, &modified
			modifiers.Apply(holders, a)
		}
		teamMatters := row.TeamsAdded|row.TeamsRevoked != 0 && inTeam && t.TeamMayChange(c.Team, grants, c.ID, a, granted)
		if ranksMatter := more != nil && more.target != nil && granted; !teamMatters && !ranksMatter {
			return granted
		}
	}

	layers := table.Layers{Tables: t, Scope: grants, Team: t.Team(c.Team), ChannelID: c.ID}
	st := table.Standing{Layers: &layers, Roles: roles, Facts: facts, Obstacles: raised, InTeam: inTeam, Owned: u.owned(raised, c, kind, owner)}
	switch {
	case more == nil:
	case more.roles != nil && more.roles.inOneTeam:
		st.UnreadTeamRoles = more.roles.names
	case more.target != nil && !rankQuickly(&st, more.target, c):
		return p.decide(s, action, r).Allows()
	}
	return st.Decide(a).Allows()
}

// quickExtras are what the short cut takes beyond a plain request: a target, or
// one call of Given and one that adds roles.
type quickExtras struct {
	facts  *[]restriction.Fact
	roles  *extraRoles
	target *Member
}

// peel takes off those two wrappers, in either order. It leaves any others on.
func peel(s Subject) (inside Subject, facts *[]restriction.Fact, roles *extraRoles) {
	if w, ok := s.(SubjectWithRoles); ok {
		s, roles = w.subject, w.roles
	}
	if w, ok := s.(SubjectWithFacts); ok {
		s, facts = w.subject, w.facts
		if w, ok := s.(SubjectWithRoles); ok && roles == nil {
			s, roles = w.subject, w.roles
		}
	}
	return s, facts, roles
}

// lookUp returns the operator's roles and the facts that count on a channel of a team,
// and whether the facts are all known. It forgets roles that do not count there.
func (x *quickExtras) lookUp(t *table.Tables, team string, inTeam bool) (roles table.Roles, facts table.Facts, known bool) {
	if !inTeam {
		team = ""
	}
	if x.roles.countIn(team) {
		roles, _ = t.UserRoles(x.roles.names)
	} else {
		x.roles = nil
	}
	if x.facts == nil {
		return roles, 0, true
	}
	facts, known = t.Given(*x.facts)
	return roles, facts, known
}

// rankQuickly gives st its target's rank. It returns false for a target that needs
// a closer look, which is any but a member of c whose two roles are known.
func rankQuickly(st *table.Standing, who *Member, c *Channel) bool {
	t, u := st.Tables, &who.User
	ofUser, inChannel := t.UserRole(u.roleIn("")), t.ChannelRole(who.role())
	st.OnTarget, st.TargetRank = true, t.RankWith(ofUser|inChannel, u.owned(u.obstacles(), c, 0, ""))
	return u.ID != "" && len(u.TeamRoles) == 0 && who.belongsTo(c) && ofUser != 0 && inChannel != 0
}
