package chatperm

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/scope"
)

const (
	maxDescriptionLength = 500
	maxNamesInRule       = 1000 // more than a policy can have
)

func (b *batch) defineFact(name restriction.Fact, description string) {
	_, exists := b.Facts()[name]
	switch err := name.Validate(); {
	case err != nil:
		b.refuse(problemf(CodeInvalid, string(name), "%v", err))
	case !text.IsLine(description, maxDescriptionLength):
		b.refuse(problemf(CodeInvalid, string(name), "the description of fact %q must be one line of at most %d bytes", name, maxDescriptionLength))
	case !exists && len(b.Facts()) >= MaxFacts:
		b.refuse(problemf(CodeLimit, string(name), "no room for fact %q: a policy has at most %d", name, MaxFacts))
	default:
		facts := map[restriction.Fact]string{}
		maps.Copy(facts, b.Facts())
		facts[name] = description
		b.SetFacts(facts)
	}
}

func (b *batch) deleteFact(name restriction.Fact) {
	names := func(r restriction.Rule) bool { return slices.Contains(r.When, name) || slices.Contains(r.Unless, name) }
	if !b.refuse(cmp.Or(checkFact(&b.Tables, name), checkUnused("fact", name, b.rulesThat(names)))) {
		facts := maps.Clone(b.Facts())
		delete(facts, name)
		b.SetFacts(facts)
	}
}

// rulesThat lists, as places for [checkUnused], the restrictions that match.
func (b *batch) rulesThat(match func(restriction.Rule) bool) (places []string) {
	for _, r := range b.Rules() {
		if match(r) {
			places = append(places, fmt.Sprintf("the restriction %q", r.Name))
		}
	}
	return places
}

func (b *batch) rulesBut(name string) []restriction.Rule {
	return slices.DeleteFunc(slices.Clone(b.Rules()), func(r restriction.Rule) bool { return r.Name == name })
}

func (b *batch) setRestriction(rule *restriction.Rule) {
	if rule == nil {
		rule = new(restriction.Rule)
	}
	if len(rule.Actions)+len(rule.Spare)+len(rule.Only)+len(rule.When)+len(rule.Unless)+len(rule.Except)+len(rule.Scopes) > maxNamesInRule {
		b.refuse(problemf(CodeLimit, rule.Name, "restriction %.80q has more than %d names: remove the repeats", rule.Name, maxNamesInRule))
		return
	}
	r, before := tidy(*rule), len(b.problems)
	if err := r.Validate(); err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			b.refuse(problemf(CodeInvalid, r.Name, "%s", line))
		}
	}
	for _, problem := range b.checkRuleNames(r) {
		if problem != nil {
			problem.Message = fmt.Sprintf("in restriction %.80q: %s", r.Name, problem.Message)
			b.refuse(problem)
		}
	}
	others := b.rulesBut(r.Name)
	if len(others) >= MaxRestrictions {
		b.refuse(problemf(CodeLimit, r.Name, "no room for restriction %.80q: a policy has at most %d", r.Name, MaxRestrictions))
	}
	if len(b.problems) == before {
		b.SetRules(append(others, r))
	}
}

// tidy returns a copy whose lists are sorted and have no repeats.
func tidy(r restriction.Rule) restriction.Rule {
	r.Actions, r.When, r.Unless, r.Except = sortedSet(r.Actions), sortedSet(r.When), sortedSet(r.Unless), sortedSet(r.Except)
	r.Spare, r.Only = sortedSet(r.Spare), sortedSet(r.Only)
	r.Scopes = slices.Compact(slices.SortedFunc(slices.Values(r.Scopes), scope.Scope.Compare))
	return r
}

func sortedSet[S ~string](names []S) []S { return slices.Compact(slices.Sorted(slices.Values(names))) }

func (b *batch) checkRuleNames(r restriction.Rule) (problems []*Problem) {
	for _, name := range r.Actions {
		problems = append(problems, cmp.Or(checkAction(&b.Tables, name), b.checkRestrictable(name, r.Scopes)))
	}
	for _, name := range r.Spare {
		problems = append(problems, checkAction(&b.Tables, name))
	}
	for _, name := range slices.Concat(r.When, r.Unless) {
		problems = append(problems, checkFact(&b.Tables, name))
	}
	for _, name := range slices.Concat(r.Only, r.Except) {
		problems = append(problems, checkRole(&b.Tables, name))
	}
	for _, s := range r.Scopes {
		problems = append(problems, checkScope(&b.Tables, s.Base()))
	}
	return problems
}

// checkRestrictable refuses an action that no client could do in any of the scopes.
func (b *batch) checkRestrictable(name permission.Action, scopes []scope.Scope) *Problem {
	a, _ := b.Action(name)
	fits := func(s scope.Scope) bool { return a.Fits(table.LevelOf(s)) }
	switch {
	case a.StoppedBy()&table.ServerOnly != 0:
		return problemf(CodeInvalid, string(name), "only the server performs %s, and it is never restricted: remove the action", name)
	case len(scopes) > 0 && !slices.ContainsFunc(scopes, fits):
		d, _ := b.Catalog().Action(name)
		return problemf(CodeWrongLevel, string(name), "%s is never done in these scopes, but in %s: add that, or remove the action", name, homeOf(d.Level))
	}
	return nil
}

func (b *batch) deleteRestriction(name string) {
	others := b.rulesBut(name)
	if len(others) < len(b.Rules()) {
		b.SetRules(others)
		return
	}
	var names []string
	for _, r := range others {
		names = append(names, r.Name)
	}
	b.refuse(problemf(CodeUnknownRestriction, name, "unknown restriction %.80q", name).suggesting(suggest.Nearest(name, names), "there is nothing to delete"))
}
