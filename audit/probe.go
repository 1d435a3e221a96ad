package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// nobody is a user role that adds nothing, since no policy can have it.
const nobody role.Name = "n/a"

// A probe makes the requests that show what some roles can do about an action.
type probe struct {
	where                 scope.Scope // the app or a channel
	action                permission.Definition
	userRole, channelRole role.Name // the second is empty for a non-member
	banned, disabled      bool
	facts                 []restriction.Fact
}

// alone returns a probe of one role, with no other to help it.
func alone(where scope.Scope, action permission.Definition, name role.Name) probe {
	if name.Fits(role.UserLevel) {
		return probe{where: where, action: action, userRole: name}
	}
	return probe{where: where, action: action, userRole: nobody, channelRole: name}
}

// asUsual is like alone, but gives a member the default user role.
func asUsual(where scope.Scope, action permission.Definition, name role.Name) probe {
	q := alone(where, action, name)
	if q.userRole == nobody {
		q.userRole = role.User
	}
	return q
}

// with adds a second role, at the level that is still free.
func (q probe) with(second role.Name) probe {
	if q.channelRole == "" {
		q.channelRole = second
	} else {
		q.userRole = second
	}
	return q
}

func (q probe) subject() chatperm.Subject {
	u := chatperm.User{ID: "u", Role: q.userRole, Banned: q.banned}
	var s chatperm.Subject = u
	if q.channelRole != "" && !q.where.IsApp() {
		s = q.channel().Member(u, q.channelRole)
	}
	if len(q.facts) > 0 {
		return chatperm.Given(s, q.facts...)
	}
	return s
}

func (q probe) channel() chatperm.Channel {
	return chatperm.Channel{Type: q.where.Type(), ID: q.where.ID(), CreatedBy: "other", Disabled: q.disabled}
}

func (q probe) resource(in Reach) chatperm.Resource {
	c, owner, kind := q.channel(), "other", q.action.OwnerOf
	if in&(OwnElsewhere|OthersElsewhere) != 0 {
		c.Team = "elsewhere"
	}
	// A user is always in its own team.
	if in == Own || in == OwnElsewhere && kind != ownership.User {
		owner = "u"
	}
	switch {
	case q.where.IsApp() && !kind.InApp():
		kind = ownership.AppResource
	case !q.where.IsApp() && !kind.InChannel():
		kind = ownership.Channel
	}
	return chatperm.NewResource(kind, c, owner)
}

func (q probe) request(in Reach) chatperm.Request {
	return chatperm.Request{Subject: q.subject(), Action: q.action.Name, Resource: q.resource(in)}
}

func (q probe) reach(p *chatperm.Policy) (reach Reach) {
	s := q.subject()
	for _, in := range situations() {
		if p.Allowed(s, q.action.Name, q.resource(in)) {
			reach |= in
		}
	}
	return reach
}

// rolesIn returns the probe's roles as one policy numbers them.
func (q probe) rolesIn(t *table.Tables) table.Roles {
	if q.where.IsApp() {
		return t.UserRole(q.userRole)
	}
	return t.UserRole(q.userRole) | t.ChannelRole(q.channelRole)
}

// audited is a policy with its tables, and without the staleness
// that would have it deny every probe.
type audited struct {
	*chatperm.Policy
	tables *table.Tables
}

func audit(p *chatperm.Policy) audited {
	p = p.WithRevision(p.Revision())
	return audited{p, table.Of(p)}
}

// grantsOnly returns p without its restrictions.
func (p audited) grantsOnly() audited {
	changes := []chatperm.Change{chatperm.SetTests()}
	for _, r := range p.tables.Rules() {
		changes = append(changes, chatperm.DeleteRestriction(r.Name))
	}
	if len(changes) == 1 {
		return p
	}
	bare, _ := p.With(changes...) // nothing can refuse these
	return audit(bare)
}

// bearing returns the restrictions that may deny the probe's action there.
func (p audited) bearing(q probe) table.Restrictions {
	a, known := p.tables.Action(q.action.Name)
	s := p.tables.Scope(q.where)
	if !known || s == nil || !a.Fits(table.LevelOf(q.where)) {
		return 0
	}
	set := p.tables.Denying(a)
	if q.disabled {
		a, _ = p.tables.Action(permission.ReadDisabledChannel)
		set |= p.tables.Denying(a)
	}
	return set & s.Restrictions
}

// binding is bearing, less the restrictions that except one of the probe's roles.
func (p audited) binding(q probe) table.Restrictions {
	set := p.bearing(q)
	if set == 0 {
		return 0 // also for the empty policy, which has compiled none
	}
	return set &^ p.tables.Excepting(q.rolesIn(p.tables))
}

func (p audited) definition(name permission.Action) permission.Definition {
	d, _ := p.Catalog().Action(name)
	return d
}

func (p audited) permission(id permission.ID) permission.Permission {
	perm, _ := p.Catalog().Permission(id)
	return perm
}

// rolesIn lists the roles that can count in s.
func (p audited) rolesIn(s scope.Scope) []role.Name {
	return slices.DeleteFunc(p.tables.RoleNames(), func(name role.Name) bool { return s.IsApp() && !name.Fits(role.UserLevel) })
}

func union[T cmp.Ordered](a, b []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}
