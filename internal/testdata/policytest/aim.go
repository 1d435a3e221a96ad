package policytest

import (
	"maps"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Requests draws n requests for p. Most are aimed at one of its settings, which
// few of those from [Request] would meet, and some are given many of its idle facts.
func Requests(t *rapid.T, p *chatperm.Policy, n int) []chatperm.Request {
	changes, requests := settings(p), make([]chatperm.Request, n)
	idle := slices.DeleteFunc(slices.Sorted(maps.Keys(p.Facts())), func(f restriction.Fact) bool { return slices.Contains(Facts, f) })
	for i := range requests {
		if len(changes) == 0 || oneIn(t, 3) {
			requests[i] = Request(t)
		} else {
			requests[i] = RequestAbout(t, Pick(t, changes...))
		}
		if len(idle) > 0 && oneIn(t, 3) {
			requests[i].Subject = chatperm.Given(requests[i].Subject, idle[below(t, len(idle)):]...)
		}
	}
	return requests
}

// RequestAbout draws a request that the change is likely to bear on.
func RequestAbout(t *rapid.T, change chatperm.Change) chatperm.Request {
	a, c := aimAt(t, change), Channel(t)
	if a.scope.Team() != "" && Rarely(t) {
		a.role = role.Guest // who would need that role
	}
	if !a.scope.IsApp() {
		c.Type = a.scope.Type()
	}
	if a.scope.IsChannel() {
		c.ID = a.scope.ID()
	}
	if team := a.scope.Team(); team != "" && !Rarely(t) {
		c.Team = team
	}
	r := chatperm.Request{Subject: holder(t, c, a.role), Action: a.action}
	if !oneIn(t, 4) {
		c.Frozen, c.Disabled = a.action == permission.UseFrozenChannel, a.action == permission.ReadDisabledChannel
	}
	switch {
	case c.Frozen && oneIn(t, 2):
		r.Action = Pick(t, permission.CreateMessage, permission.CreateReply, permission.CreateReaction, permission.DeleteReaction, permission.AddLinks, permission.PinMessage)
	case c.Disabled && oneIn(t, 2):
		r.Action = permission.ReadChannel
	}
	switch {
	case a.ranked || Rarely(t):
		target := Target(t, c)
		if target.Channel = c; a.scope.IsApp() {
			target.Channel = chatperm.Channel{}
		}
		if a.scope.Team() != "" && oneIn(t, 2) {
			target.Team = c.Team
		}
		if r.Resource = target; oneIn(t, 2) {
			target.Who = holder(t, c, a.role)
			r.Subject, r.Resource = holder(t, c, highRole(t)), target
		}
	case a.scope.IsApp():
		r.Resource = inApp(t, c.Team)
	default:
		r.Resource = inChannel(t, c)
	}
	if len(a.facts) > 0 {
		r.Subject = chatperm.Given(r.Subject, a.facts...)
	}
	return r
}

// highRole draws a role that is likely to have a rank.
func highRole(t *rapid.T) role.Name {
	if oneIn(t, 5) {
		return Pick(t, TeamRoles...)
	}
	return Pick(t, role.Admin, role.Moderator, role.GlobalAdmin, role.ChannelModerator)
}

// holder draws a subject that is likely to be in c's team, and to hold the role there.
func holder(t *rapid.T, c chatperm.Channel, name role.Name) chatperm.Subject {
	m := c.Member(chatperm.User{ID: Pick(t, UserIDs...), Role: Pick(t, role.User, RoleFor(t, role.UserLevel))}, Pick(t, "", RoleFor(t, role.ChannelLevel)))
	if c.Team != "" && !Rarely(t) {
		m.User.Teams = append(someOf(t, 1, Teams), c.Team)
	}
	var s chatperm.Subject
	switch {
	case name.IsOfTeam(), name.Fits(role.UserLevel) && oneIn(t, 4):
		if s = Pick[chatperm.Subject](t, m, m.User); name.IsOfTeam() || c.Team != "" && oneIn(t, 2) {
			s = chatperm.WithTeamRoles(s, c.Team, name)
		} else {
			s = chatperm.WithRoles(s, name)
		}
	case name.Fits(role.ChannelLevel) && (name.Builtin() || oneIn(t, 2)):
		m.Role = name
		s = m
	case oneIn(t, 4):
		m.User.TeamRoles = map[string]role.Name{c.Team: name}
	default:
		m.User.Role = name
	}
	if s == nil {
		s = Pick[chatperm.Subject](t, m, m.User)
	}
	if oneIn(t, 2) {
		return WithExtraRoles(t, s, c.Team)
	}
	return s
}

// An aim is what a request needs in order to meet a change.
type aim struct {
	scope  scope.Scope
	role   role.Name
	action permission.Action
	form   permission.Form
	facts  []restriction.Fact
	ranked bool
}

// aimAt takes what it can from the change, and draws the rest.
func aimAt(t *rapid.T, c chatperm.Change) aim {
	a := aim{scope: c.Scope, role: c.Role}
	if a.scope == (scope.Scope{}) {
		a.scope = Pick(t, TeamScope(t, c.Team), Pick(t, scope.App(), scope.ChannelType(Types[0])).In(c.Team))
	}
	if a.role == "" {
		a.role = pickOr(t, slices.Concat(slices.Sorted(maps.Keys(c.Grants)), slices.Sorted(maps.Keys(c.Modifiers))), Pick(t, Roles...))
	}
	ids := slices.Concat(c.IDs, c.Grants[a.role])
	for _, mod := range c.Modifiers[a.role] {
		ids = append(ids, mod.ID())
	}
	id := pickOr(t, ids, ID(t, a.scope))
	a.action = actionOf(id)
	for _, f := range []permission.Form{permission.Owner, permission.AnyTeam, permission.OwnerAnyTeam} {
		if a.action.ID(f) == id {
			a.form = f
		}
	}
	switch r := c.Restriction; {
	case r != nil:
		a.scope, a.role = pickOr(t, r.Scopes, a.scope), Pick(t, role.User, role.Admin, a.role, pickOr(t, r.Except, a.role), pickOr(t, r.Only, a.role))
		a.action = Pick(t, actionsOf(a.scope)...)
		if !r.Writes && !r.All || oneIn(t, 3) {
			a.action = pickOr(t, slices.Concat(r.Actions, r.Spare), a.action)
		}
		a.facts = slices.Concat(r.When[min(len(r.When), Pick(t, 0, 0, 0, 1)):], someOf(t, Pick(t, 0, 1), Facts))
	case c.Action != nil:
		a.action = c.Action.Name
	case c.Role != "" && c.Scope == scope.Scope{}:
		a.action, a.ranked = permission.BanUser, true
	}
	return a
}

// actionOf returns the action of a built-in permission, or of one of the world's.
func actionOf(id permission.ID) permission.Action {
	if p, ok := permission.Builtin().Permission(id); ok {
		return p.Action
	}
	for _, a := range CustomActions {
		if strings.HasPrefix(string(id), string(a.ID(permission.Plain))) {
			return a
		}
	}
	return Huddle
}

// Assignment draws the arguments of CheckAssign. The subject often has a high
// rank, and now and then is its own target.
func Assignment(t *rapid.T) (chatperm.Subject, chatperm.Target, role.Name) {
	c := Channel(t)
	if !oneIn(t, 4) {
		c.Type, c.Disabled, c.Distinct = Types[0], false, false
	}
	by, to := holder(t, c, Pick(t, highRole(t), highRole(t), highRole(t), highRole(t), Pick(t, Roles...))), Target(t, c)
	switch below(t, 8) {
	case 0:
		by = Subject(t, c)
	case 1, 2:
		to.Who = by
		return by, to, Pick(t, "", role.User, role.ChannelMember, role.Guest)
	case 3, 4, 5, 6:
		to.Who = holder(t, c, Pick(t, role.User, Pick(t, Roles...), highRole(t)))
	}
	if to.Team != "" && oneIn(t, 2) {
		return by, to, teamRole(t)
	}
	return by, to, Role(t)
}
