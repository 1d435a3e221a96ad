package policytest

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// TeamScope draws one of a team's scopes.
func TeamScope(t *rapid.T, team string) scope.Scope { return operatorScope(t).In(team) }

// teamRole draws the name of a team's own role, now and then in another letter case.
func teamRole(t *rapid.T) role.Name {
	if oneIn(t, 2) && Rarely(t) {
		return role.OfTeam("DJ")
	}
	return Pick(t, TeamRoles...)
}

// roleIn draws a role that a change in s might name.
func roleIn(t *rapid.T, s scope.Scope) role.Name {
	if s.Team() != "" && oneIn(t, 3) || veryRarely(t) {
		return Pick(t, TeamRoles[0], teamRole(t))
	}
	return Pick(t, Roles...)
}

// TeamChange draws a change inside one team, which a given policy may well refuse.
func TeamChange(t *rapid.T, team string) chatperm.Change {
	switch below(t, 24) {
	case 19, 20, 21:
		return chatperm.SetTeamRole(team, teamRole(t), rank(t))
	case 22:
		return chatperm.DeleteTeamRole(team, teamRole(t))
	case 23:
		return Pick(t, chatperm.DeleteTeam(team), chatperm.DeleteTeamRole(team, teamRole(t)), chatperm.SetTeamRole(team, Pick(t, Roles...), 1))
	}
	return grantsChangeIn(t, TeamScope(t, team))
}

// TeamBatch draws one change inside a team, or a few of which the first makes a role and the rest use it.
func TeamBatch(t *rapid.T, team string) []chatperm.Change {
	if !oneIn(t, 4) {
		return []chatperm.Change{TeamChange(t, team)}
	}
	name, s := teamRole(t), TeamScope(t, team)
	changes := []chatperm.Change{chatperm.SetTeamRole(team, name, rank(t)), chatperm.Grant(s, name, ID(t, s), ID(t, s))}
	if Rarely(t) {
		changes = slices.Insert(changes, Pick(t, 0, 2), Pick(t, chatperm.DeleteTeamRole(team, name), chatperm.DeleteTeam(team)))
	}
	return changes
}

// startTeams draws a few teams that have the same roles, in either order and with different ranks.
func startTeams(t *rapid.T) (changes []chatperm.Change) {
	for _, team := range append(someOf(t, 3, Teams), Teams[0]) {
		for _, name := range append(someOf(t, 2, TeamRoles), TeamRoles[0]) {
			changes = append(changes, chatperm.SetTeamRole(team, name, min(rank(t), 100)))
		}
		s := Pick(t, scope.App(), scope.ChannelType("messaging"), scope.Channel("messaging", "a"))
		changes = append(changes, chatperm.Grant(s.In(team), TeamRoles[0], "ban-user"))
	}
	return changes
}

// layerOf draws a scope that is a layer above or below s, or s itself.
func layerOf(t *rapid.T, s scope.Scope, team string) scope.Scope {
	if !s.IsApp() && !s.IsChannel() && oneIn(t, 3) {
		s = scope.Channel(s.Type(), Pick(t, ChannelIDs...))
	}
	return Pick(t, s, s, s.Base()).In(Pick(t, "", team, team))
}

// editTeams draws a change that meets one of p's settings: in another layer or
// another team, or by moving the ceiling above it.
func editTeams(t *rapid.T, p *chatperm.Policy) chatperm.Change {
	modifiers := slices.DeleteFunc(settings(p), func(c chatperm.Change) bool { return c.Modifiers == nil })
	a := aimAt(t, pickOr(t, modifiers, TeamChange(t, Teams[0])))
	switch below(t, 10) {
	case 6, 7:
		return chatperm.Revoke(a.scope.Base(), role.Admin, a.action.ID(permission.Plain), a.action.ID(form(t)))
	case 8:
		return chatperm.Grant(a.scope.Base(), role.Admin, a.action.ID(form(t)))
	case 9:
		return chatperm.SetRank(role.Admin, rank(t))
	}
	team := a.scope.Team()
	if team == "" || Rarely(t) {
		team = Pick(t, Teams...)
	}
	s := layerOf(t, a.scope, team)
	id := a.action.ID(Pick(t, a.form, a.form, formIn(t, s)))
	return Pick(t, chatperm.Grant(s, a.role, id), chatperm.Grant(s, a.role, id), chatperm.Revoke(s, a.role, id), chatperm.Revoke(s, a.role, id),
		chatperm.Inherit(s, a.role, id), chatperm.SetModifiers(s, grant.Modifiers{a.role: {grant.Add(id), grant.Revoke(id)}}))
}

// WithExtraRoles returns s, as often as not with up to five more roles. Those of one team are mostly for team.
func WithExtraRoles(t *rapid.T, s chatperm.Subject, team string) chatperm.Subject {
	for _, n := range Pick(t, nil, nil, nil, nil, nil, []int{1}, []int{1}, []int{3}, []int{1, 1}, []int{2, 3}, []int{2, 0, 1}) {
		names := make([]role.Name, n)
		inTeam := !oneIn(t, 3)
		for i := range names {
			if names[i] = Pick(t, RoleFor(t, role.UserLevel), RoleFor(t, role.UserLevel), Role(t)); inTeam && oneIn(t, 2) {
				names[i] = teamRole(t)
			}
		}
		with := chatperm.WithRoles(s, names...)
		if inTeam {
			with = chatperm.WithTeamRoles(s, Pick(t, team, team, team, Pick(t, Teams...)), names...)
		}
		s = valueOrPointer(t, with).(chatperm.Subject)
	}
	return s
}
