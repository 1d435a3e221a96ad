package audit

import (
	"fmt"
	"iter"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Rule names a kind of [Finding].
type Rule string

// The rules.
const (
	RuleIdleRevoke         Rule = "idle-revoke"         // a revoke changes nothing
	RuleBypassedRevoke     Rule = "bypassed-revoke"     // another role or form gets round a revoke
	RuleStillReplies       Rule = "still-replies"       // messages are revoked, and replies are not
	RuleContradiction      Rule = "contradiction"       // "x" stands beside "!x"
	RuleAnonymousWrite     Rule = "anonymous-write"     // anonymous is granted what it can never do
	RuleUploadOnly         Rule = "upload-only"         // a role uploads files, and cannot attach them
	RulePostOnly           Rule = "post-only"           // a role posts where it cannot read
	RuleChannelRoleInApp   Rule = "channel-role-in-app" // where it never counts
	RuleOpenToNonMembers   Rule = "open-to-non-members" // outsiders can read a type that was for members
	RuleUnusedRole         Rule = "unused-role"         // no grant or modifier names a custom role
	RuleCrossesTeams       Rule = "crosses-teams"       // a role that is not global is given an -any-team form
	RuleAnyoneManages      Rule = "anyone-manages"      // user or guest may delete, truncate or manage anyone's channel
	RuleCoveredRestriction Rule = "covered-restriction" // another denies all that it does
	RuleIdleRestriction    Rule = "idle-restriction"    // no grant reaches it
	RuleOutranksNoOne      Rule = "outranks-no-one"     // a role may ban, and has the lowest rank
)

// Rules lists the rules.
func Rules() []Rule {
	return []Rule{
		RuleIdleRevoke, RuleBypassedRevoke, RuleStillReplies, RuleContradiction, RuleAnonymousWrite, RuleUploadOnly, RulePostOnly, RuleChannelRoleInApp,
		RuleOpenToNonMembers, RuleUnusedRole, RuleCrossesTeams, RuleAnyoneManages, RuleCoveredRestriction, RuleIdleRestriction, RuleOutranksNoOne,
	}
}

// A Finding is something in a policy that is probably not what its author meant.
type Finding struct {
	Rule    Rule        `json:"rule"`
	Scope   scope.Scope `json:"scope,omitzero"`
	Role    role.Name   `json:"role"`
	Message string      `json:"message"`
	// Fix says what to do about it, and Change does that when applied to the
	// policy that was linted, alone or in one batch with the other findings'.
	// Change never gives anyone anything, though Fix may name a wider way out.
	Fix    string          `json:"fix"`
	Change chatperm.Change `json:"change"`
	// Team is set if the finding is about that team's own roles or modifiers.
	Team string `json:"team,omitempty"`
}

// String returns the finding as one line, without the fix.
func (f Finding) String() string {
	if f.Scope == (scope.Scope{}) {
		return fmt.Sprintf("%s [%s]", f.Message, f.Rule)
	}
	return fmt.Sprintf("%s: %s [%s]", f.Scope, f.Message, f.Rule)
}

// Lint returns the findings of a policy, by scope. It reports only what the
// author brought about: a type is compared with its defaults, and a channel with its type.
func Lint(p *chatperm.Policy) []Finding { return slices.AppendSeq([]Finding{}, LintSince(nil, p)) }

// LintSince yields the findings of after that before does not have, and all of
// them if before is nil. If one policy was derived from the other, it costs what changed.
func LintSince(before, after *chatperm.Policy) iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		old, now := newLinter(before), newLinter(after)
		yieldNew := func(known, found []Finding, where scope.Scope) bool {
			for _, f := range found {
				if !slices.ContainsFunc(known, func(k Finding) bool { return k.Message == f.Message }) && !yield(f.movedTo(where)) {
					return false
				}
			}
			return true
		}
		changes := table.Compare(old.tables, now.tables)
		for _, s := range after.Scopes() {
			if !yieldNew(old.lintScope(s), now.lintScope(s), s) {
				return
			}
		}
		var known, found []Finding
		for _, s := range after.Scopes() {
			actions := changes.Actions(s)
			if !changes.SameRanks() {
				actions = append(actions, banning()...)
			}
			for _, m := range changes.Affected(s, withRelated(actions)) {
				c := scope.Channel(s.Type(), m.ID)
				known, found = old.lintChannel(known[:0], c, m.Old), now.lintChannel(found[:0], c, m.New)
				if !yieldNew(known, found, c) {
					return
				}
			}
		}
		yieldNew(old.lintNames(), now.lintNames(), scope.Scope{})
	}
}

// movedTo returns a copy of f. If f is about a channel, the copy is about where.
func (f Finding) movedTo(where scope.Scope) Finding {
	if where.IsChannel() {
		f.Scope, f.Change.Scope = where, where
		f.Change.IDs, f.Change.Grants = slices.Clone(f.Change.IDs), f.Change.Grants.Clone()
	}
	return f
}

// A linter looks at grants as if nothing were restricted, since a restriction may
// be lifted by a fact.
type linter struct {
	audited
	restricted audited
	// What each way to modify some related actions comes to. Few channels have a way of their own.
	done  map[string][]Finding
	key   []byte
	pairs []compiledPair
}

type compiledPair struct {
	pair
	actions table.ActionSet
}

func newLinter(p *chatperm.Policy) *linter {
	a := audit(p)
	l := &linter{audited: a.unrestricted(), restricted: a, done: map[string][]Finding{}}
	for _, p := range pairs() {
		l.pairs = append(l.pairs, compiledPair{p, l.tables.SetOf(p.related()...)})
	}
	return l
}

// A place is the app, a type or a channel, beside what its author started from.
type place struct {
	*linter
	scope     scope.Scope
	where     scope.Scope // to ask at
	base      audited
	baseWhere scope.Scope
	found     []Finding
}

func (at *place) report(rule Rule, name role.Name, message, fix string, change chatperm.Change) {
	at.found = append(at.found, Finding{rule, at.scope, name, message, fix, change, ""})
}

func (at *place) reach(name role.Name, a permission.Action) Reach {
	return alone(at.where, at.definition(a), name).reach(at.audited)
}

func (at *place) baseReach(name role.Name, a permission.Action) Reach {
	return alone(at.baseWhere, at.definition(a), name).reach(at.base)
}

// held returns the permissions for an action that a role holds at a place, and
// that apply to any of reach.
func (p audited) held(where scope.Scope, name role.Name, action permission.Action, reach Reach) (ids []permission.ID) {
	a, _ := p.tables.Action(action)
	q := probe{where: where, action: p.definition(action)}
	for f, roles := range table.Resolve(p.Policy, q.subject(), q.resource(Others)).Holders(a) {
		if form := permission.Form(f); roles&p.tables.Role(name) != 0 && covered(form)&reach != 0 {
			ids = append(ids, p.tables.ID(a, form))
		}
	}
	return ids
}

// takingBack returns the change that takes away what the author added.
func (at *place) takingBack(name role.Name, ids []permission.ID) chatperm.Change {
	if at.scope.IsChannel() {
		return chatperm.Inherit(at.scope, name, ids...)
	}
	return chatperm.Revoke(at.scope, name, ids...)
}

func builtinAction(name permission.Action) permission.Definition {
	d, _ := permission.Builtin().Action(name)
	return d
}
