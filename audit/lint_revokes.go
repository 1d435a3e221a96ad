package audit

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// closedBy returns the resources that taking a permission away is meant to close.
// For an any-team form that may well leave the user's own teams open.
func closedBy(perm permission.Permission) Reach {
	if perm.SameTeam {
		return covered(perm.Form())
	}
	return covered(perm.Form()) &^ inTeam
}

// usualRoles returns a role, and the one that its holders usually have beside it.
// Lint tries no others, since privileged roles are meant to get round a revoke.
func usualRoles(name role.Name) []role.Name {
	roles := []role.Name{name}
	if name.Fits(role.ChannelLevel) {
		roles = append(roles, role.User)
	}
	if name.Fits(role.UserLevel) && name != role.Anonymous {
		roles = append(roles, role.ChannelMember)
	}
	return roles
}

// lintTakenAway reports what a type took from a role, and default grants still let it do.
func (at *place) lintTakenAway(grants, defaults grant.Grants) {
	// A user role that is left nothing in a channel was cleared on purpose, for the members' sake.
	membersOnly := !slices.ContainsFunc(grants[role.User], func(id permission.ID) bool { return at.permission(id).Action != permission.CreateChannel })
	for _, name := range builtin.Roles() {
		var actions []permission.Action
		ways := grant.Grants{}
		for _, id := range defaults[name] {
			perm := at.permission(id)
			if grants.Has(name, id) {
				continue
			}
			// What a user role loses may well be meant for the members alone.
			leftToMembers := name.Fits(role.UserLevel) && (name != role.User || perm.Owner || membersOnly)
			for _, r := range usualRoles(name) {
				if r == role.ChannelMember && leftToMembers {
					continue
				}
				for _, way := range at.held(at.where, r, perm.Action, at.reach(r, perm.Action)&closedBy(perm)) {
					// To lose everyone's messages and keep one's own is no accident.
					ownOnly := at.permission(way).Owner && !perm.Owner && at.definition(perm.Action).OwnerOf != ownership.Channel
					if defaults.Has(r, way) && !ownOnly {
						actions, ways[r] = append(actions, perm.Action), union(ways[r], []permission.ID{way})
					}
				}
			}
		}
		if len(ways) == 0 {
			continue
		}
		var through, fixes []string
		for _, r := range slices.Sorted(maps.Keys(ways)) {
			through, fixes = append(through, fmt.Sprintf("%s still holds %s", r, text.List(ways[r]))), append(fixes, string(r))
		}
		at.report(RuleBypassedRevoke, name, fmt.Sprintf("taking %s from %s does not stop it for a channel's creator or a member's other role: %s", text.List(union(actions, nil)), name, strings.Join(through, "; ")),
			"to block it, take those from "+text.List(fixes)+" too", chatperm.RevokeEach(at.scope, ways))
	}
}

// lintModified appends the findings of a scope with modifiers. They may be about another with the same modifiers.
func (l *linter) lintModified(found []Finding, s scope.Scope) []Finding {
	modified, layers := l.actionsIn(s), l.layers(s)
	once := func(topic Rule, reads []permission.Action, lint func(*place)) {
		l.key = append(append(append(l.key[:0], s.Type()...), kindOf(s)...), topic...)
		for _, action := range reads {
			l.key = layers.AppendKey(append(l.key, action...), l.action(action))
		}
		if _, done := l.done[string(l.key)]; !done {
			at := l.placeOf(s)
			lint(at)
			if len(l.done) == maxRemembered {
				clear(l.done)
			}
			l.done[string(l.key)] = at.found
		}
		found = append(found, l.done[string(l.key)]...)
	}
	for i, action := range modified {
		once("", modified[i:i+1], func(at *place) { at.lintModifiers(action, l.tables.ModifiersOf(s)) })
		if action == permission.CreateMessage {
			once(RuleStillReplies, []permission.Action{action, permission.CreateReply}, func(at *place) { at.lintReplies(l.tables.ModifiersOf(s)) })
		}
		// These depend on the ranks of a team's own roles too.
		if slices.Contains(banning(), action) {
			found = append(found, l.placeOf(s).lintAddedBans(action)...)
		}
	}
	for _, p := range pairs() {
		if slices.ContainsFunc(modified, p.isAbout) {
			once(p.rule, p.related(), func(at *place) {
				// Members lean on the role user, so its modifiers bear on them too.
				roles := []role.Name{role.ChannelMember, role.ChannelModerator}
				for _, action := range p.related() {
					roles = union(roles, layers.RolesModified(l.action(action)))
				}
				at.lintPair(p, roles)
			})
		}
	}
	return found
}

// modifiersOf returns the permissions for one action that a list adds, and those it revokes.
func (at *place) modifiersOf(list []grant.Modifier, action permission.Action) (added, revoked []permission.ID, closed Reach) {
	for _, m := range slices.Sorted(slices.Values(list)) {
		switch perm := at.permission(m.ID()); {
		case perm.Action != action:
		case m.Revokes():
			revoked, closed = append(revoked, perm.ID), closed|closedBy(perm)
		default:
			added = append(added, perm.ID)
		}
	}
	return added, revoked, closed
}

