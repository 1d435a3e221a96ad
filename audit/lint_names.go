package audit

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// lintNames returns the findings about roles and restrictions, which have no scope.
func (l *linter) lintNames() []Finding {
	at, rules := &place{linter: l}, l.restricted.tables.Rules()
	var named table.Roles
	for _, s := range l.Scopes() {
		granted, modified := l.tables.Scope(s).Named()
		named |= granted | modified
	}
	for _, r := range rules {
		named |= l.tables.RoleSet(r.Except)
	}
	for _, name := range l.tables.RoleNames() {
		if !name.Builtin() && named&l.tables.Role(name) == 0 && l.Rank(name) == 0 {
			at.report(RuleUnusedRole, name, fmt.Sprintf("the role %s has no grant or modifier anywhere, so it allows nothing", name),
				"delete it, or grant it something", chatperm.DeleteRole(name))
		}
	}

	for i, r := range rules {
		// Of two that cover each other, the first stays.
		wider := slices.IndexFunc(rules, func(other restriction.Rule) bool {
			return other.Name != r.Name && l.covers(other, r) && (other.Name < r.Name || !l.covers(r, other))
		})
		switch {
		case !l.isReached(i):
			at.report(RuleIdleRestriction, "", fmt.Sprintf("the restriction %s denies nothing: no role that it binds is granted any of its actions in its scopes", r.Name),
				"delete it, or check its actions, scopes and exceptions", chatperm.DeleteRestriction(r.Name))
		case wider >= 0:
			at.report(RuleCoveredRestriction, "", fmt.Sprintf("the restriction %s denies nothing that %s does not", r.Name, rules[wider].Name),
				"delete it, unless it is there for its message", chatperm.DeleteRestriction(r.Name))
		}
	}
	return at.found
}

func subset[T comparable](some, all []T) bool {
	return !slices.ContainsFunc(some, func(item T) bool { return !slices.Contains(all, item) })
}

// covers reports whether wide applies wherever narrow does, as the policy grows too.
func (l *linter) covers(wide, narrow restriction.Rule) bool {
	missed := func(name permission.Action) bool {
		a, _ := l.tables.Action(name)
		return !slices.Contains(wide.Actions, name) && (!wide.Writes || a.StoppedBy()&table.Banned == 0)
	}
	facts := subset(wide.When, narrow.When) && subset(wide.Unless, narrow.Unless)
	scopes := len(wide.Scopes) == 0 || len(narrow.Scopes) > 0 && subset(narrow.Scopes, wide.Scopes)
	actions := (wide.Writes || !narrow.Writes) && !slices.ContainsFunc(narrow.Actions, missed)
	return facts && scopes && actions && subset(wide.Except, narrow.Except)
}

// isReached reports whether a role that a restriction binds may hold one of its actions.
func (l *linter) isReached(rule int) bool {
	t := l.restricted.tables
	for _, s := range l.Scopes() {
		for _, d := range l.Catalog().Actions() {
			q := probe{where: s, action: d}
			if asked, ok := onDisabledChannel()[d.Name]; ok {
				q = probe{where: s, action: asked, disabled: true}
			}
			if l.restricted.mayRestrict(q)&(1<<rule) == 0 {
				continue
			}
			a, _ := t.Action(d.Name)
			row := &t.Scope(s).Rows[a.Index()]
			granted, _ := row.Named()
			if d.Writes {
				granted &^= t.Role(role.Anonymous)
			}
			if (granted|row.Added)&^t.RoleSet(t.Rules()[rule].Except) != 0 {
				return true
			}
		}
	}
	return false
}

func banning() []permission.Action {
	return []permission.Action{permission.BanChannelMember, permission.BanUser}
}

// lintRanks reports roles whose bans would all be denied on a target. It waits
// for a rank to be set, which shows that the host asks about targets.
func (at *place) lintRanks(roles []role.Name, actions []permission.Action) {
	all := at.tables.RoleNames()
	if !slices.ContainsFunc(all, func(name role.Name) bool { return at.Rank(name) != builtin.Rank(name) }) {
		return
	}
	for _, name := range roles {
		if slices.ContainsFunc(all, func(other role.Name) bool { return table.Outranks(at.Rank(name), at.Rank(other)) }) {
			continue
		}
		var ids []permission.ID
		for _, action := range actions {
			ids = append(ids, at.held(at.where, name, action, at.reach(name, action)&Others)...)
		}
		if len(ids) > 0 {
			at.report(RuleOutranksNoOne, name, fmt.Sprintf("%s holds %s, but with rank %d it outranks no one", name, text.List(ids), at.Rank(name)),
				"take that away; or, to let it ban, give it a higher rank", chatperm.Revoke(at.scope, name, ids...))
		}
	}
}
