package chatperm_test

import (
	"maps"
	"slices"
	"strings"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A teamRole is one team's own role.
type teamRole struct {
	team string
	name role.Name
}

func isTeamRole(r role.Name) bool { return strings.HasPrefix(string(r), "team/") }

func holdsModifiers(s scope.Scope) bool { return s.IsChannel() || s.Team() != "" }

// knows reports whether the role exists for a team, which may be none.
func (m *model) knows(team string, r role.Name) bool {
	_, isOwn := m.teamRoles[teamRole{team, r}]
	return isOwn || m.roles[r]
}

// rankOf is the rank of a role as it counts in a team, which may be none.
func (m *model) rankOf(team string, r role.Name) int {
	if isTeamRole(r) {
		return max(0, min(m.teamRoles[teamRole{team, r}], m.ranks["admin"]-1))
	}
	return m.ranks[r]
}

func (m *model) rolesOf(team string) map[role.Name]int {
	ranks := map[role.Name]int{}
	for r, rank := range m.teamRoles {
		if r.team == team {
			ranks[r.name] = rank
		}
	}
	return ranks
}

func (m *model) applyToTeam(c Change) bool {
	key := teamRole{c.Team, c.Role}
	switch c.Op {
	case OpSetTeamRole:
		m.teamRoles[key] = c.Rank
		count := 0
		for other := range m.teamRoles {
			if other.team != c.Team {
				continue
			}
			if count++; other != key && strings.EqualFold(string(other.name), string(c.Role)) {
				return false
			}
		}
		return c.Team != "" && isTeamRole(c.Role) && c.Rank <= 100 && count <= 250
	case OpDeleteTeamRole:
		_, existed := m.teamRoles[key]
		delete(m.teamRoles, key)
		for s, mods := range m.modifiers {
			if s.Team() == c.Team {
				m.modifiers[s] = maps.Clone(mods)
				delete(m.modifiers[s], c.Role)
			}
		}
		return existed
	}
	maps.DeleteFunc(m.teamRoles, func(r teamRole, _ int) bool { return r.team == c.Team })
	maps.DeleteFunc(m.modifiers, func(s scope.Scope, _ grant.Modifiers) bool { return s.Team() == c.Team })
	return c.Team != ""
}

// orWider lists a permission and those that are wider.
func orWider(id permission.ID) []permission.ID {
	inTeam, anyTeam := strings.CutSuffix(string(id), "-any-team")
	plain := strings.TrimSuffix(inTeam, "-owner")
	ids := []permission.ID{permission.ID(inTeam + "-any-team"), permission.ID(plain + "-any-team")}
	if anyTeam {
		return ids
	}
	return append(ids, permission.ID(inTeam), permission.ID(plain))
}

func (m *model) isUnderCeiling(s scope.Scope, id permission.ID) bool {
	return m.noCeiling || overlap(m.grants[s.Base()]["admin"], orWider(id))
}

// A layer is a scope, with what it says about one permission of one role.
type layer struct {
	scope         scope.Scope
	adds, revokes bool
}

// layers lists those that name the permission, the last word last.
func (m *model) layers(at place, r role.Name, id permission.ID) (layers []layer) {
	base := at.scope().Base()
	if slices.Contains(m.grants[base][r], id) {
		layers = append(layers, layer{scope: base, adds: true})
	}
	modify := func(s scope.Scope) {
		said := m.modifiers[s][r]
		l := layer{s, slices.Contains(said, grant.Add(id)) && (s.Team() == "" || m.isUnderCeiling(s, id)), slices.Contains(said, grant.Revoke(id))}
		if l.adds || l.revokes {
			layers = append(layers, l)
		}
	}
	if at.team != "" {
		modify(base.In(at.team))
	}
	if at.team != "" && at.channel != nil {
		modify(at.scope().In(at.team))
	}
	if at.channel != nil {
		modify(at.scope())
	}
	return layers
}

// holds reports whether the last layer that names the permission gives it. With
// revokes left out, it is whether any layer does.
func (m *model) holds(at place, r role.Name, id permission.ID, revokes bool) (held bool) {
	for _, l := range m.layers(at, r, id) {
		held = (held || l.adds) && (!revokes || !l.revokes)
	}
	return held
}

// placeAt returns a place whose layers are those down to s.
func placeAt(s scope.Scope) place {
	if s.IsApp() {
		return placeOf(AppResource{Team: s.Team()})
	}
	return placeOf(Channel{Type: s.Type(), ID: s.ID(), Team: s.Team()})
}

// worksOut lists what each role holds in a scope.
func (m *model) worksOut(s scope.Scope) grant.Grants {
	at, held := placeAt(s), grant.Grants{}
	for _, r := range slices.Concat(slices.Collect(maps.Keys(m.roles)), slices.Collect(maps.Keys(m.rolesOf(s.Team())))) {
		named := slices.Clone(m.grants[s.Base()][r])
		for _, mods := range m.modifiers {
			for _, mod := range mods[r] {
				named = append(named, mod.ID())
			}
		}
		slices.Sort(named)
		held[r] = append([]permission.ID{}, keep(slices.Compact(named), func(id permission.ID) bool { return m.holds(at, r, id, true) })...)
	}
	return held
}

func (m *model) scopesOf(team string) []scope.Scope {
	return keep(slices.SortedFunc(maps.Keys(m.modifiers), scope.Scope.Compare), func(s scope.Scope) bool {
		return team != "" && s.Team() == team && len(m.written(s)) > 0
	})
}

// teams lists those that have rules.
func (m *model) teams() []string {
	teams := map[string]bool{}
	for r := range m.teamRoles {
		teams[r.team] = true
	}
	for s := range m.modifiers {
		if s.Team() != "" && len(m.written(s)) > 0 {
			teams[s.Team()] = true
		}
	}
	return slices.Sorted(maps.Keys(teams))
}
