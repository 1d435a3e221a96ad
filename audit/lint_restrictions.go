package audit

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
)

// lintRestrictions has at most one finding for each restriction, so that their fixes never collide.
func (at *place) lintRestrictions() {
	rules := at.tables.Rules()
	for i, r := range rules {
		wider := -1
		for j := range rules {
			// Of two that cover each other, the first stays.
			if isLaterTwin := j >= i && at.covers(i, j); at.covers(j, i) && !isLaterTwin {
				wider = j
				break
			}
		}
		isDenied := func(d permission.Definition) bool { return at.denies(i, d) && at.isGrantedUnder(r, d) }
		switch {
		case !slices.ContainsFunc(at.Catalog().Actions(), isDenied):
			at.report(RuleIdleRestriction, "", fmt.Sprintf("the restriction %s denies nothing: no role that it binds is granted any of its actions in its scopes", r.Name),
				"delete it, or check its actions, scopes and exceptions", chatperm.DeleteRestriction(r.Name))
		case wider >= 0:
			at.report(RuleCoveredRestriction, "", fmt.Sprintf("the restriction %s denies nothing that %s does not", r.Name, rules[wider].Name),
				"delete it, unless it is there for its message", chatperm.DeleteRestriction(r.Name))
		default:
			at.lintWaysRound(i)
		}
	}
}

// A wayRound is an action, and others by which a user who is denied it gets much the same.
type wayRound struct {
	denied permission.Action
	others []permission.Action
}

func waysRound() []wayRound {
	return []wayRound{
		{permission.ReadChannel, []permission.Action{permission.CreateMessage, permission.CreateReply, permission.UpdateMessage, permission.CreateCall, permission.JoinCall}},
		{permission.CreateMessage, []permission.Action{permission.CreateReply, permission.UpdateMessage}},
		{permission.UploadAttachment, []permission.Action{permission.CreateAttachment}},
	}
}

func (at *place) lintWaysRound(rule int) {
	t := at.tables
	r := t.Rules()[rule].Clone()
	isOpen := func(action permission.Action) bool {
		closes := func(other restriction.Rule) bool { return appliesWherever(other, r) }
		isMeant := slices.Contains(r.Spare, action)
		return !isMeant && !slices.ContainsFunc(t.RulesIn(t.Denying(table.Builtin(action))), closes) && at.isGrantedUnder(r, at.definition(action))
	}
	var denied, open []permission.Action
	for _, way := range waysRound() {
		others := slices.DeleteFunc(way.others, func(a permission.Action) bool { return !isOpen(a) })
		if len(others) > 0 && at.denies(rule, at.definition(way.denied)) {
			denied, open = append(denied, way.denied), union(open, others)
		}
	}
	if len(open) > 0 {
		r.Actions = append(r.Actions, open...)
		at.report(RulePartialRestriction, "", fmt.Sprintf("the restriction %s denies %s, but not %s", r.Name, text.List(denied), text.List(open)),
			"add "+text.List(open)+" to its actions", chatperm.SetRestriction(r))
	}
}

// denying returns the restrictions that may deny an action in some scope, in a request that raises those obstacles.
func (l *linter) denying(d permission.Definition, raised table.Obstacles) table.Restrictions {
	a, _ := l.tables.Action(d.Name)
	return l.tables.MayRestrict(&table.Scope{Restrictions: allRestrictions}, a, raised)
}

// denies reports whether a restriction may stop a request that needs the grants of an action.
func (l *linter) denies(rule int, d permission.Definition) bool {
	set := l.denying(d, 0)
	for _, way := range detours()[d.Name] {
		if way.state == table.Disabled {
			set |= l.denying(l.definition(way.asked), way.state)
		}
	}
	return set&(1<<rule) != 0
}

// covers reports whether one restriction denies all that another does, as the policy grows too.
func (l *linter) covers(wide, narrow int) bool {
	w, n := l.tables.Rules()[wide], l.tables.Rules()[narrow]
	coversLaterActions := w.All || !n.All && (w.Writes || !n.Writes)
	isMissed := func(d permission.Definition) bool {
		return slices.ContainsFunc([]table.Obstacles{0, table.Disabled, table.Frozen}, func(raised table.Obstacles) bool {
			set := l.denying(d, raised)
			return set&(1<<narrow) != 0 && set&(1<<wide) == 0
		})
	}
	return appliesWherever(w, n) && coversLaterActions && !slices.ContainsFunc(l.Catalog().Actions(), isMissed)
}

// appliesWherever reports whether wide's facts, roles and scopes are met whenever narrow's are.
func appliesWherever(wide, narrow restriction.Rule) bool {
	facts := subset(wide.When, narrow.When) && subset(wide.Unless, narrow.Unless)
	roles := subset(wide.Except, narrow.Except) && includes(wide.Only, narrow.Only)
	return facts && roles && includes(wide.Scopes, narrow.Scopes)
}

// includes is for lists that mean everything when they are empty.
func includes[T comparable](wide, narrow []T) bool {
	return len(wide) == 0 || len(narrow) > 0 && subset(narrow, wide)
}

// isGrantedUnder reports whether a role that r does not except may hold an action in r's scopes.
// Only makes no difference, since the holder of any role may have one of those roles too.
func (l *linter) isGrantedUnder(r restriction.Rule, d permission.Definition) bool {
	a, _ := l.tables.Action(d.Name)
	scopes := r.Scopes
	if len(scopes) == 0 {
		scopes = l.Scopes()
	}
	for _, s := range scopes {
		row := &l.tables.Scope(s).Rows[a.Index()]
		if granted, _ := row.Named(); (granted|row.Added|row.TeamsAdded)&^l.tables.RoleSet(r.Except) != 0 {
			return true
		}
	}
	return false
}
