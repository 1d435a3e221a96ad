package chatperm

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A badID keys what a batch has already found out about a refused ID.
type badID struct {
	text  string
	level permission.Level
}

// checkList records the problems of one role's list, which may hold revokes
// only if it is a list of modifiers.
func checkList[T ~string](b *batch, s scope.Scope, name role.Name, list []T, modifiers bool) {
	if b.hasGivenUp() {
		return
	}
	if problem := checkRoleIn(&b.Tables, s.Team(), name); problem != nil {
		problem.Scope, problem.Role = s, name
		b.refuse(problem)
	}
	for _, item := range list {
		problem := b.checkItem(table.LevelOf(s), string(item))
		if problem == nil && !modifiers && grant.Modifier(item).Revokes() {
			problem = problemf(CodeInvalid, string(item), `%q is a modifier, which only a list of modifiers can hold: to take a permission away, leave it out or use Revoke`, item)
		}
		if problem == nil && s.Team() != "" {
			problem = b.checkStaysInTeam(grant.Modifier(item))
		}
		if problem != nil {
			placed := *problem
			placed.Scope, placed.Role = s, name
			if b.refuse(&placed); b.hasGivenUp() {
				return
			}
		}
	}
}

// checkStaysInTeam keeps a team from reaching another, and from locking out the operator's staff.
func (b *batch) checkStaysInTeam(m grant.Modifier) *Problem {
	a, form := b.Permission(m.ID())
	if form&permission.AnyTeam == 0 {
		return nil
	}
	narrower := strings.TrimSuffix(string(m), string(m.ID())) + string(b.ID(a, form&^permission.AnyTeam))
	return problemf(CodeWrongLevel, string(m), "%q reaches into every team, so a team's modifiers cannot name it", m.ID()).suggesting(narrower, "")
}

// hasModifiers reports whether s holds modifiers, and not grants.
func hasModifiers(s scope.Scope) bool { return s.IsChannel() || s.Team() != "" }

func (b *batch) checkItem(level permission.Level, text string) *Problem {
	id := grant.Modifier(text).ID()
	if b.Grantable(id, level) {
		return nil
	}
	key := badID{text, level}
	problem := b.badIDs[key]
	if problem == nil {
		problem = checkPermission(b.Catalog(), level, strings.TrimSuffix(text, string(id)), id)
		if b.badIDs == nil {
			b.badIDs = map[badID]*Problem{}
		}
		b.badIDs[key] = problem
	}
	return problem
}

func (b *batch) setGrants(s scope.Scope, grants grant.Grants) {
	before := len(b.problems)
	if hasModifiers(s) {
		b.refuse(problemf(CodeInvalid, s.String(), "%.330q is a channel or a team's scope, which has modifiers and not grants: use SetModifiers, Grant or Revoke", s))
		return
	}
	known := !b.refuse(checkScope(&b.Tables, s))
	for name, ids := range grants {
		checkList(b, s, name, ids, false)
		if known {
			b.Clear(s, b.Role(name))
		}
	}
	if len(b.problems) == before {
		for name, ids := range grants {
			b.Set(s, b.Role(name), ids, true)
		}
	}
}

func (b *batch) resetGrants(s scope.Scope) {
	switch {
	case b.refuse(checkScope(&b.Tables, s)):
	case hasModifiers(s):
		delete(b.open, s)
		b.SetModifiers(s, nil)
	default:
		b.CopyGrants(s, defaultsOf(s))
	}
}

// toggle grants, revokes or inherits single IDs, as op says.
func (b *batch) toggle(op Op, s scope.Scope, lists grant.Grants) {
	before := len(b.problems)
	if !b.refuse(checkScope(&b.Tables, s)) && op == OpInherit && !hasModifiers(s) {
		b.refuse(problemf(CodeInvalid, s.String(), "%.80q is not a channel, and only a channel or a team's scope inherits: use Grant or Revoke", s))
	}
	for name, ids := range lists {
		checkList(b, s, name, ids, false)
	}
	if len(b.problems) > before {
		return
	}
	if !hasModifiers(s) {
		for name, ids := range lists {
			b.Set(s, b.Role(name), ids, op == OpGrant)
		}
		return
	}
	mods, isOpen := b.open[s]
	if !isOpen {
		if s.Team() == "" {
			b.Flush() // a team's modifiers never wait
		}
		mods = b.ModifiersOf(s)
	}
	for name, ids := range lists {
		for _, id := range ids {
			mods[name] = toggled(mods[name], op, id)
		}
	}
	switch {
	case isOpen:
	case countItems(mods) < openFrom:
		b.SetModifiers(s, mods)
	case b.open == nil:
		b.open = map[scope.Scope]grant.Modifiers{s: mods}
	default:
		b.open[s] = mods
	}
}

// openFrom is the number of modifiers from which a scope stays in batch.open.
const openFrom = 32

// closeScopes hands the open scopes to the builder.
func (b *batch) closeScopes() {
	for s, mods := range b.open {
		b.SetModifiers(s, mods)
	}
	b.open = nil
}

// keepsScopesOpen reports whether a kind of change takes care of batch.open itself.
func keepsScopesOpen(op Op) bool {
	switch op {
	case OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpSetModifiers, OpResetGrants, OpSetTeamRole, OpDeleteTeamRole, OpIfRevision:
		return true
	}
	return false
}

// toggled returns a role's modifiers after op. One that was there keeps its place.
func toggled(list []grant.Modifier, op Op, id permission.ID) []grant.Modifier {
	var want grant.Modifier
	switch op {
	case OpGrant:
		want = grant.Add(id)
	case OpRevoke:
		want = grant.Revoke(id)
	}
	list = slices.DeleteFunc(list, func(m grant.Modifier) bool { return m.ID() == id && m != want })
	if want != "" && !slices.Contains(list, want) {
		list = append(list, want)
	}
	return list
}

func (b *batch) setModifiers(s scope.Scope, mods grant.Modifiers) {
	before := len(b.problems)
	if s != (scope.Scope{}) && !hasModifiers(s) {
		b.refuse(problemf(CodeInvalid, s.String(), "%.80q is not a channel, and only a channel or a team's scope has modifiers: use SetGrants, Grant or Revoke", s))
		return
	}
	b.refuse(checkScope(&b.Tables, s))
	for name, list := range mods {
		checkList(b, s, name, list, true)
	}
	if len(b.problems) == before {
		delete(b.open, s)
		b.SetModifiers(s, mods)
	}
}
