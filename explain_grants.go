package chatperm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const notAllowed = "you are not allowed to do this"

// A lead is a permission for the action that one of the subject's roles has
// from its scope, or that the channel's modifiers name.
type lead struct {
	role                      role.Name
	form                      permission.Form
	id                        permission.ID
	inherited, added, revoked bool
}

func (l lead) offered() bool { return l.inherited || l.added }
func (l lead) held() bool    { return l.offered() && !l.revoked }

// An inquiry is what the grants say about one action for one request.
type inquiry struct {
	action       table.Action
	owns, inTeam bool
	roles        []role.Name // as the subject claims them, sound or not
	leads        []lead      // those from the scope first, since they need no modifier
}

func (q *inquiry) covers(l lead) bool { return l.form.Covers(q.owns, q.inTeam) }

func (q *inquiry) first(match func(lead) bool) (lead, bool) {
	if i := slices.IndexFunc(q.leads, match); i >= 0 {
		return q.leads[i], true
	}
	return lead{}, false
}

func (q *inquiry) winner() (lead, bool) {
	return q.first(func(l lead) bool { return l.held() && q.covers(l) })
}

func (e *explainer) inquire(a table.Action) inquiry {
	t, c, u := &e.p.tables, &e.on.channel, &e.who.User
	st, grants := e.p.standInApp(u, &e.on), t.App()
	if e.on.kind.InChannel() {
		st, grants = e.p.standInChannel(u, &e.who.Member, c), t.Type(c.Type)
	}
	q := inquiry{action: a, inTeam: st.inTeam, roles: []role.Name{u.roleOn(c)}}
	q.owns = st.owns(u, a.OwnerOf().Owner(e.on.kind, e.on.owner, c.CreatedBy))
	if e.who.belongsTo(c) && e.who.role() != q.roles[0] {
		q.roles = append(q.roles, e.who.role())
	}

	added, revoked := grants.Delta(c.ID).Split(a)
	var others []lead
	for _, name := range q.roles {
		bit := t.Role(name) & st.roles
		for f, holders := range grants.Rows[a.Index()].Holders {
			form := permission.Form(f)
			switch l := (lead{name, form, t.ID(a, form), holders&bit != 0, added[f]&bit != 0, revoked[f]&bit != 0}); {
			case l.inherited:
				q.leads = append(q.leads, l)
			case l.added || l.revoked:
				others = append(others, l)
			}
		}
	}
	q.leads = append(q.leads, others...)
	return q
}

func (e *explainer) explainGrants(stop table.Obstacles) {
	e.Scope = scope.App()
	if e.on.kind.InChannel() {
		e.Scope = scope.ChannelType(e.on.channel.Type)
	}
	asked, _ := e.p.tables.Action(e.Action)
	a := e.on.channel.decidedAs(asked)
	if a != asked {
		e.hint("The channel is disabled, so ReadChannel was decided as ReadDisabledChannel.")
	}
	q := e.inquire(a)
	switch stop {
	case 0:
		e.explainGranted(&q)
		return
	case table.NoGrant:
		e.explainMiss(&q)
		e.need(&q)
	default:
		e.say(ReasonFrozen, "this channel is frozen", "the channel is frozen, and no role of the subject holds a use-frozen-channel that applies")
	}
	if e.on.channel.Frozen && a.StoppedBy()&table.Frozen != 0 {
		thaw := e.inquire(useFrozenChannel)
		if _, ok := thaw.winner(); !ok {
			e.need(&thaw)
		}
	}
	e.suggestRemedies(&q)
}

// cite makes l the evidence, and returns it in words.
func (e *explainer) cite(l lead) string {
	e.Role, e.Permission = l.role, l.id
	name := quoteUnlessPlain(string(l.role))
	switch {
	case l.revoked:
		e.Scope, e.Modifier = e.on.channel.Scope(), grant.Revoke(l.id)
		return fmt.Sprintf("the modifier %s takes it from %s on this channel", e.Modifier, name)
	case !l.inherited:
		e.Scope, e.Modifier = e.on.channel.Scope(), grant.Add(l.id)
		return fmt.Sprintf("a modifier gives %s %s on this channel", name, l.id)
	}
	return fmt.Sprintf("%s holds %s in %s", name, l.id, quoteUnlessPlain(e.Scope.String()))
}

func (e *explainer) explainGranted(q *inquiry) {
	won, _ := q.winner()
	e.say(ReasonGranted, "allowed", e.cite(won))
	for _, l := range q.leads {
		if l.revoked {
			e.hint("The modifier %s on %s does not stop this: it takes only that ID from only that role, and leaves %s with %s.",
				grant.Revoke(l.id), quoteUnlessPlain(string(l.role)), quoteUnlessPlain(string(won.role)), won.id)
		}
	}
}

