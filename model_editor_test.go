package chatperm_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func teamOf(e Editor) string { return cmp.Or(e.Team, e.Channel.Team) }

// editorIn returns the editor in one of the scopes that it edits.
func editorIn(e Editor, s scope.Scope) parts {
	f := parts{personOf(e.Subject), placeOf(e.Channel)}
	if e.Team != "" {
		f.member, f.place = nil, placeAt(s.In(e.Team))
		f.wholeTeam = true
	}
	return f
}

func isInside(e Editor, c Change) bool {
	switch {
	case oneOf(c.Op, OpSetTeamRole, OpDeleteTeamRole):
		return e.Team != "" && c.Team == e.Team
	case !oneOf(c.Op, OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpSetModifiers, OpResetGrants):
		return false
	case e.Team != "":
		return c.Scope.Team() == e.Team
	}
	return c.Scope == e.Channel.Scope().In(e.Channel.Team)
}

// An edit is a difference in one role's modifiers for one permission.
type edit struct {
	scope scope.Scope
	role  role.Name
	id    permission.ID
	gives bool
}

func (m *model) editsTo(next *model) (edits []edit) {
	for _, side := range []*model{m, next} {
		for s, mods := range side.modifiers {
			for r, list := range mods {
				for _, mod := range list {
					add, revoke := grant.Add(mod.ID()), grant.Revoke(mod.ID())
					was, is := m.modifiers[s][r], next.modifiers[s][r]
					if slices.Contains(was, mod) != slices.Contains(is, mod) {
						edits = append(edits, edit{s, r, mod.ID(), !slices.Contains(is, revoke) && (slices.Contains(is, add) || slices.Contains(was, revoke))})
					}
				}
			}
		}
	}
	return edits
}

// mayHandOut reports whether the subject's grants hold the permission or a wider one, in a form that reaches the place.
func (m *model) mayHandOut(f parts, id permission.ID) bool {
	enough := orWider(id)
	// An any-team form reaches other teams' channels of that ID, which the subject did not create.
	if d, _ := m.actionOf(id); d.OwnerOf == ownership.Channel && f.owns(ownership.Channel) && !strings.HasSuffix(string(id), "-any-team") {
		enough = append(enough, orWider(d.Name.ID(permission.Owner))...)
	}
	return slices.ContainsFunc(enough, func(id permission.ID) bool {
		return (f.sameTeam() || strings.HasSuffix(string(id), "-any-team")) &&
			slices.ContainsFunc(f.roles(), func(r role.Name) bool { return m.holds(f.place, r, id, true) })
	})
}

// guard is CheckChanges within its limits of size. It names the first rule that the batch breaks, if any.
func (m *model) guard(e Editor, changes []Change) string {
	home, team := editorIn(e, scope.App()), teamOf(e)
	switch {
	case (e.Team == "") == (e.Channel == Channel{}):
		return "no editor"
	case !home.server && (!allows(m.decideParts(home, e.Needs)) || home.user.Banned || home.anonymous()):
		return "1"
	case slices.ContainsFunc(changes, func(c Change) bool { return !isInside(e, c) }):
		return "2"
	}
	next := m.with(changes)
	switch {
	case next == nil:
		return "malformed"
	case home.server:
		return ""
	}
	rank, edits := m.rank(home), m.editsTo(next)
	isAbove := func(r role.Name) bool { return rank > m.rankOf(team, r) && rank > next.rankOf(team, r) }
	was, is := m.rolesOf(team), next.rolesOf(team)
	for _, r := range slices.Concat(slices.Collect(maps.Keys(was)), slices.Collect(maps.Keys(is))) {
		if (m.knows(team, r) != next.knows(team, r) || was[r] != is[r]) && !isAbove(r) {
			return "3, a rank"
		}
	}
	for _, rule := range []struct {
		name     string
		isBroken func(edit) bool
	}{
		{"3, a modifier", func(d edit) bool { return !isAbove(d.role) }},
		{"4, the ceiling", func(d edit) bool { return team != "" && !m.isUnderCeiling(d.scope, d.id) }},
		{"4, not held", func(d edit) bool { return !m.mayHandOut(editorIn(e, d.scope), d.id) }},
		{"4, on a channel", func(d edit) bool {
			return d.gives && d.scope.IsChannelType() && slices.ContainsFunc(m.scopesOf(team), func(s scope.Scope) bool {
				return s.Base() == d.scope.Base() && !m.mayHandOut(editorIn(e, s), d.id)
			})
		}},
		{"4, without its team role", func(d edit) bool {
			own := parts{home.person, placeOf(AppResource{Team: team})}
			return d.gives && d.scope.IsApp() && slices.Contains(own.roles(), d.role) && !m.mayHandOut(own, d.id)
		}},
		{"5", func(d edit) bool {
			action, _ := m.actionOf(d.id)
			return action.OwnerOf == ownership.Channel && strings.Contains(string(d.id), "-owner") && rank < 50
		}},
	} {
		if slices.ContainsFunc(edits, rule.isBroken) {
			return rule.name
		}
	}
	return ""
}
