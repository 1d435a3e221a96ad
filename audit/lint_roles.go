package audit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// lintNames returns the findings about roles and restrictions, which have no scope.
func (l *linter) lintNames() []Finding {
	at := &place{linter: l}
	var named table.Roles
	for _, s := range l.Scopes() {
		granted, modified := l.tables.Scope(s).Named()
		named |= granted | modified
	}
	for _, r := range l.tables.Rules() {
		named |= l.tables.RoleSet(r.Except) | l.tables.RoleSet(r.Only)
	}
	for _, name := range l.tables.RoleNames() {
		if !name.Builtin() && named&l.tables.Role(name) == 0 && l.Rank(name) == 0 {
			at.reportUnused(name, chatperm.DeleteRole(name))
		}
	}
	at.lintRestrictions()
	return at.found
}

func (at *place) reportUnused(name role.Name, deletion chatperm.Change) {
	at.report(RuleUnusedRole, name, fmt.Sprintf("the role %s has no grant or modifier anywhere, so it allows nothing", name), "delete it, or grant it something", deletion)
}

// lintTeamRoles returns the findings about a team's own roles that no one list of modifiers shows.
func (l *linter) lintTeamRoles(name string) []Finding {
	team, app := l.tables.Team(name), scope.App().In(name)
	at := &place{linter: l, where: app}
	for _, own := range team.RoleNames() {
		if rank, _ := team.Rank(own); rank == 0 && len(team.ScopesNaming(own)) == 0 {
			at.reportUnused(own, chatperm.DeleteTeamRole(name, own))
		}
	}
	if team.NumRoles() == 0 {
		return nil
	}
	givers := l.layers(app).RolesHolding(l.action(permission.UpdateUserRole))
	for _, s := range l.Scopes() {
		if in := s.In(name); len(givers) > 0 && l.tables.DeltaOf(in) != (table.Delta{}) {
			here, mods := l.placeOf(in), l.tables.ModifiersOf(in)
			for _, own := range filter(team.RoleNames(), func(own role.Name) bool { return len(mods[own]) > 0 }) {
				var ids []permission.ID
				for _, m := range slices.Sorted(slices.Values(mods[own])) {
					if !m.Revokes() && slices.Contains(l.held(here.where, own, l.permission(m.ID()).Action, everything), m.ID()) {
						ids = append(ids, m.ID())
					}
				}
				here.lintGivers(own, givers, ids, ids)
			}
			at.found = append(at.found, here.found...)
		}
	}
	return at.found
}

func (at *place) ranks() ranks { return at.ranksIn(at.where.Team()) }

// usesRanks reports whether any rank is set, by the operator or by the team.
func (at *place) usesRanks() bool {
	for _, rank := range at.ranks().Team.Roles {
		if rank > 0 {
			return true
		}
	}
	return at.hasRanks
}

// usualRank returns the rank that the holders of a role usually have in a scope.
func (at *place) usualRank(name role.Name, s scope.Scope) (rank int) {
	for _, r := range usualRoles(name) {
		if countsIn(r, s) {
			rank = max(rank, at.ranks().of(r))
		}
	}
	return rank
}

func banning() []permission.Action {
	return []permission.Action{permission.BanChannelMember, permission.BanUser}
}

// lintAddedBans is lintBans for the roles that only the modifiers let ban.
func (at *place) lintAddedBans(action permission.Action) []Finding {
	if !at.usesRanks() {
		return nil
	}
	for _, name := range union(at.layers(at.scope).RolesModified(at.action(action)), nil) {
		if at.baseReach(name, action)&Others == 0 {
			at.lintBans(name, []permission.Action{action})
		}
	}
	return at.found
}

// lintBans reports a role whose bans would all be denied on a target.
func (at *place) lintBans(name role.Name, actions []permission.Action) {
	rank := at.usualRank(name, at.scope)
	isBelow := func(other role.Name) bool { return table.Outranks(rank, at.Rank(other)) }
	if !at.usesRanks() || slices.ContainsFunc(at.tables.RoleNames(), isBelow) {
		return
	}
	var ids []permission.ID
	for _, action := range actions {
		ids = append(ids, at.held(at.where, name, action, at.reach(name, action)&Others)...)
	}
	if len(ids) > 0 {
		at.report(RuleOutranksNoOne, name, fmt.Sprintf("%s holds %s, but with rank %d it outranks no one", name, text.List(ids), rank),
			"take that away; or, to let it ban, give it a higher rank", chatperm.Revoke(at.scope, name, ids...))
	}
}

// lintGivers reports a role that holds more than someone who may give it, and who
// could so get the rest through a friend. Held is all that the role holds here, and
// added is what the author gave it.
func (at *place) lintGivers(name role.Name, givers []role.Name, held, added []permission.ID) {
	if !at.usesRanks() || len(held) == 0 {
		return
	}
	ranks, defaults := at.ranks(), ranks{&table.Layers{Tables: table.Of(chatperm.DefaultPolicy())}}
	for _, giver := range slices.SortedStableFunc(slices.Values(givers), func(a, b role.Name) int { return cmp.Or(ranks.of(a)-ranks.of(b), cmp.Compare(a, b)) }) {
		if !at.mayGive(giver, name) {
			continue
		}
		ids := held
		if isByDesign := name.Builtin() && defaults.allow(giver, name, true); isByDesign {
			ids = added
		}
		ids = slices.DeleteFunc(slices.Clone(ids), func(id permission.ID) bool { return !at.lacks(giver, name, at.permission(id)) })
		if len(ids) > 0 {
			at.report(RuleAboveItsGiver, name, fmt.Sprintf("%s may give the role %s, and does not itself hold its %s", nameOf(giver), name, text.List(ids)),
				fmt.Sprintf("take that from %s; or, to keep the role for those who rank higher, give it a rank of at least %d", name, ranks.of(giver)),
				chatperm.Revoke(at.scope, name, ids...))
			return
		}
	}
}

// mayGive reports whether the usual holder of one role may give another that then counts here.
func (at *place) mayGive(giver, name role.Name) bool {
	return slices.ContainsFunc([]scope.Scope{scope.App().In(at.where.Team()), at.where}, func(where scope.Scope) bool {
		action, reaches := givingAction(where, name), Others
		if giver == Creator {
			reaches = Own
		}
		ranksHighEnough := at.ranks().AgainstGiving(at.usualRank(giver, where), name) == 0
		return action != "" && countsIn(giver, where) && ranksHighEnough && at.usualReach(giver, where, action)&reaches != 0
	})
}

// lacks reports whether a permission of a role goes beyond what its giver may do.
func (at *place) lacks(giver, name role.Name, perm permission.Permission) bool {
	has, gives := at.usualReach(giver, at.where, perm.Action), covered(perm.Form())&at.reach(name, perm.Action)
	if giver == Creator {
		// A creator gives roles only on its own channel, where it is meant to appoint moderators.
		has |= at.reach(role.ChannelModerator, perm.Action)
		if at.definition(perm.Action).OwnerOf == ownership.Channel {
			gives &= Own
		}
	}
	return gives&^has != 0
}

// usualReach returns what the holder of a role reaches, together with the roles that everyone has.
func (at *place) usualReach(name role.Name, where scope.Scope, action permission.Action) (reach Reach) {
	for _, r := range []role.Name{name, role.User, role.ChannelMember} {
		if r != Creator {
			reach |= alone(where, at.definition(action), r).reach(at.audited)
		}
	}
	return reach
}
