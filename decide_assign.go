package chatperm

import (
	"fmt"

	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// CheckAssign is for a back end that sets a role on a user's behalf. It returns
// nil if s may give r to the target: as its channel role, or with no channel as
// its user role.
//
// That takes UpdateChannelMembers on the target, or across the app
// UpdateUserRole, and a rank above the role's. A custom role of rank 0 is for the
// server alone to hand out, since nobody has said how much it is worth. Those
// refusals are a [*DeniedError]. If s may act on the target, but r is unknown or
// of the wrong level, the error is a [Problem].
func (p *Policy) CheckAssign(s Subject, t Target, r role.Name) error {
	action, level := permission.UpdateChannelMembers, role.ChannelLevel
	if t.Channel == (Channel{}) {
		action, level = permission.UpdateUserRole, role.UserLevel
	}
	d := p.Explain(s, action, t)
	if !d.Allowed {
		return d.Err()
	}
	if problem := p.checkAssignable(r, level); problem != nil {
		return *problem
	}
	switch rank := p.Rank(r); {
	case d.Reason == ReasonServer:
		return nil
	case rank == 0 && !r.Builtin():
		d.Reason, d.Detail = ReasonServerOnly, fmt.Sprintf("the custom role %s has no rank, so only the server gives it", text.Quote(r))
		d.Hints = []string{"Say what the role is worth with SetRank. Those who rank higher may then give it."}
	case d.Rank <= rank:
		d.Reason, d.Detail = ReasonOutranked, fmt.Sprintf("giving the role %s takes a rank above %d, and the subject has %d", text.Quote(r), rank, d.Rank)
		d.Hints = nil
	default:
		return nil
	}
	d.Allowed, d.Message = false, "you cannot give this role"
	d.withholdFromOtherTeams()
	return d.Err()
}
