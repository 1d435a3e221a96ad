package chatperm

import (
	"fmt"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// Rank returns a role's rank, which is 0 if it is unknown.
func (p *Policy) Rank(r role.Name) int {
	t := &p.orEmpty().tables
	return t.Highest(t.Role(r))
}

func (b *batch) setRank(name role.Name, rank int) {
	unknown := b.refuse(checkRole(&b.Tables, name))
	if rank < 0 || rank > table.MaxRank {
		b.refuse(problemf(CodeInvalid, fmt.Sprint(rank), "role %.80q cannot have the rank %d: use 0 to %d", name, rank, table.MaxRank))
	} else if !unknown {
		b.SetRank(name, rank)
	}
}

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
	switch against := p.tables.AgainstGiving(d.Rank, r); {
	case d.Reason == ReasonServer:
		return nil
	case against == table.ServerOnly:
		d.Reason, d.Detail = ReasonServerOnly, fmt.Sprintf("the custom role %s has no rank, so only the server gives it", text.Quote(r))
		d.Hints = []string{"Say what the role is worth with SetRank. Those who rank higher may then give it."}
	case against == table.Outranked:
		d.Reason, d.Detail = ReasonOutranked, fmt.Sprintf("giving the role %s takes a rank above %d, and the subject has %d", text.Quote(r), p.Rank(r), d.Rank)
		d.Hints = nil
	default:
		return nil
	}
	d.Allowed, d.Message = false, "you cannot give this role"
	d.withholdFromOtherTeams()
	return d.Err()
}
