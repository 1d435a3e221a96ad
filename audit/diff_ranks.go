package audit

import (
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// compareRanks has a line for each role that ranks above another in the allowing
// policy alone, if someone who has it may do anything at all to such a target.
//
// A target ranks as the highest of its roles, so single roles stand for all
// targets. A subject may need a second role, for its grant.
func (s side) compareRanks() (found []Difference) {
	said := map[role.Name][]role.Name{}
	for _, roles := range subjects(s.roles) {
		for _, isCreator := range []bool{false, true} {
			own := roles
			if isCreator && roles[0] != role.Anonymous {
				own = append(slices.Clip(roles), Creator)
			}
			highest := s.allowing.highest(own)
			for _, over := range slices.Concat(s.roles, []role.Name{Creator, nobody}) {
				orderDiffers := s.allowing.outranks(own, over) && !s.denying.outranks(own, over)
				// A role that the policy lacks is worth a line only if no other shows the same.
				isSaid := slices.Contains(said[highest], over) || over == nobody && len(said[highest]) > 0
				if !orderDiffers || isSaid {
					continue
				}
				if r, ok := s.grants().allowedOn(roles, isCreator, over); ok {
					said[highest] = append(said[highest], over)
					found = append(found, Difference{Role: highest, Over: over, Action: r.Action, Gains: s.gains, Reach: Others, Example: r})
				}
			}
		}
	}
	return found
}

func (p audited) rank(name role.Name) int {
	if name == Creator {
		return builtin.CreatorRank
	}
	return p.Rank(name)
}

func (p audited) highest(names []role.Name) role.Name {
	return slices.MaxFunc(names, func(a, b role.Name) int { return p.rank(a) - p.rank(b) })
}

func (p audited) outranks(own []role.Name, over role.Name) bool {
	return table.Outranks(p.rank(p.highest(own)), p.rank(over))
}

// allowedOn finds an action that a subject may do to a target of one role. It prefers a ban.
func (l grantList) allowedOn(roles []role.Name, isCreator bool, over role.Name) (found chatperm.Request, ok bool) {
	needsChannel := isCreator || over == Creator || !over.Fits(role.UserLevel)
	for q := range l.probes(roles, condition{}) {
		isBan := q.action.Name == permission.BanChannelMember
		if ok && !isBan || needsChannel && q.where.IsApp() {
			continue
		}
		allowedTo := func(id string) bool {
			r := chatperm.Request{Subject: q.subject(), Action: q.action.Name, Resource: q.target(id, isCreator, over)}
			allowed := l.allowing.Allowed(r.Subject, r.Action, r.Resource)
			if allowed {
				found, ok = r, true
			}
			return allowed
		}
		// Across the app, a permission for owners reaches only a target with the subject's own ID.
		if allowed := allowedTo(otherID) || q.where.IsApp() && allowedTo(subjectID); allowed && isBan {
			break
		}
	}
	return found, ok
}

func (q probe) target(id string, byCreator bool, over role.Name) chatperm.Target {
	if q.where.IsApp() {
		return chatperm.Target{Who: chatperm.User{ID: id, Role: over}}
	}
	c, u := q.channel(), chatperm.User{ID: id, Role: nobody}
	c.CreatedBy = "someone"
	if byCreator {
		c.CreatedBy = subjectID
	}
	switch {
	case over == Creator && byCreator:
		u.ID = subjectID
	case over == Creator:
		c.CreatedBy = id
	case over.Fits(role.UserLevel):
		u.Role = over
	default:
		return chatperm.Target{Channel: c, Who: c.Member(u, over)}
	}
	return chatperm.Target{Channel: c, Who: u}
}