func (at *place) lintModifiers(action permission.Action, mods grant.Modifiers) {
	for _, name := range slices.Sorted(maps.Keys(mods)) {
		added, revoked, closed := at.modifiersOf(mods[name], action)
		if len(added)+len(revoked) == 0 {
			continue
		}
		inherited := at.held(at.baseWhere, name, action, everything)
		for _, id := range revoked {
			at.lintRevoke(name, at.permission(id), slices.Contains(added, id), slices.Contains(inherited, id))
		}
		at.lintBypass(RuleBypassedRevoke, name, action, closed, fmt.Sprintf("revoking %s from %s does not stop it", action, name))
		added = at.lintCapped(name, filter(added, func(id permission.ID) bool { return !slices.Contains(revoked, id) }))
		if added = filter(added, func(id permission.ID) bool { return !slices.Contains(inherited, id) }); countsIn(name, at.scope) {
			at.lintAdded(name, added)
		} else {
			at.lintChannelRoleInApp(name, added)
		}
	}
	if action == permission.ReadChannel && at.scope.IsChannelType() {
		at.lintOutsiders()
	}
}

// lintCapped reports what a team adds above the ceiling, and returns the rest.
func (at *place) lintCapped(name role.Name, added []permission.ID) []permission.ID {
	isCapped := func(id permission.ID) bool {
		return at.scope.Team() != "" && at.tables.Scope(at.scope).IsCapped(at.tables.Permission(id))
	}
	if ids := filter(added, isCapped); len(ids) > 0 {
		at.report(RuleCappedGrant, name, fmt.Sprintf("%s is given %s, which does not count: a team can give only what the operator grants admin in %s", name, text.List(ids), at.scope.Base()),
			"remove that; or, for it to count, ask the operator to grant it to admin", at.takingBack(name, ids))
	}
	return slices.DeleteFunc(added, isCapped)
}

func (at *place) lintReplies(mods grant.Modifiers) {
	for _, name := range slices.Sorted(maps.Keys(mods)) {
		_, _, closed := at.modifiersOf(mods[name], permission.CreateMessage)
		if added, revoked, _ := at.modifiersOf(mods[name], permission.CreateReply); len(added)+len(revoked) == 0 {
			at.lintBypass(RuleStillReplies, name, permission.CreateReply, closed,
				fmt.Sprintf("revoking CreateMessage from %s does not stop replies, which need CreateReply", name))
		}
	}
}

func (at *place) lintRevoke(name role.Name, perm permission.Permission, alsoAdded, inherited bool) {
	m := grant.Revoke(perm.ID)
	if alsoAdded {
		at.report(RuleContradiction, name, fmt.Sprintf("%s has both %s and %s, and the revoke wins", name, perm.ID, m),
			fmt.Sprintf("remove %s, or %s if it is to be allowed", perm.ID, m), chatperm.Revoke(at.scope, name, perm.ID))
		return
	}
	why, fix, change := fmt.Sprintf("%s does not hold %s in %s", name, perm.ID, at.scope.Base()), "remove it", chatperm.Inherit(at.scope, name, perm.ID)
	if overridesTeams := at.scope.Team() == "" && slices.Contains(at.addedByTeams(at.scope, perm.Action), name); overridesTeams && !inherited {
		return
	}
	if inherited {
		gave := covered(perm.Form()) & at.baseReach(name, perm.Action)
		others := at.held(at.where, name, perm.Action, gave)
		if gave&^at.reach(name, perm.Action) != 0 || len(others) == 0 {
			return
		}
		// Removing it would undo the fix of what gets round it.
		why = fmt.Sprintf("%s can do the same with or without %s", name, perm.ID)
		fix, change = "revoke "+text.List(others)+" too; or remove it", chatperm.Revoke(at.scope, name, others...)
	}
	at.report(RuleIdleRevoke, name, fmt.Sprintf("%s on %s changes nothing: %s", m, name, why), fix, change)
}

// lintBypass reports who can still perform an action on what a revoke was to close.
func (at *place) lintBypass(rule Rule, name role.Name, action permission.Action, closed Reach, message string) {
	if closed == 0 {
		return
	}
	var ways, fixes []string
	fix := grant.Grants{}
	for _, r := range usualRoles(name) {
		open := at.reach(r, action) & closed
		ids := at.held(at.where, r, action, open)
		if len(ids) == 0 {
			continue
		}
		var revokes []string
		for _, id := range ids {
			revokes = append(revokes, fmt.Sprintf("%q", grant.Revoke(id)))
		}
		fix[r] = ids
		ways = append(ways, fmt.Sprintf("%s through %s with %s", whoStill(r, at.definition(action), open), r, text.List(ids)))
		fixes = append(fixes, fmt.Sprintf("%q: [%s]", r, strings.Join(revokes, ", ")))
	}
	if len(ways) > 0 {
		at.report(rule, name, message+": "+strings.Join(ways, "; "), "to block it, add the modifiers "+strings.Join(fixes, ", "), chatperm.RevokeEach(at.scope, fix))
	}
}

func whoStill(name role.Name, d permission.Definition, open Reach) string {
	switch {
	case open&(Others|OthersElsewhere) == 0 && d.OwnerOf == ownership.Channel:
		return "the channel's creator still can"
	case open&(Others|OthersElsewhere) == 0:
		return fmt.Sprintf("users still can on their own %ss", d.OwnerOf)
	case name.Fits(role.UserLevel):
		return "users still can"
	}
	return "members still can"
}
