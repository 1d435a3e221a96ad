package admin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A level is what a cell of the dashboard shows: how far a role may go with an
// action. It stands for the action's four permission IDs.
type level string

const (
	levelNo        level = "no"
	levelOwn       level = "own"
	levelYes       level = "yes"
	levelAll       level = "all"
	levelOwnAll    level = "own_all"
	levelYesOwnAll level = "yes_own_all"
	levelInherit   level = "inherit" // a choice only, and never a result
)

// forms returns the forms to grant for a level.
func (l level) forms() []permission.Form {
	return map[level][]permission.Form{
		levelOwn: {permission.Owner}, levelYes: {permission.Plain}, levelAll: {permission.AnyTeam},
		levelOwnAll: {permission.OwnerAnyTeam}, levelYesOwnAll: {permission.Plain, permission.OwnerAnyTeam},
	}[l]
}

// includes reports whether the level allows all that f does.
func (l level) includes(f permission.Form) bool {
	return slices.ContainsFunc(l.forms(), func(wide permission.Form) bool {
		return wide.Covers(f&permission.Owner != 0, f&permission.AnyTeam == 0)
	})
}

func levelOf(r audit.Reach) level {
	switch {
	case r&audit.OthersElsewhere != 0:
		return levelAll
	case r&audit.Others != 0 && r&audit.OwnElsewhere != 0:
		return levelYesOwnAll
	case r&audit.Others != 0:
		return levelYes
	case r&audit.OwnElsewhere != 0:
		return levelOwnAll
	case r != 0:
		return levelOwn
	}
	return levelNo
}

// hasModifiers reports whether a scope follows another, and holds modifiers and not grants.
func hasModifiers(s scope.Scope) bool { return s.IsChannel() || s.Team() != "" }

// scopeRules is what a policy has written in one scope.
type scopeRules struct {
	scope     scope.Scope
	catalog   permission.Catalog
	written   map[roleAction][]grant.Modifier // a grant is written like the modifier that adds it
	inherited grant.Grants                    // nil in the operator's app and types
}

type roleAction struct {
	role   role.Name
	action permission.Action
}

// rulesIn reads a scope. With an error, it also returns rules in which nothing is written.
func rulesIn(p *chatperm.Policy, s scope.Scope) (scopeRules, error) {
	rules := scopeRules{scope: s, catalog: p.Catalog()}
	if !hasModifiers(s) {
		grants, err := p.Grants(s)
		rules.written = byAction(rules.catalog, grants)
		return rules, err
	}
	mods, err := p.Modifiers(s)
	if err != nil {
		return rules, err
	}
	followed := s.In("")
	if s.IsChannel() {
		followed = scope.ChannelType(s.Type()).In(s.Team())
	}
	rules.written = byAction(rules.catalog, mods)
	rules.inherited, err = p.Grants(followed)
	return rules, err
}

func byAction[T ~string](c permission.Catalog, lists map[role.Name][]T) map[roleAction][]grant.Modifier {
	written := map[roleAction][]grant.Modifier{}
	for name, list := range lists {
		for _, item := range slices.Sorted(slices.Values(list)) {
			p, _ := c.Permission(grant.Modifier(item).ID())
			at := roleAction{name, p.Action}
			written[at] = append(written[at], grant.Modifier(item))
		}
	}
	return written
}

// text returns what is written for one cell, and "" if nothing is.
func (s scopeRules) text(name role.Name, action permission.Action) string {
	var items []string
	for _, m := range s.written[roleAction{name, action}] {
		items = append(items, string(m))
	}
	return strings.Join(items, ", ")
}

// choices lists the levels that a cell of the scope can be set to.
func (s scopeRules) choices() []level {
	switch {
	case s.scope.Team() != "":
		return []level{levelInherit, levelNo, levelOwn, levelYes}
	case s.scope.IsChannel():
		return []level{levelInherit, levelNo, levelOwn, levelYes, levelAll, levelOwnAll, levelYesOwnAll}
	}
	return []level{levelNo, levelOwn, levelYes, levelAll, levelOwnAll, levelYesOwnAll}
}

// changesTo returns the fewest changes that set a cell to a level.
func (s scopeRules) changesTo(name role.Name, action permission.Action, to level) ([]chatperm.Change, error) {
	if _, known := s.catalog.Action(action); !known {
		return nil, fmt.Errorf("unknown action %.80q", action)
	}
	if !slices.Contains(s.choices(), to) {
		return nil, fmt.Errorf("%.80q is not a level here: use one of %q", to, s.choices())
	}
	forms := []permission.Form{permission.Plain, permission.Owner, permission.AnyTeam, permission.OwnerAnyTeam}
	if s.scope.Team() != "" {
		forms = forms[:2] // a team has no say in the others
	}
	inherits := func(f permission.Form) bool { return s.inherited.Has(name, action.ID(f)) }
	// Where there is nothing to revoke, No is written down all the same, so that it outlasts a later grant above.
	pinsNo := to == levelNo && hasModifiers(s.scope) && !slices.ContainsFunc(forms, inherits)

	var changes []chatperm.Change
	for _, f := range forms {
		id, written := action.ID(f), s.written[roleAction{name, action}]
		revoked := slices.Contains(written, grant.Revoke(id))
		added := slices.Contains(written, grant.Add(id)) && !revoked
		switch {
		case to == levelInherit:
			if added || revoked {
				changes = append(changes, chatperm.Inherit(s.scope, name, id))
			}
		case slices.Contains(to.forms(), f):
			if !added {
				changes = append(changes, chatperm.Grant(s.scope, name, id))
			}
		case to.includes(f) || revoked:
		case inherits(f) || pinsNo && f == permission.Plain || added && !hasModifiers(s.scope):
			changes = append(changes, chatperm.Revoke(s.scope, name, id))
		case added:
			changes = append(changes, chatperm.Inherit(s.scope, name, id))
		}
	}
	return changes, nil
}
