package chatperm

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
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
	}
	if len(e.Needs) > 0 {
		e.hintAtMembership(joining)
		e.hintAtRole(ev.roles[0], role.UserLevel)
		if e.who.belongsTo(&e.on.channel) {
			e.hintAtRole(e.who.role(), role.ChannelLevel)
		}
		if e.Reason == ReasonRevoked {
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
	e.hintAtIdleTeamRole()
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
	return joining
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
		e.Detail += "; in team " + text.Quote(e.on.channel.Team) + " the team role " + text.Quote(e.who.User.roleOn(&e.on.channel)) +
			" replaces " + text.Quote(other.User.roleIn("")) + ", which would be allowed"
	}
}

// hintAtIdleTeamRole names a role in the resource's team that does not count.
func (e *explainer) hintAtIdleTeamRole() {
	u := &e.who.User
	for _, team := range append([]string{e.on.channel.Team, e.on.team}, e.on.teams...) {
		name := u.TeamRoles[team]
		switch {
		case name == "" || team == "":
		case !slices.Contains(u.Teams, team):
			e.hint("The role %s in team %s does not count, since the user's Teams lack that team.", text.Quote(name), text.Quote(team))
		case !e.on.kind.InChannel():
			e.hint("The role %s in team %s does not count here, but only on that team's channels.", text.Quote(name), text.Quote(team))
		}
	}
}
