package chatperm

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A guard holds one batch to its editor's rights in the policy before the batch. The
// numbers in the comments are those of the rules at [Policy.CheckChanges].
type guard struct {
	*Editor
	p       *Policy
	who     flatSubject
	changes []Change
	rank    int
	// heldThroughout has the IDs that the subject holds on all the team's channels of a type.
	heldThroughout map[[2]string]bool
}

func newGuard(p *Policy, e *Editor, changes []Change) *guard {
	g := &guard{Editor: e, p: p, who: flattenSubject(e.Subject), changes: changes, heldThroughout: map[[2]string]bool{}}
	if e.Team != "" {
		// A membership names no team, and so might be of another team's channel.
		g.who.Member = Member{User: g.who.User}
	}
	return g
}

// resourceAt returns what the subject's rights in one of the editor's scopes are read on.
// For a type, that is a channel without an ID, and so without modifiers.
func (g *guard) resourceAt(s scope.Scope) flatResource {
	switch {
	case g.Team == "":
		return flatResource{kind: ownership.Channel, channel: g.Channel}
	case s.IsApp():
		return flatResource{kind: ownership.AppResource, team: g.Team, isWholeTeam: true}
	}
	return flatResource{kind: ownership.Channel, channel: Channel{Type: s.Type(), ID: s.ID(), Team: g.Team}}
}

func (g *guard) standingOn(on flatResource) table.Standing {
	layers := on.layers(&g.p.tables)
	return g.who.resolve(&layers, &on)
}

// admit applies rule 1.
func (g *guard) admit() error {
	if g.who.isServer {
		return nil
	}
	e := g.p.explainFlat(g.who, g.Needs, g.resourceAt(g.home()))
	switch raised := e.standing.Obstacles; {
	case e.Allowed && raised&(table.Banned|table.Anonymous) != 0:
		// Editing is a write, even if the host forgot to say that of Needs.
		e.verdict.Obstacles, e.Allowed, e.Hints = raised&(table.Banned|table.Anonymous), false, nil
		e.explain()
		e.withholdFromOtherTeams()
	case e.Allowed:
		g.rank = e.standing.Rank()
	case e.Message == notAllowed && !e.OtherTeam:
		e.Message = "you cannot edit these permissions"
	}
	return e.Err()
}

// judge applies rules 3 to 6 to all that differs in next.
func (g *guard) judge(next *Policy) error {
	c := table.Compare(&g.p.tables, &next.tables)
	pair := c.Team(g.team())
	scopes, was, is := []scope.Scope{g.home()}, g.p.tables.DeltaOf(g.home()).Len(), next.tables.DeltaOf(g.home()).Len()
	if g.team() != "" {
		scopes, was, is = slices.SortedFunc(c.TeamScopes(pair), scope.Scope.Compare), pair.Old.Size(), pair.New.Size()
	}
	if is > maxEditorModifiers && is > was {
		return pastLimit("a team or channel has at most %d modifiers", maxEditorModifiers)
	}
	if g.who.isServer {
		return nil
	}

	before, after := g.p.tables.LayersOf(g.home()), next.tables.LayersOf(g.home())
	rankOf := func(name role.Name) int { return max(before.RankOf(name), after.RankOf(name)) }
	var teamRoles []role.Name // a page asks about thousands of single modifiers, which cannot change a role
	if slices.ContainsFunc(g.changes, func(c Change) bool { return c.Team != "" }) {
		teamRoles = slices.Concat(pair.Old.RoleNames(), pair.New.RoleNames())
	}
	for _, name := range teamRoles {
		oldRank, existed := pair.Old.Rank(name)
		newRank, exists := pair.New.Rank(name)
		if (existed != exists || oldRank != newRank) && !table.Outranks(g.rank, rankOf(name)) {
			return g.outranked(difference{role: name}, rankOf(name))
		}
	}
	for _, s := range scopes {
		st := g.standingOn(g.resourceAt(s))
		for _, d := range differences(s, g.p.tables.ModifiersOf(s), next.tables.ModifiersOf(s)) {
			if !table.Outranks(g.rank, rankOf(d.role)) {
				return g.outranked(d, rankOf(d.role))
			}
			if err := g.judgeModifier(&st, d); err != nil {
				return err
			}
		}
	}
	return nil
}

