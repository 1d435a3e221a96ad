package admin

import (
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// rankOf returns a role's rank as it is written, and whether the operator or the team has the role.
func rankOf(p *chatperm.Policy, team string, name role.Name) (rank int, exists bool) {
	if rank, ok := p.TeamRoles(team)[name]; ok {
		return rank, true
	}
	return p.Rank(name), slices.Contains(roleNames(p, ""), name)
}

// roleNames lists the operator's roles, and then the team's.
func roleNames(p *chatperm.Policy, team string) (names []role.Name) {
	for _, r := range p.Roles() {
		names = append(names, r.Name)
	}
	return append(names, slices.Sorted(maps.Keys(p.TeamRoles(team)))...)
}

// channelsOf yields the channels on which a team has modifiers, or with no team the operator.
func channelsOf(p *chatperm.Policy, team string) iter.Seq[scope.Scope] {
	if team == "" {
		return p.ModifiedChannels()
	}
	return slices.Values(slices.DeleteFunc(p.TeamScopes(team), func(s scope.Scope) bool { return !s.IsChannel() }))
}

// newRoleChanges creates a role, which is a copy if the edit says of which role.
func newRoleChanges(p *chatperm.Policy, e edit) ([]chatperm.Change, error) {
	changes := []chatperm.Change{chatperm.CreateRole(e.Role), chatperm.SetRank(e.Role, e.Rank)}
	if e.Team != "" {
		// SetTeamRole would take an existing role for its own, and change its rank.
		if _, exists := rankOf(p, e.Team, e.Role); exists {
			return nil, fmt.Errorf("the role %.80q already exists: choose another name", e.Role)
		}
		changes = []chatperm.Change{chatperm.SetTeamRole(e.Team, e.Role, e.Rank)}
	}
	if e.From == "" {
		return changes, nil
	}
	if _, exists := rankOf(p, e.Team, e.From); !exists {
		return nil, fmt.Errorf("there is no role %.80q to copy", e.From)
	}
	add := func(change func(scope.Scope, role.Name, ...permission.ID) chatperm.Change, s scope.Scope, ids []permission.ID) {
		if e.Team != "" {
			ids = withinTeam(p.Catalog(), ids)
		}
		if len(ids) > 0 {
			changes = append(changes, change(s, e.Role, ids...))
		}
	}
	for _, s := range p.Scopes() {
		// A channel role's grants in the app never count, and those of its copy would.
		if grants, _ := p.Grants(s.In(e.Team)); !s.IsApp() || e.From.Level() != role.ChannelLevel {
			add(chatperm.Grant, s.In(e.Team), grants[e.From])
		}
	}
	// Without the role's revokes, the copy would get into channels that are closed to the role.
	for s := range channelsOf(p, e.Team) {
		mods, _ := p.Modifiers(s)
		added, revoked := splitModifiers(mods[e.From])
		add(chatperm.Grant, s, added)
		add(chatperm.Revoke, s, revoked)
	}
	if e.Team == "" {
		changes = append(changes, renamedInRestrictions(p, e.From, e.From, e.Role)...)
	}
	return changes, nil
}

// withinTeam narrows each ID to the form that stops at the user's teams.
func withinTeam(c permission.Catalog, ids []permission.ID) (narrowed []permission.ID) {
	for _, id := range ids {
		p, _ := c.Permission(id)
		narrowed = append(narrowed, p.Action.ID(p.Form()&^permission.AnyTeam))
	}
	return narrowed
}

func splitModifiers(list []grant.Modifier) (added, revoked []permission.ID) {
	for _, m := range list {
		if m.Revokes() {
			revoked = append(revoked, m.ID())
		} else {
			added = append(added, m.ID())
		}
	}
	return added, revoked
}

// renamedInRestrictions makes each restriction that names a role name the replacements in its place.
func renamedInRestrictions(p *chatperm.Policy, name role.Name, replacements ...role.Name) (changes []chatperm.Change) {
	for _, rule := range p.Restrictions() {
		only, except := slices.Index(rule.Only, name), slices.Index(rule.Except, name)
		switch {
		case only >= 0 && len(rule.Only)+len(replacements) == 1:
			// The restriction would bind no one, but an empty list means everyone.
			changes = append(changes, chatperm.DeleteRestriction(rule.Name))
		case only >= 0:
			rule.Only = slices.Replace(rule.Only, only, only+1, replacements...)
			changes = append(changes, chatperm.SetRestriction(rule))
		case except >= 0:
			rule.Except = slices.Replace(rule.Except, except, except+1, replacements...)
			changes = append(changes, chatperm.SetRestriction(rule))
		}
	}
	return changes
}

// removeRoleChanges deletes a role, after all that names it.
func removeRoleChanges(p *chatperm.Policy, team string, name role.Name) []chatperm.Change {
	if team != "" {
		return []chatperm.Change{chatperm.DeleteTeamRole(team, name)}
	}
	changes := renamedInRestrictions(p, name)
	for _, s := range p.Scopes() {
		changes = append(changes, chatperm.SetGrants(s, grant.Grants{name: {}}))
	}
	inherit := func(scopes iter.Seq[scope.Scope]) {
		for s := range scopes {
			if mods, _ := p.Modifiers(s); len(mods[name]) > 0 {
				changes = append(changes, chatperm.Inherit(s, name, slices.Concat(splitModifiers(mods[name]))...))
			}
		}
	}
	inherit(p.ModifiedChannels())
	for team := range p.Teams() {
		inherit(slices.Values(p.TeamScopes(team)))
	}
	return append(changes, chatperm.DeleteRole(name))
}
