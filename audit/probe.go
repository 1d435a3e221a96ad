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
	where  scope.Scope // the app or a channel, which may be a team's
	action permission.Definition
	detour // zero if the request is for the action itself
	roles  []role.Name
	facts  []restriction.Fact
	team   string // the user's, if where has none
	banned bool
	extra  bool // the role anonymous is an extra role, and so does not make the user anonymous
}

// A detour is a request that needs the grants of another action, because of the channel's state.
type detour struct {
	asked permission.Action
	state table.Obstacles
}

// detours lists them by the action whose grants they need.
var detours = sync.OnceValue(func() map[permission.Action][]detour {
	t, all := table.Of(chatperm.DefaultPolicy()), map[permission.Action][]detour{}
	for _, d := range t.Catalog().Actions() {
		a := table.Builtin(d.Name)
		if needed := t.NameOf(table.DecidedAs(a, table.Disabled)); needed != d.Name {
			all[needed] = append(all[needed], detour{d.Name, table.Disabled})
		}
		if needed := t.NameOf(table.UseFrozenChannel); a.StoppedBy()&table.Frozen != 0 {
			all[needed] = append(all[needed], detour{d.Name, table.Frozen})
		}
	}
	return all
})

// alone returns a probe of one role, with no other to help it.
func alone(where scope.Scope, action permission.Definition, name role.Name) probe {
	return probe{where: where, action: action}.with(name)
}

// with adds the roles that q lacks.
func (q probe) with(names ...role.Name) probe {
	for _, name := range names {
		if !slices.Contains(q.roles, name) {
			q.roles = append(slices.Clip(q.roles), name)
		}
	}
	return q
}

func (q probe) withoutFacts() probe {
	q.facts = nil
	return q
}

func isUserRole(name role.Name) bool { return name.Fits(role.UserLevel) && !name.IsOfTeam() }

// user returns a user who has the probe's roles, each in the plainest way.
func (q probe) user(id string, in Reach) chatperm.Subject {
	u, team := chatperm.User{ID: id, Role: nobody, Banned: q.banned}, cmp.Or(q.where.Team(), q.team)
	if team != "" && in&inTeam != 0 {
		u.Teams = []string{team}
	}
	var asMember role.Name
	var extra, ofTeam []role.Name
	for i, name := range q.roles {
		staysExtra := name == role.Anonymous && (q.extra || i > 0)
		switch {
		case name.IsOfTeam():
			ofTeam = append(ofTeam, name)
		case !isUserRole(name):
			asMember = name
		case u.Role == nobody && !staysExtra:
			u.Role = name
		default:
			extra = append(extra, name)
		}
	}
	var s chatperm.Subject = u
	if asMember != "" && !q.where.IsApp() {
		s = q.channel().Member(u, asMember)
	}
	if len(extra) > 0 {
		s = chatperm.WithRoles(s, extra...)
	}
	if len(ofTeam) > 0 {
		s = chatperm.WithTeamRoles(s, team, ofTeam...)
	}
	if len(q.facts) > 0 {
		s = chatperm.Given(s, q.facts...)
	}
	return s
}

func (q probe) channel() chatperm.Channel {
	return chatperm.Channel{
		Type: q.where.Type(), ID: q.where.ID(), Team: q.where.Team(), CreatedBy: otherID,
		Disabled: q.state == table.Disabled, Frozen: q.state == table.Frozen,
	}
}

func (q probe) resource(in Reach) chatperm.Resource {
	c, owner, kind := q.channel(), otherID, q.action.OwnerOf
	if in&inTeam == 0 {
		c.Team = cmp.Or(c.Team, "elsewhere")
	}
	canOwnElsewhere := kind != ownership.User // a user is always in its own team
	if in == Own || in == OwnElsewhere && canOwnElsewhere {
		owner = subjectID
	}
	// A User as a resource belongs to no one team, so a team's modifiers pass it by.
	isUserOfTeam := kind == ownership.User && q.where.IsApp() && q.where.Team() != ""
	switch {
	case isUserOfTeam && in == Own:
		return chatperm.Target{Team: c.Team, Who: chatperm.User{ID: owner, Role: nobody, Teams: []string{c.Team}}}
	case isUserOfTeam, q.where.IsApp() && !kind.InApp():
		kind = ownership.AppResource
	case !q.where.IsApp() && !kind.InChannel():
		kind = ownership.Channel
	}
	return chatperm.NewResource(kind, c, owner)
}

func (q probe) request(in Reach) chatperm.Request {
	return chatperm.Request{Subject: q.user(subjectID, in), Action: cmp.Or(q.asked, q.action.Name), Resource: q.resource(in)}
}

// reach returns what the roles are granted the action on, whatever restrictions and ranks say.
func (q probe) reach(p audited) (reach Reach) {
	a, known := p.tables.Action(q.action.Name)
	q.detour, q.facts = detour{}, nil
	for _, in := range situations() {
		st := table.Resolve(p.Policy, q.user(subjectID, in), q.resource(in))
		if st.OnTarget = false; known && st.Decide(a).Allows() {
			reach |= in
		}
	}
	return reach
}

// mayRestrict returns the restrictions that deny the probe's request to someone, under some facts.
func (q probe) mayRestrict(t *table.Tables) table.Restrictions {
	a, known := t.Action(cmp.Or(q.asked, q.action.Name))
	s := t.Scope(q.where)
	if !known || s == nil || !a.Fits(table.LevelOf(q.where)) {
		return 0
	}
	return t.MayRestrict(s, a, q.state)
}
