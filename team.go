package chatperm

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// SetTeamRole gives a team a role of its own, or changes that role's rank. The name
// comes from [role.OfTeam], and is unique in the team, ignoring case. A user holds
// the role through [WithTeamRoles], and only the team's own modifiers can name it.
//
// The rank is 0 to 100. It counts as at most one below the rank of admin.
func SetTeamRole(team string, r role.Name, rank int) Change {
	return Change{Op: OpSetTeamRole, Team: team, Role: r, Rank: rank}
}

// DeleteTeamRole removes one of a team's roles, with the modifiers that name it.
// Take it from its users too: they would hold any later role of the same name.
func DeleteTeamRole(team string, r role.Name) Change {
	return Change{Op: OpDeleteTeamRole, Team: team, Role: r}
}

// DeleteTeam removes all of a team's roles and modifiers, if it has any. The team
// then follows the operator's rules alone.
func DeleteTeam(team string) Change { return Change{Op: OpDeleteTeam, Team: team} }

// Teams yields, by name, the teams that have roles or modifiers of their own. A
// team needs no creating, so any other name is a team too, without rules.
func (p *Policy) Teams() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, team := range p.orEmpty().tables.SortedTeams() {
			if !yield(team.Name()) {
				return
			}
		}
	}
}

// TeamRoles returns a team's own roles, each with its rank as it was set.
func (p *Policy) TeamRoles(team string) map[role.Name]int {
	return maps.Collect(p.orEmpty().tables.Team(team).Roles)
}

// TeamScopes lists in order a team's scopes that have modifiers. [Policy.Modifiers] reads them.
func (p *Policy) TeamScopes(team string) []scope.Scope { return p.orEmpty().tables.Team(team).Scopes() }

func checkTeam(team string) *Problem {
	if team == "" {
		return problemf(CodeInvalid, "", "the team has no name: give one")
	}
	if err := scope.App().In(team).Validate(); err != nil {
		return problemf(CodeInvalid, team, "%v", err)
	}
	return nil
}

// checkRoleIn is checkRole where a team's own roles are known too, if there is a team.
// It suggests no role of any other team.
func checkRoleIn(t *table.Tables, team string, name role.Name) *Problem {
	own := t.Team(team)
	if _, known := own.Rank(name); known || t.Role(name) != 0 {
		return nil
	}
	switch meant := role.OfTeam(string(name)); {
	case name.IsOfTeam() && team != "":
		return problemf(CodeUnknownRole, string(name), "team %.80q has no role %.80q", team, name).
			suggesting(string(suggest.Nearest(name, own.RoleNames())), "create it in this team first")
	case own.RoleLike(meant) != "":
		return problemf(CodeUnknownRole, string(name), "unknown role %.80q", name).suggesting(string(own.RoleLike(meant)), "")
	}
	return checkRole(t, name)
}

func checkTeamRoleName(name role.Name) *Problem {
	if !name.IsOfTeam() {
		return problemf(CodeInvalid, string(name), "%.80q is not the name of a team's role", name).suggesting(string(role.OfTeam(string(name))), "")
	}
	if err := role.Name(strings.TrimPrefix(string(name), string(role.OfTeam("")))).Validate(); err != nil {
		return problemf(CodeInvalid, string(name), "in %.80q: %v", name, err)
	}
	return nil
}

func (b *batch) setTeamRole(team string, name role.Name, rank int) {
	own := b.Team(team)
	switch like := own.RoleLike(name); {
	case b.refuse(cmp.Or(checkTeam(team), checkTeamRoleName(name), checkRank(name, rank))):
	case like != "" && like != name:
		b.refuse(problemf(CodeExists, string(name), "team %.80q already has the role %q: choose a name that differs by more than letter case", team, like))
	case like == "" && own.NumRoles() >= MaxTeamRoles:
		b.refuse(problemf(CodeLimit, string(name), "no room for role %q: a team has at most %d of its own", name, MaxTeamRoles))
	default:
		b.SetTeamRole(team, name, rank)
	}
}

func (b *batch) deleteTeamRole(team string, name role.Name) {
	if !b.refuse(cmp.Or(checkTeam(team), checkTeamRoleName(name), checkRoleIn(&b.Tables, team, name))) {
		for s, mods := range b.open {
			if s.Team() == team {
				delete(mods, name)
			}
		}
		b.RemoveTeamRole(team, name)
	}
}

func (b *batch) deleteTeam(team string) {
	if !b.refuse(checkTeam(team)) {
		b.RemoveTeam(team)
	}
}

// teamChanges returns the changes that give a team of p its rules in q. Both have the same names otherwise.
func teamChanges(c *table.Comparison, q *table.Tables, pair table.TeamPair) (changes []Change) {
	if pair.New == nil {
		return []Change{DeleteTeam(pair.Name)}
	}
	for _, name := range notIn(pair.Old.RoleNames(), pair.New.RoleNames()) {
		changes = append(changes, DeleteTeamRole(pair.Name, name))
	}
	for _, name := range pair.New.RoleNames() {
		is, _ := pair.New.Rank(name)
		if was, known := pair.Old.Rank(name); !known || was != is {
			changes = append(changes, SetTeamRole(pair.Name, name, is))
		}
	}
	for _, s := range slices.SortedFunc(c.TeamScopes(pair), scope.Scope.Compare) {
		changes = append(changes, Change{Op: OpSetModifiers, Scope: s, Modifiers: q.ModifiersOf(s)})
	}
	return changes
}
