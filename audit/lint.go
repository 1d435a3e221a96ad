package audit

import (
	"cmp"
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
	RulePartialRestriction Rule = "partial-restriction" // it denies an action, and not another that gets round it
	RuleAboveItsGiver      Rule = "above-its-giver"     // a role holds more than someone who may give it
	RuleCappedGrant        Rule = "capped-grant"        // a team adds what the role admin lacks, so it does not count
)

// Rules lists the rules.
func Rules() []Rule {
	return []Rule{
		RuleIdleRevoke, RuleBypassedRevoke, RuleStillReplies, RuleContradiction, RuleAnonymousWrite, RuleUploadOnly, RulePostOnly, RuleChannelRoleInApp,
		RuleOpenToNonMembers, RuleUnusedRole, RuleCrossesTeams, RuleAnyoneManages, RuleCoveredRestriction, RuleIdleRestriction, RuleOutranksNoOne,
		RulePartialRestriction, RuleAboveItsGiver, RuleCappedGrant,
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
	where := cmp.Or(f.Scope.String(), prefixed("the team ", f.Team))
	if where != "" {
		where += ": "
	}
	return fmt.Sprintf("%s%s [%s]", where, f.Message, f.Rule)
}

// Lint returns the findings of a policy, by scope. It reports only what the author
// brought about: a type is compared with its defaults, and modifiers with what they modify.
func Lint(p *chatperm.Policy) []Finding { return slices.AppendSeq([]Finding{}, LintSince(nil, p)) }

// LintSince yields the findings of after that before does not have, and all of
// them if before is nil. If one policy was derived from the other, it costs what changed.
func LintSince(before, after *chatperm.Policy) iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		old, now := newLinter(audit(before)), newLinter(audit(after))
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
			isSame := changes.SameRanks() && len(changes.Actions(s))+len(changes.Actions(scope.App())) == 0
			if !isSame && !yieldNew(old.lintScope(s), now.lintScope(s), s) {
				return
			}
		}
		var known, found []Finding
		for _, s := range after.Scopes() {
			for _, m := range changes.Affected(s, append(touchedIn(changes, s), leftByTeams(old.audited, now.audited, s)...)) {
				c := within(s, m.ID)
				known, found = old.lintModified(known[:0], c), now.lintModified(found[:0], c)
				if !yieldNew(known, found, c) {
					return
				}
			}
		}
		if !yieldNew(old.lintNames(), now.lintNames(), scope.Scope{}) {
			return
		}
		// The operator's modifiers for channels are not a team's to see or to fix.
		old, now = newLinter(old.withoutChannels()), newLinter(now.withoutChannels())
		for _, team := range teamsToLint(changes, now.tables) {
			for _, s := range now.tables.Team(team).Scopes() {
				known, found = old.lintModified(known[:0], s), now.lintModified(found[:0], s)
				if !yieldNew(known, found, s) {
					return
				}
			}
			if !yieldNew(old.lintTeamRoles(team), now.lintTeamRoles(team), scope.Scope{}) {
				return
			}
		}
	}
}

// touchedIn lists the actions for which the findings about modifiers may differ, because what they modify does.
func touchedIn(changes *table.Comparison, s scope.Scope) []permission.Action {
	if !changes.SameRanks() {
		return withRelated(append(changes.Actions(s), banning()...))
	}
	return withRelated(changes.Actions(s))
}

// leftByTeams lists the actions that teams no longer add for some role. A channel's revoke may now be idle.
func leftByTeams(old, now audited, s scope.Scope) (actions []permission.Action) {
	for _, d := range now.Catalog().Actions() {
		if was := old.addedByTeams(s, d.Name); len(was) > 0 && !subset(was, now.addedByTeams(s, d.Name)) {
			actions = append(actions, d.Name)
		}
	}
	return actions
}

// addedByTeams lists the operator's roles for which some team adds a form of an action, in s or its channels.
func (p audited) addedByTeams(s scope.Scope, action permission.Action) []role.Name {
	in := p.tables.Scope(s)
	if in == nil || in.Rows[p.action(action).Index()].TeamsAdded == 0 {
		return nil
	}
	added := in.Rows[p.action(action).Index()].TeamsAdded
	return filter(p.tables.RoleNames(), func(name role.Name) bool { return added&p.tables.Role(name) != 0 })
}

// teamsToLint lists by name the teams whose findings may differ.
func teamsToLint(changes *table.Comparison, t *table.Tables) (names []string) {
	for pair := range changes.Teams {
		names = append(names, pair.Name)
	}
	giversDiffer := !changes.SameRanks() || slices.Contains(changes.Actions(scope.App()), permission.UpdateUserRole)
	for _, s := range t.Scopes() {
		touched := t.SetOf(touchedIn(changes, s)...)
		if giversDiffer {
			touched = table.EveryAction()
		}
		for team := range t.TeamsModifying(t.Scope(s), touched) {
			names = append(names, team.Name())
		}
	}
	return union(names, nil)
}

func (p audited) withoutChannels() audited {
	rest := table.WithoutChannels(p.Policy)
	return audited{rest, table.Of(rest)}
}

// movedTo returns a copy of f. If f is about modifiers, the copy is about those in where.
func (f Finding) movedTo(where scope.Scope) Finding {
	if holdsModifiers(where) {
		f.Scope, f.Change.Scope, f.Team = where, where, where.Team()
		f.Change.IDs, f.Change.Grants = slices.Clone(f.Change.IDs), f.Change.Grants.Clone()
	}
	return f
}