// judgeModifier applies rules 4 and 5, given the subject's standing in d's scope.
func (g *guard) judgeModifier(st *table.Standing, d difference) error {
	a, form := g.p.tables.Permission(d.id)
	switch {
	case d.scope.Team() != "" && st.Scope.IsCapped(a, form):
		return g.refuse(d, ReasonServerOnly, "%q is not open to teams in %q", d.id, d.scope)
	case !st.Holds(a, form):
		return g.refuse(d, ReasonNoGrant, "you cannot change %q in %q, because you do not hold it there", d.id, d.scope)
	case form&permission.Owner != 0 && a.OwnerOf() == ownership.Channel && g.rank < builtin.CreatorRank:
		return g.refuse(d, ReasonOutranked, "changing %q takes a rank of at least %d, and you have %d", d.id, builtin.CreatorRank, g.rank)
	case !d.gives:
	case d.scope.IsChannelType():
		if lacking, found := g.channelLacking(st, d); found {
			return g.refuse(d, ReasonNoGrant, "you cannot give %q in %q, because you do not hold it in %q", d.id, d.scope, lacking)
		}
	case d.scope.IsApp():
		// User.TeamRoles does not count on an AppResource, where the subject has its own user role again.
		if own := g.standingOn(flatResource{kind: ownership.AppResource, team: g.Team}); own.Has(d.role) && !own.Holds(a, form) {
			return g.refuse(d, ReasonNoGrant, "you cannot give %q to %q in %q, because you would gain it yourself", d.id, d.role, d.scope)
		}
	}
	return nil
}

// channelLacking finds one of the team's channels of d's type on which the subject does not hold d's ID.
func (g *guard) channelLacking(st *table.Standing, d difference) (first scope.Scope, found bool) {
	key := [2]string{d.scope.Type(), string(d.id)}
	if g.heldThroughout[key] {
		return first, false
	}
	a, form := g.p.tables.Permission(d.id)
	var telling table.ActionSet
	if telling.Add(a); st.Scope.Rows[a.Index()].Revoked&st.Roles != 0 {
		telling = table.EveryAction() // the operator's revoke may be on any of the channels
	}
	layers, onChannel := *st.Layers, *st
	onChannel.Layers = &layers
	for id := range st.Team.Modifying(d.scope.Type(), telling) {
		if layers.ChannelID = id; (!found || id < first.ID()) && !onChannel.Holds(a, form) {
			first, found = scope.Channel(d.scope.Type(), id).In(g.Team), true
		}
	}
	g.heldThroughout[key] = !found
	return first, found
}

func (g *guard) outranked(d difference, rank int) error {
	return g.refuse(d, ReasonOutranked, "changing the role %q takes a rank above %d, and you have %d", d.role, rank, g.rank)
}

func (g *guard) refuse(d difference, reason Reason, format string, args ...any) error {
	on := g.resourceAt(g.home())
	return refusal(g.changes, d.cause(g.changes), Decision{
		Reason: reason, Subject: g.who.describe(&on), Action: g.Needs, Resource: on.describe(&g.who), Revision: g.p.revision,
		Role: d.role, Scope: d.scope, Permission: d.id, Rank: g.rank,
	}, format, args...)
}

// A difference is one role's modifier for one ID, which a batch adds, removes or turns.
// With a role alone, it is that role's rank or existence.
type difference struct {
	scope scope.Scope
	role  role.Name
	id    permission.ID
	gives bool // the role may hold the ID afterwards where it did not before
}

// differences compares two sets of modifiers, whatever their order.
func differences(s scope.Scope, before, after grant.Modifiers) (found []difference) {
	type mention struct{ adds, revokes bool }
	mentions := func(list []grant.Modifier) map[permission.ID]mention {
		all := make(map[permission.ID]mention, len(list))
		for _, m := range list {
			all[m.ID()] = mention{all[m.ID()].adds || !m.Revokes(), all[m.ID()].revokes || m.Revokes()}
		}
		return all
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if slices.Equal(before[name], after[name]) {
			continue
		}
		was, is := mentions(before[name]), mentions(after[name])
		for _, m := range slices.Concat(after[name], before[name]) {
			if old, now := was[m.ID()], is[m.ID()]; old != now {
				found = append(found, difference{s, name, m.ID(), !now.revokes && (old.revokes || now.adds)})
				was[m.ID()] = now // so that it is listed once
			}
		}
	}
	return found
}

// cause returns the position of the last change that can have made d.
func (d difference) cause(changes []Change) int {
	for i, c := range slices.Backward(changes) {
		var made bool
		switch c.Op {
		case OpSetTeamRole:
			made = c.Role == d.role && d.id == ""
		case OpDeleteTeamRole:
			made = c.Role == d.role
		case OpSetModifiers, OpResetGrants:
			made = c.Scope == d.scope
		default:
			made = c.Scope == d.scope && (c.Role == d.role && slices.Contains(c.IDs, d.id) || slices.Contains(c.Grants[d.role], d.id))
		}
		if made {
			return i
		}
	}
	return 0
}
