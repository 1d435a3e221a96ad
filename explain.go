package chatperm

import (
	"cmp"
	"fmt"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

// Explain decides a request as [Policy.Allowed] does, and says why. It costs
// far more and allocates, so on a hot path call it only after a denial.
func (p *Policy) Explain(s Subject, action permission.Action, r Resource) Decision {
	stop := p.evaluate(s, action, r).First()
	e := explainer{p: p.orEmpty(), who: actorOf(s), on: targetOf(r)}
	e.Decision = Decision{
		Allowed: stop == 0, Action: action, Revision: p.Revision(),
		Subject: e.who.describe(&e.on), Resource: e.on.describe(&e.who),
	}
	switch {
	case stop == 0 && e.who.isServer:
		e.say(ReasonServer, "allowed", "the server may do everything")
	case stop == 0, stop == table.NoGrant, stop == table.Frozen:
		e.explainGrants(stop)
	default:
		e.explainObstacle(stop)
	}
	return e.Decision
}

// An explainer gathers the evidence for a verdict. It never changes the verdict.
type explainer struct {
	Decision
	p   *Policy
	who actor
	on  target
}

func (e *explainer) say(reason Reason, message, detail string) {
	e.Reason, e.Message, e.Detail = reason, message, detail
}

func (e *explainer) hint(format string, args ...any) {
	e.Hints = append(e.Hints, fmt.Sprintf(format, args...))
}

func (e *explainer) explainObstacle(stop table.Obstacles) {
	switch stop {
	case table.Stale:
		e.say(ReasonStale, "permissions cannot be checked right now", "the policy's store has been out of reach for longer than the limit")
		e.hint("Clients are allowed again as soon as the store answers.")
	case table.Client:
		e.say(ReasonServerOnly, "only the server can do this", "no permission exists for this action")
		e.hint("Perform it in trusted code, as Server{}.")
	case table.Anonymous:
		e.say(ReasonAnonymous, "you must sign in to do this", "an anonymous user never writes")
		e.hint("No grant can allow it. A visitor who is to write needs another role, such as guest.")
	case table.Banned:
		e.say(ReasonBanned, "you are banned", "a banned user writes nothing, and may only leave")
		e.hint("No grant can allow it until the ban is lifted.")
	case table.Distinct:
		e.say(ReasonDistinct, "the members of this channel cannot be changed", "the members of a distinct channel are fixed")
		e.hint("Create a new channel with the members that are wanted.")
	case table.Disabled:
		e.say(ReasonDisabled, "this channel is disabled", "the channel is disabled")
		e.hint("Until it is enabled again it can only be read, with read-disabled-channel.")
	default:
		e.say(ReasonInvalid, "the request is not valid", e.fault(stop))
	}
}

// fault says what makes a request invalid.
func (e *explainer) fault(stop table.Obstacles) string {
	t := &e.p.tables
	switch {
	case stop == table.NoUserID && e.on.kind == ownership.User && e.on.owner == "":
		return "the user asked about has no ID"
	case stop == table.NoUserID:
		return "only an anonymous user may lack an ID"
	case stop == table.UnknownType:
		return checkScope(t, scope.ChannelType(e.on.channel.Type)).Message
	case stop == table.NoChannelID:
		return "only a channel that is being created may lack an ID"
	case stop == table.InChannel:
		return "the action applies to a User or an AppResource, not to anything in a channel"
	case stop == table.InApp:
		return "the action applies to a channel or what is in it, not to a User or an AppResource"
	}
	if problem := cmp.Or(checkScope(t, scope.App()), checkAction(t, e.Action)); problem != nil {
		return problem.Message
	}
	if !e.who.valid() {
		return "the subject must be a User, Member or Server, and not nil or a struct that embeds one"
	}
	return "the resource must be one of this package's, and not nil or a struct that embeds one"
}
