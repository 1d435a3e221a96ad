package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// compareFacts has a line for each fact that only one policy defines, unless
// that policy allows no request which gives it.
func (df *differ) compareFacts() (found []Difference) {
	if df.changes.SameFacts() {
		return nil
	}
	for _, gains := range []bool{false, true} {
		side := df.side(gains)
		s := newSearch(side.allowing)
		for bit, fact := range s.space {
			if slices.Contains(side.space, fact) {
				continue
			}
			if r, ok := s.allowedWith(1 << bit); ok {
				unrelated := func(r restriction.Rule) bool {
					return !slices.Contains(r.When, fact) && !slices.Contains(r.Unless, fact)
				}
				found = append(found, Difference{Fact: fact, Action: r.Action, Gains: gains, Reach: everything, Example: r,
					Restrictions: slices.DeleteFunc(s.Restrictions(), unrelated)})
			}
		}
	}
	return found
}

func (s *search) allowedWith(given uint64) (chatperm.Request, bool) {
	singles, pairs := subjects(s.tables.RoleNames())
	// The most ordinary subject makes the best example.
	for _, who := range slices.Concat([]probe{{userRole: role.User}}, singles, pairs) {
		for q := range s.probes(who.userRole, who.channelRole, given) {
			if reach := q.reach(s.Policy); reach != 0 {
				return q.request(reach.plainest()), true
			}
		}
	}
	return chatperm.Request{}, false
}

// compareRanks has a line for each role that comes to rank above another, or
// ceases to, if someone who has it may do anything at all to such a target.
//
// A target ranks as the highest of its roles, so single roles stand for all
// targets. A subject may need a second role, for its grant.
func (df *differ) compareRanks() (found []Difference) {
	if df.changes.SameRanks() {
		return nil
	}
	roles := union(df.before.tables.RoleNames(), df.after.tables.RoleNames())
	singles, pairs := subjects(roles)
	for _, gains := range []bool{false, true} {
		side, said := df.side(gains), map[[2]role.Name]bool{}
		s := newSearch(side.allowing)
		for _, who := range slices.Concat(singles, pairs) {
			for _, isCreator := range []bool{false, true} {
				own := []role.Name{who.userRole, who.channelRole}
				if isCreator && who.userRole != role.Anonymous {
					own = append(own, Creator)
				}
				highest := side.allowing.highest(own)
				for _, over := range slices.Concat(roles, []role.Name{Creator, nobody}) {
					if said[[2]role.Name{highest, over}] || !side.allowing.outranks(own, over) || side.denying.outranks(own, over) {
						continue
					}
					// A role that the policy lacks is worth a line only if no other shows the same.
					if over == nobody && slices.ContainsFunc(roles, func(other role.Name) bool { return said[[2]role.Name{highest, other}] }) {
						continue
					}
					if r, ok := s.allowedOn(who, isCreator, over); ok {
						said[[2]role.Name{highest, over}] = true
						found = append(found, Difference{Role: highest, Over: over, Action: r.Action, Gains: gains, Reach: Others, Example: r})
					}
				}
			}
		}
	}
	slices.SortStableFunc(found, func(a, b Difference) int { return cmp.Compare(a.Role, b.Role) })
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

// outranks picks the requests worth asking about.
func (p audited) outranks(own []role.Name, over role.Name) bool {
	return p.rank(p.highest(own)) > p.rank(over)
}

// allowedOn finds an action that a subject may do to a target of one role. It prefers a ban.
func (s *search) allowedOn(who probe, isCreator bool, over role.Name) (found chatperm.Request, ok bool) {
	for q := range s.probes(who.userRole, who.channelRole, 0) {
		isBan := q.action.Name == permission.BanChannelMember
		if ok && !isBan || q.where.IsApp() && (isCreator || over == Creator || !over.Fits(role.UserLevel)) {
			continue
		}
		// Across the app, a permission for owners reaches only a target with the subject's own ID.
		for _, id := range []string{"other", "u"} {
			r := chatperm.Request{Subject: q.subject(), Action: q.action.Name, Resource: q.target(id, isCreator, over)}
			if s.Allowed(r.Subject, r.Action, r.Resource) && (id == "other" || q.where.IsApp() && !ok) {
				found, ok = r, true
				if isBan {
					return found, true
				}
				break
			}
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
		c.CreatedBy = "u"
	}
	switch {
	case over == Creator && byCreator:
		u.ID = "u"
	case over == Creator:
		c.CreatedBy = id
	case over.Fits(role.UserLevel):
		u.Role = over
	default:
		return chatperm.Target{Channel: c, Who: c.Member(u, over)}
	}
	return chatperm.Target{Channel: c, Who: u}
}
