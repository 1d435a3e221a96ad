package chatperm

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// suggestRemedies says what would lift each obstacle from the grants on.
func (e *explainer) suggestRemedies(ev evidence) {
	stands := func(o table.Obstacles) bool { return e.verdict.Obstacles&o != 0 }
	outranked := stands(table.Outranked)
	joining := e.findAllowedRoles()
	if stands(table.NoGrant) {
		e.need(&ev)
	}
	if stands(table.Frozen) {
		use := e.gather(table.UseFrozenChannel)
		e.need(&use)
		e.mentionCeiling(&use)
	}
	if len(e.Needs) > 0 {
		e.hintAtMembership(joining)
		e.hintAtRole(ev.roles[0], role.UserLevel)
		if e.who.belongsTo(&e.on.channel) {
			e.hintAtRole(e.who.role(), role.ChannelLevel)
		}
		e.hintAtExtraRoles()
		if h, _ := ev.firstOffered(); e.Reason == ReasonRevoked && h.heldBelow {
			e.hint("Removing the modifier %s would give it back.", e.Modifier)
		}
		if stands(table.Restricted) || outranked {
			e.hint("It needs %s, and that is not all.", text.Join(e.Needs, " and "))
		} else {
			e.hint("It would be allowed with %s.", text.Join(e.Needs, " and "))
		}
	}
	for _, rule := range e.p.tables.RulesIn(e.verdict.Restrictions) {
		e.hint("The restriction %s applies. %s", rule.Name, e.waysToLift(rule))
	}
	if outranked {
		e.hint("Acting on this user takes a rank above %d.", e.TargetRank)
	}
	e.hintAtTeamRole()
	e.hintAtIdleTeamRoles()
	if len(e.AllowedRoles) > 0 {
		e.hint("These roles may do it here: %s.", text.Join(e.AllowedRoles, ", "))
	}
}

func (e *explainer) waysToLift(rule restriction.Rule) string {
	var ways []string
	if len(rule.When) > 0 {
		ways = append(ways, "without the fact "+text.Join(rule.When, " or "))
	}
	if len(rule.Unless) > 0 {
		ways = append(ways, "with the fact "+text.Join(rule.Unless, " or "))
	}
	if len(rule.Only) > 0 {
		ways = append(ways, "without the role "+text.Join(rule.Only, " or "))
	}
	cannotCount := func(name role.Name) bool { return !e.on.kind.InChannel() && !name.Fits(role.UserLevel) }
	if exempt := slices.DeleteFunc(rule.Except, cannotCount); len(exempt) > 0 {
		ways = append(ways, "for the role "+text.Join(exempt, " or "))
	}
	if len(ways) == 0 {
		return "Nothing but a change to the policy lifts it."
	}
	return "It would not " + strings.Join(ways, ", or ") + "."
}

// wouldAllow asks the evaluator about another subject in this one's place.
func (e *explainer) wouldAllow(other *Member) bool {
	who := e.who
	who.Member = *other
	return who.decide(e.asked, &e.layers, &e.on).Allows()
}

// findAllowedRoles also reports whether joining the channel would be enough.
func (e *explainer) findAllowedRoles() (joining bool) {
	for _, name := range e.p.tables.RoleNames() {
		other, asMember := e.who.Member, e.on.kind.InChannel() && name.Fits(role.ChannelLevel)
		switch {
		case asMember:
			other = e.on.channel.Member(e.who.User, name)
		case name.Fits(role.UserLevel):
			other.User.Role, other.User.TeamRoles = name, nil
		}
		if e.wouldAllow(&other) {
			e.AllowedRoles = append(e.AllowedRoles, name)
			enough := name == role.ChannelMember || e.Action == permission.ReadChannel && !e.OtherTeam
			joining = joining || asMember && enough
		}
	}
	for _, name := range e.layers.Team.RoleNames() {
		st := e.standing
		if st.AddTeamRole(name); e.isInResourcesTeam() && st.Decide(e.asked).Allows() {
			e.AllowedRoles = append(e.AllowedRoles, name)
		}
	}
	return joining
}

func (e *explainer) isInResourcesTeam() bool {
	_, team := e.on.teamOf(&e.who.User)
	return team != ""
}

func (e *explainer) hintAtMembership(joining bool) {
	e.NotMember = joining && !e.who.belongsTo(&e.on.channel)
	switch {
	case e.NotMember:
		e.Message = "you are not a member of this channel"
		e.Detail = "not a member of this channel, and " + e.Detail
		if e.who.claimsMembership() {
			e.hint("The membership given is of %s, and counts only there.", text.Quote(cid(e.who.ChannelType, e.who.ChannelID)))
		} else {
			e.hint("Add the user to the channel. If it is a member already, pass a Member and not a User.")
		}
	case e.on.channel.Disabled:
		e.Message = "this channel is disabled"
	}
}

func (e *explainer) hintAtRole(name role.Name, level role.Level) {
	if problem := checkAssignable(&e.p.tables, name, level); problem != nil {
		e.hint("The subject's %s role adds nothing: %s", level, problem.Message)
	}
}

func (e *explainer) hintAtTeamRole() {
	other := e.who.Member
	other.User.TeamRoles = nil
	if len(e.who.User.TeamRoles) > 0 && e.wouldAllow(&other) {
		e.Detail += "; in team " + text.Quote(e.on.teamName()) + " the team role " + text.Quote(e.who.User.roleIn(e.on.teamName())) +
			" replaces " + text.Quote(other.User.roleIn("")) + ", which would be allowed"
	}
}

// hintAtExtraRoles names those that add nothing, though they would count here.
func (e *explainer) hintAtExtraRoles() {
	x := extrasOf(e.who.wrapped)
	hint := func(team string, names []role.Name) {
		for _, name := range names[:min(len(names), maxRolesHinted)] {
			if problem := checkAssignableIn(&e.p.tables, team, name, role.UserLevel); problem != nil {
				e.hint("One of the subject's extra roles adds nothing: %s", problem.Message)
			}
		}
	}
	if hint("", x.roles); e.isInResourcesTeam() {
		hint(e.on.teamName(), x.teamRoles[e.on.teamName()])
	}
}

// maxRolesHinted bounds the time spent on suggestions.
const maxRolesHinted = 10

// hintAtIdleTeamRoles names the roles in the resource's teams that do not count.
func (e *explainer) hintAtIdleTeamRoles() {
	u, x := &e.who.User, extrasOf(e.who.wrapped)
	for _, team := range append([]string{e.on.teamName()}, e.on.teams...) {
		replacing, idle := u.TeamRoles[team], x.teamRoles[team]
		why := "the user's Teams lack that team"
		switch {
		case team == "":
			continue
		case !slices.Contains(u.Teams, team):
		case team != e.on.teamName():
			why = "a user belongs to no one team: ask about a Target with that Team"
		case e.on.kind == ownership.AppResource:
			why, idle = "User.TeamRoles counts only on channels and targets: use WithTeamRoles", nil
		default:
			continue
		}
		if replacing != "" {
			idle = append([]role.Name{replacing}, idle...)
		}
		if len(idle) > 0 {
			e.hint("In team %s the user has %s. That does not count here, since %s.", text.Quote(team), text.Join(idle, " and "), why)
		}
	}
}