// explainMiss finds the nearest miss. One unmet condition is nearer than two,
// and of two the team is the one to know about, since owning would not help.
func (e *explainer) explainMiss(q *inquiry) {
	revoked, wasRevoked := q.first(func(l lead) bool { return l.offered() && q.covers(l) })
	teamOnly, lacksTeam := q.first(func(l lead) bool { return l.held() && l.form.Covers(q.owns, true) })
	ownerOnly, lacksOwner := q.first(func(l lead) bool { return l.held() && l.form.Covers(true, q.inTeam) })
	if !lacksTeam && !lacksOwner {
		teamOnly, lacksTeam = q.first(lead.held)
	}
	switch {
	case wasRevoked:
		e.say(ReasonRevoked, notAllowed, e.cite(revoked))
	case lacksTeam:
		e.say(ReasonWrongTeam, notAllowed, e.cite(teamOnly)+", which stops at the user's teams")
		e.hint("The resource's team must be one of the user's, or both must have none. Membership does not bridge teams.")
	case lacksOwner:
		whom := "the " + strings.ReplaceAll(q.action.OwnerOf().String(), "_", " ") + "'s owner"
		if q.action.OwnerOf() == ownership.User {
			whom = "acting on oneself"
		}
		e.say(ReasonNotOwner, notAllowed, e.cite(ownerOnly)+", which is only for "+whom)
		if kind := q.action.OwnerOf(); kind != e.on.kind && kind.Owner(e.on.kind, "", "creator") == "" {
			e.hint("Ownership is of the %s here. Asked about a resource of kind %s, there is no owner.", kind, e.on.kind)
		}
	default:
		e.say(ReasonNoGrant, notAllowed, fmt.Sprintf("%s is not granted to %s in %s",
			e.p.tables.ID(q.action, permission.Plain), joinNames(q.roles, " or "), quoteUnlessPlain(e.Scope.String())))
	}
}

// need records the narrowest permission that would do, or the one that was revoked.
func (e *explainer) need(q *inquiry) {
	form := permission.Plain
	if q.owns {
		form |= permission.Owner
	}
	if !q.inTeam {
		form |= permission.AnyTeam
	}
	if l, ok := q.first(func(l lead) bool { return l.offered() && q.covers(l) }); ok {
		form = l.form
	}
	e.Needs = append(e.Needs, e.p.tables.ID(q.action, form))
}

// suggestRemedies asks the evaluator who would be allowed in the subject's place.
func (e *explainer) suggestRemedies(q *inquiry) {
	c, resource := &e.on.channel, e.on.resource()
	isMember := e.who.belongsTo(c)
	for _, name := range e.p.tables.RoleNames() {
		other := e.who.Member
		switch {
		case e.on.kind.InChannel() && name.Fits(role.ChannelLevel):
			other = c.Member(e.who.User, name)
		case name.Fits(role.UserLevel):
			other.User.Role, other.User.TeamRoles = name, nil
		}
		if e.p.Allowed(&other, e.Action, resource) {
			e.AllowedRoles = append(e.AllowedRoles, name)
			joins := name == role.ChannelMember || e.Action == permission.ReadChannel && name.Fits(role.ChannelLevel) && q.inTeam
			e.NotMember = e.NotMember || joins && !isMember && e.on.kind.InChannel()
		}
	}

	switch {
	case e.NotMember:
		e.Message = "you are not a member of this channel"
		e.Detail = "not a member of this channel, and " + e.Detail
		if e.who.isMember {
			e.hint("The membership given is of %s, and counts only there.", quoteUnlessPlain(cid(e.who.ChannelType, e.who.ChannelID)))
		} else {
			e.hint("Add the user to the channel. If it is a member already, pass a Member and not a User.")
		}
	case c.Disabled && q.inTeam:
		e.Message = "this channel is disabled"
	}
	e.hintAtRole(q.roles[0], role.UserLevel)
	if isMember {
		e.hintAtRole(e.who.role(), role.ChannelLevel)
	}
	if e.Reason == ReasonRevoked {
		e.hint("Removing the modifier %s would give it back.", e.Modifier)
	}
	e.hint("It would be allowed with %s.", joinNames(e.Needs, " and "))
	if len(e.AllowedRoles) > 0 {
		e.hint("These roles may do it here: %s.", joinNames(e.AllowedRoles, ", "))
	}
}

func (e *explainer) hintAtRole(name role.Name, level role.Level) {
	if problem := e.p.checkAssignable(name, level); problem != nil {
		e.hint("The subject's %s role adds nothing: %s", level, problem.Message)
	}
}
