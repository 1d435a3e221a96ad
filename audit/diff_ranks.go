package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// ranks are those of the operator's roles and of one team's, in one policy.
type ranks struct{ *table.Layers }

func (p audited) ranksIn(team string) ranks { return ranks{p.layers(scope.App().In(team))} }

func (r ranks) of(name role.Name) int {
	if name == Creator {
		return builtin.CreatorRank
	}
	return r.RankOf(name)
}

func (r ranks) has(name role.Name) bool {
	_, isTeams := r.Team.Rank(name)
	return isTeams || r.Tables.Role(name) != 0
}

// allow reports whether one role's rank is enough to act on the holders of another, or to give it.
func (r ranks) allow(name, over role.Name, isGiving bool) bool {
	if isGiving {
		return r.has(over) && r.AgainstGiving(r.of(name), over) == 0
	}
	return table.Outranks(r.of(name), r.of(over))
}

// compareRanks returns the differences of rank between the operator's roles, or for a team those that involve its own.
func (df *differ) compareRanks(team string) []Difference {
	was, is := df.before.ranksIn(team), df.after.ranksIn(team)
	all := slices.Concat(df.gains.roles, union(was.Team.RoleNames(), is.Team.RoleNames()), []role.Name{Creator, nobody})
	moved := filter(all, func(name role.Name) bool { return was.of(name) != is.of(name) || was.has(name) != is.has(name) })
	var found []Difference
	for _, name := range all {
		others := moved
		if slices.Contains(moved, name) {
			others = all
		}
		if team != "" && !name.IsOfTeam() {
			others = filter(others, role.Name.IsOfTeam)
		}
		for _, s := range []side{df.losses, df.gains} {
			found = slices.Concat(found, s.compareRank(team, name, others, false), s.compareRank(team, name, others, true))
		}
	}
	slices.SortStableFunc(found, byRole)
	return found
}

// compareRank has a line for each of the other roles that a role outranks, or may
// give, in the allowing policy alone, if any request shows that.
//
// A user ranks as the highest of its roles, so single roles stand for all targets. The
// subject may need further roles, for a grant or an exception, that must not rank too high.
func (s side) compareRank(team string, name role.Name, others []role.Name, isGiving bool) (found []Difference) {
	allowing, denying := s.allowing.ranksIn(team), s.denying.ranksIn(team)
	for _, over := range others {
		// A role that the policy lacks is worth a line only if no other shows the same.
		isSaid := over == nobody && len(found) > 0
		differs := allowing.allow(name, over, isGiving) && !denying.allow(name, over, isGiving)
		if isSaid || !differs {
			continue
		}
		r, ok := s.allowedOn(team, name, over, isGiving)
		d := Difference{Team: team, Role: name, Over: over, Action: r.Action, Gains: s.gains, Reach: Others, Example: r}
		if isGiving {
			d.Over, d.Gives = "", over
		}
		if ok {
			found = append(found, d)
		}
	}
	return found
}

// allowedOn finds a request on a target that the allowing policy allows, and for which the subject ranks too low in the other.
func (s side) allowedOn(team string, name, over role.Name, isGiving bool) (chatperm.Request, bool) {
	isTooLow := func(in string, name role.Name) bool {
		return !s.denying.ranksIn(cmp.Or(team, in)).allow(name, over, isGiving)
	}
	start, actions, target := probe{team: team, extra: true}.with(name), s.everyAction(), over
	if name == Creator {
		start.roles = nil
	}
	if isGiving {
		actions, target = []permission.Action{permission.UpdateChannelMembers, permission.UpdateUserRole}, nobody
	}
	for q := range s.granted(start, actions, condition{}, isTooLow) {
		isPossible := countsIn(name, q.where) && (over.IsOfTeam() || countsIn(over, q.where))
		isOtherAction := isGiving && q.action.Name != givingAction(q.where, over)
		if !isPossible || isOtherAction {
			continue
		}
		// A permission for owners reaches only a channel that the subject made, or a target with the subject's ID.
		for _, owns := range []bool{false, true} {
			isCreator := owns && !q.where.IsApp()
			ranksTooHigh, lacksTheRank := isCreator && !isTooLow("", Creator), !isCreator && name == Creator
			if ranksTooHigh || lacksTheRank {
				continue
			}
			// The search has seen to the restrictions, and the policy that is asked here has none.
			if r := q.onTarget(target, owns); s.allowing.Allowed(q.withoutFacts().user(subjectID, Others), r.Action, r.Resource) {
				return r, true
			}
		}
	}
	return chatperm.Request{}, false
}

// onTarget returns the probe's request on the holder of one role.
func (q probe) onTarget(over role.Name, owns bool) chatperm.Request {
	r, id := q.request(Others), otherID
	if owns && (q.where.IsApp() || over == Creator) {
		id = subjectID
	}
	c, target := q.channel(), probe{where: q.where, team: q.team}
	switch {
	case q.where.IsApp():
		c = chatperm.Channel{}
	case owns:
		c.CreatedBy = subjectID
	case over != Creator:
		c.CreatedBy = "someone"
	}
	if over != Creator {
		target = target.with(over)
	}
	t := chatperm.Target{Channel: c, Who: target.user(id, Others)}
	if q.where.IsApp() {
		t.Team = q.where.Team()
	}
	r.Resource = t
	return r
}

// givingAction returns the action that CheckAssign asks about in a place, or nothing if the role cannot be given there.
func givingAction(where scope.Scope, name role.Name) permission.Action {
	switch {
	case where.IsApp() && countsIn(name, where):
		return permission.UpdateUserRole
	case !where.IsApp() && name.Fits(role.ChannelLevel) && !name.IsOfTeam():
		return permission.UpdateChannelMembers
	}
	return ""
}
