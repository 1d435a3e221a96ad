package chatperm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// CheckAssign is for a back end that sets a role on a user's behalf. It returns
// nil if s may give r to the target: as its channel role, or with no channel as
// a user role. An empty r is the default role, channel_member or user. With a Team
// and no channel, it asks about giving or taking r in that team, and r may be one
// of the team's own roles.
//
// That takes UpdateChannelMembers on the target, or across the app
// UpdateUserRole, and a rank above the role's. Without a Team the role counts in every
// team of the target, so s must reach all of those teams, also with the role that its
// User.TeamRoles gives it there. A custom role of rank 0 is for the server alone to hand
// out, since nobody has said how much it is worth. That does not hold for a team's own role.
//
// A subject that holds the action may step down: it may give itself the default
// role, if that lowers its rank.
//
// Those refusals are a [*DeniedError]. If s may act on the target, but r is
// unknown or of the wrong level, the error is a [Problem].
func (p *Policy) CheckAssign(s Subject, t Target, r role.Name) error {
	d, err := p.explainAssign(s, t, r)
	return cmp.Or(err, d.Err())
}

// roleToAssign returns r, or if that is empty the default role of the target's level.
func roleToAssign(t *Target, r role.Name) role.Name {
	if t.Channel == (Channel{}) {
		return cmp.Or(r, role.User)
	}
	return cmp.Or(r, role.ChannelMember)
}

// explainAssign returns an error only for a role that nobody can be given there.
func (p *Policy) explainAssign(s Subject, t Target, r role.Name) (Decision, error) {
	action, level := permission.UpdateChannelMembers, role.ChannelLevel
	team := "" // whose own roles can be given
	if t.Channel == (Channel{}) {
		action, level, team = permission.UpdateUserRole, role.UserLevel, t.Team
	}
	r = roleToAssign(&t, r)
	e := p.explain(s, action, t)
	if e.verdict.Obstacles == table.Outranked && r == roleToAssign(&t, "") && e.stepsDown() {
		e.Allowed, e.Hints, e.AllowedRoles = true, nil, nil
		e.say(ReasonGranted, "allowed", "it steps down to the default role")
		return e.Decision, nil
	}
	if !e.Allowed {
		return e.Decision, nil
	}
	if problem := checkAssignableIn(&e.p.tables, team, r, level); problem != nil {
		e.Allowed, e.Hints = false, nil
		e.say(ReasonInvalid, invalidMessage, problem.Message)
		return e.Decision, *problem
	}
	if e.who.isServer {
		return e.Decision, nil
	}

	const message = "you cannot give this role"
	e.Hints = nil
	switch against := e.layers.AgainstGiving(e.Rank, r); {
	case !e.reachesEveryTeam(r):
		e.say(ReasonWrongTeam, message, "a user role counts in every team of the target, and the subject does not reach them all")
		e.hint("Give the role in one team only, or leave it to a role that holds %s.", action.ID(permission.AnyTeam))
	case against == table.ServerOnly:
		e.say(ReasonServerOnly, message, fmt.Sprintf("the custom role %s has no rank, so only the server gives it", text.Quote(r)))
		e.hint("Say what the role is worth with SetRank. Those who rank higher may then give it.")
	case against == table.Outranked:
		e.say(ReasonOutranked, message, fmt.Sprintf("giving the role %s takes a rank above %d, and the subject has %d", text.Quote(r), e.layers.RankOf(r), e.Rank))
	default:
		return e.Decision, nil
	}
	e.Allowed = false
	e.withholdFromOtherTeams()
	return e.Decision, nil
}

// stepsDown reports whether the target is the subject itself, and the default role would lower its rank.
func (e *explainer) stepsDown() bool {
	target, after := flattenSubject(e.on.target), e.who
	switch {
	case e.on.kind.InChannel():
		after.Member = e.on.channel.Member(after.User, role.ChannelMember)
	case e.on.team != "":
		after.User.TeamRoles = map[string]role.Name{e.on.team: role.User}
	default:
		after.User.Role = role.User
	}
	st := after.resolve(&e.layers, &e.on)
	return target.User.ID == e.who.User.ID && table.Outranks(e.Rank, st.Rank())
}

// reachesEveryTeam reports whether a user role may be given in each of the target's teams. The subject may
// be outside one of them, or its User.TeamRoles may give it a lesser role there.
func (e *explainer) reachesEveryTeam(r role.Name) bool {
	u := &e.who.User
	for _, team := range e.on.teams {
		there := e.standing
		switch {
		case team == "":
			continue
		case !slices.Contains(u.Teams, team):
			there.InTeam = e.on.owner == u.ID
		case u.roleIn(team) != u.roleIn(""):
			who := e.who
			who.User.Role = u.roleIn(team)
			if there = who.resolve(&e.layers, &e.on); !table.Outranks(there.Rank(), e.layers.RankOf(r)) {
				return false
			}
		default:
			continue
		}
		if !there.Decide(e.asked).Allows() {
			return false
		}
	}
	return true
}
