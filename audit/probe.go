package audit

import (
	"cmp"
	"slices"
	"sync"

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

// The users in a probe's requests.
const subjectID, otherID = "u", "other"

// A probe is all that a decision reads, but for whose the resource is. It makes
// the requests that show what some roles can do about an action.
type probe struct {
	where            scope.Scope // the app or a channel
	action           permission.Definition
	roles            []role.Name
	facts            []restriction.Fact
	banned, disabled bool
}

// alone returns a probe of one role, with no other to help it.
func alone(where scope.Scope, action permission.Definition, name role.Name) probe {
	return probe{where: where, action: action}.with(name)
}

// with adds a role.
func (q probe) with(name role.Name) probe {
	q.roles = append(slices.Clip(q.roles), name)
	return q
}

// userRole is the first of the roles that a user can have.
func (q probe) userRole() role.Name {
	if i := slices.IndexFunc(q.roles, func(name role.Name) bool { return name.Fits(role.UserLevel) }); i >= 0 {
		return q.roles[i]
	}
	return nobody
}

// channelRole is empty for a non-member.
func (q probe) channelRole() role.Name {
	if i := slices.IndexFunc(q.roles, func(name role.Name) bool { return name != q.userRole() }); i >= 0 {
		return q.roles[i]
	}
	return ""
}

func (q probe) subject() chatperm.Subject {
	u := chatperm.User{ID: subjectID, Role: q.userRole(), Banned: q.banned}
	var s chatperm.Subject = u
	if q.channelRole() != "" && !q.where.IsApp() {
		s = q.channel().Member(u, q.channelRole())
	}
	if len(q.facts) > 0 {
		return chatperm.Given(s, q.facts...)
	}
	return s
}

func (q probe) channel() chatperm.Channel {
	return chatperm.Channel{Type: q.where.Type(), ID: q.where.ID(), CreatedBy: otherID, Disabled: q.disabled}
}

func (q probe) resource(in Reach) chatperm.Resource {
	c, owner, kind := q.channel(), otherID, q.action.OwnerOf
	if in&(OwnElsewhere|OthersElsewhere) != 0 {
		c.Team = "elsewhere"
	}
	// A user is always in its own team.
	if in == Own || in == OwnElsewhere && kind != ownership.User {
		owner = subjectID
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

func (q probe) reach(p audited) (reach Reach) {
	s := q.subject()
	for _, in := range situations() {
		if p.Allowed(s, q.action.Name, q.resource(in)) {
			reach |= in
		}
	}
	return reach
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

// unrestricted returns p without its restrictions.
func (p audited) unrestricted() audited {
	return audit(table.Without(p.Policy, ^table.Restrictions(0)))
}

// mayRestrict returns the restrictions that deny the probe's action in its place to someone.
func (p audited) mayRestrict(q probe) table.Restrictions {
	a, known := p.tables.Action(q.action.Name)
	s := p.tables.Scope(q.where)
	if !known || s == nil || !a.Fits(table.LevelOf(q.where)) {
		return 0
	}
	var raised table.Obstacles
	if q.disabled {
		raised = table.Disabled
	}
	return p.tables.MayRestrict(s, a, raised)
}

// onDisabledChannel maps an action to another that needs its grants on a disabled channel.
var onDisabledChannel = sync.OnceValue(func() map[permission.Action]permission.Definition {
	t, needing := table.Of(chatperm.DefaultPolicy()), map[permission.Action]permission.Definition{}
	for _, d := range t.Catalog().Actions() {
		if needed := t.NameOf(table.DecidedAs(table.Builtin(d.Name), table.Disabled)); needed != d.Name {
			needing[needed] = d
		}
	}
	return needing
})

func (p audited) hasFact(name restriction.Fact) bool {
	_, ok := p.tables.Facts()[name]
	return ok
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

func holdsModifiers(s scope.Scope) bool { return s.IsChannel() }
