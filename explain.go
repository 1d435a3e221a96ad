package chatperm

import (
	"cmp"
	"fmt"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

// Explain decides a request as [Policy.Allowed] does, and says why. It costs
// far more and allocates, so on a hot path call it only after a denial.
func (p *Policy) Explain(s Subject, action permission.Action, r Resource) Decision {
	return p.explain(s, action, r).Decision
}

func (p *Policy) explain(s Subject, action permission.Action, r Resource) explainer {
	return p.orEmpty().explainFlat(flattenSubject(s), action, flattenResource(r))
}

func (p *Policy) explainFlat(who flatSubject, action permission.Action, on flatResource) explainer {
	e := explainer{p: p, who: who, on: on}
	e.layers = e.on.layers(&p.tables)
	e.asked, _ = p.tables.Action(action)
	e.verdict, e.standing = e.who.decide(e.asked, &e.layers, &e.on), e.who.resolve(&e.layers, &e.on)
	e.Decision = Decision{
		Allowed: e.verdict.Allows(), Action: action, Revision: p.revision,
		Subject: e.who.describe(&e.on), Resource: e.on.describe(&e.who),
		OtherTeam: e.who.isUser && e.on.valid() && (!e.standing.InTeam || e.standing.Obstacles&table.NotInTeam != 0),
	}
	if e.who.isUser && !e.on.valid() && e.on.kind.InChannel() { // a target whose team is not its channel's
		e.OtherTeam = !ownership.InTeam(e.who.User.Teams, e.on.channel.Team)
	}
	if e.OtherTeam && e.on.kind.InChannel() {
		read, _ := p.tables.Action(permission.ReadChannel)
		e.MayRead = e.who.decide(read, &e.layers, &flatResource{kind: ownership.Channel, channel: e.on.channel}).Allows()
	}
	if e.standing.OnTarget {
		e.Rank, e.TargetRank = e.standing.Rank(), e.standing.TargetRank
	}
	e.explain()
	e.withholdFromOtherTeams()
	return e
}

// The messages that several reasons or calls share.
const (
	staleMessage   = "permissions cannot be checked right now"
	invalidMessage = "the request is not valid"
)

// An explainer gathers the evidence for a verdict. It never changes the verdict.
type explainer struct {
	Decision
	p        *Policy
	who      flatSubject
	asked    table.Action
	on       flatResource
	layers   table.Layers
	standing table.Standing
	verdict  table.Verdict
}

func (e *explainer) say(reason Reason, message, detail string) {
	e.Reason, e.Message, e.Detail = reason, message, detail
}

func (e *explainer) hint(format string, args ...any) {
	e.Hints = append(e.Hints, fmt.Sprintf(format, args...))
}

// explain words the first obstacle. It has a case for each rule.
func (e *explainer) explain() {
	switch first := e.verdict.Obstacles.First(); first {
	case 0:
		if e.who.isServer {
			e.say(ReasonServer, "allowed", "the server may do everything")
		} else {
			e.explainGranted()
		}
	case table.Stale:
		e.say(ReasonStale, staleMessage, "the policy's store has been out of reach for longer than the limit")
		e.hint("Clients are allowed again as soon as the store answers.")
	case table.ServerOnly:
		e.say(ReasonServerOnly, "only the server can do this", "no permission exists for this action")
		e.hint("Server{} may do it, and is never checked: authorize the caller first, as CheckAssign does for a role.")
	case table.Anonymous:
		e.say(ReasonAnonymous, "you must sign in to do this", "an anonymous user never writes")
		e.hint("No grant can allow it. A visitor who is to write needs another role, such as guest.")
		e.hintAtTeamRole()
	case table.Banned:
		e.say(ReasonBanned, "you are banned", "a banned user writes nothing, and may only leave")
		e.hint("No grant can allow it until the ban is lifted.")
	case table.Distinct:
		e.say(ReasonDistinct, "the members of this channel cannot be changed", "the members of a distinct channel are fixed")
		e.hint("Create a new channel with the members that are wanted.")
	case table.Disabled:
		e.say(ReasonDisabled, "this channel is disabled", "the channel is disabled")
		e.hint("Until it is enabled again it can only be read, with read-disabled-channel.")
	case table.NotInTeam:
		e.say(ReasonWrongTeam, notAllowed, "the target is not in team "+text.Quote(e.on.team))
		e.hint("The Teams of the target's Who must list the Target's Team.")
	case table.NoGrant:
		ev := e.gatherAsked()
		e.explainMiss(ev)
		e.suggestRemedies(ev)
	case table.Frozen:
		e.say(ReasonFrozen, "this channel is frozen", "the channel is frozen, and no role of the subject holds a use-frozen-channel that applies")
		e.suggestRemedies(e.gatherAsked())
	case table.Restricted:
		rule := e.p.tables.RulesIn(e.verdict.Restrictions)[0]
		e.say(ReasonRestricted, cmp.Or(rule.Message, notAllowed), "the restriction "+rule.String())
		e.Restriction = rule.Name
		e.suggestRemedies(e.gatherAsked())
	case table.Outranked:
		e.say(ReasonOutranked, "you cannot do this to this user", fmt.Sprintf("its rank of %d is not above the target's %d", e.Rank, e.TargetRank))
		e.suggestRemedies(e.gatherAsked())
	default:
		e.say(ReasonInvalid, invalidMessage, e.fault(first))
	}
}

// fault says what makes a request invalid.
func (e *explainer) fault(first table.Obstacles) string {
	t := &e.p.tables
	switch first {
	case table.UnknownFact:
		for _, name := range factsOf(e.who.wrapped) {
			if problem := checkFact(t, name); problem != nil {
				return problem.Message
			}
		}
	case table.NoUserID:
		if e.on.kind == ownership.User && e.on.owner == "" {
			return "the user asked about has no ID"
		}
		return "only an anonymous user may lack an ID"
	case table.UnknownType:
		return checkScope(t, scope.ChannelType(e.on.channel.Type)).Message
	case table.BadTarget:
		return describeTargetFault(t, &e.on)
	case table.NoChannelID:
		return "only a channel that is being created may lack an ID"
	case table.AppOnly:
		return "the action applies to a User or an AppResource, not to anything in a channel"
	case table.ChannelOnly:
		return "the action applies to a channel or what is in it, not to a User or an AppResource"
	}
	if problem := cmp.Or(checkScope(t, scope.App()), checkAction(t, e.Action)); problem != nil {
		return problem.Message
	}
	if !e.who.valid() {
		return "the subject must be a User, Member or Server, and not nil or a struct that embeds one"
	}
	if e.on.kind != 0 {
		return "a Target's Team must be empty, or its channel's"
	}
	return "the resource must be one of this package's, and not nil or a struct that embeds one; a Target's Who must be a User or Member with an ID, and without facts"
}

// describeTargetFault says what is wrong with the Who of a Target, and is empty if nothing is.
func describeTargetFault(t *table.Tables, on *flatResource) string {
	who, layers := flattenSubject(on.target), on.layers(t)
	switch found := on.resolveTarget(&layers); {
	case found.oddRole != "":
		return "the target's rank cannot be told: " + checkAssignable(t, found.oddRole, found.oddRoleLevel).Message
	case found.memberElsewhere:
		return fmt.Sprintf("the target is a Member of %s, and not of this channel: make it with Channel.MemberIf", text.Quote(cid(who.ChannelType, who.ChannelID)))
	}
	return ""
}
