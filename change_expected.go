package chatperm

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func (b *batch) setTests(tests []Test) {
	if len(tests) > MaxTests {
		b.refuse(problemf(CodeLimit, "", "%d tests are too many: a policy carries at most %d", len(tests), MaxTests))
		return
	}
	b.tests = cloneTests(tests)
}

// checkTests refuses malformed tests, tests that the batch would make fail, and
// tests that could pass only because a name in them is misspelt or gone. A test
// that gives a reason is taken to mean such a name.
func (b *batch) checkTests(old, next *Policy) {
	for i := 0; i < len(b.tests) && !b.hasGivenUp(); i++ {
		t := b.tests[i]
		problems := []*Problem{b.checkTestForm(t)}
		if problems[0] == nil && t.Reason == "" {
			problems = append(b.checkTestNames(t.Request), b.checkTestMembers(t.Request))
		}
		for _, problem := range problems {
			if problem != nil {
				problem.Change, problem.Test, problem.Message = b.testsSetAt, i, t.label(i)+": "+problem.Message
				b.refuse(problem)
			}
		}
	}
	if len(b.problems) > 0 {
		return // a half-applied batch would fail tests for no fault of theirs
	}
	for _, f := range next.WithRevision(next.revision).RunTests(next.tests...) {
		failedBefore := b.testsSetAt < 0 && len(old.WithRevision(old.revision).RunTests(f.Test)) > 0
		if failedBefore || b.testsAreStored && f.isCorrected(&next.tables) || b.hasGivenUp() {
			continue
		}
		problem := problemf(CodeTestFailed, f.Test.Name, "%s", f)
		problem.Change, problem.Test = b.testsSetAt, f.Index
		b.refuse(problem)
	}
}

// checkTestMembers refuses a new test whose membership or target is misspelt.
func (b *batch) checkTestMembers(r Request) *Problem {
	if b.testsSetAt < 0 || b.testsAreStored {
		return nil
	}
	who, on := flattenSubject(r.Subject), flattenResource(r.Resource)
	if !on.valid() {
		return problemf(CodeInvalid, on.team, "the target's team is not its channel's: remove one")
	}
	if on.target != nil {
		if fault := describeTargetFault(&b.Tables, &on); fault != "" {
			return problemf(CodeInvalid, "", "%s", fault)
		}
	}
	if who.ChannelType != "" && who.ChannelType != on.channel.Type {
		return checkScope(&b.Tables, scope.ChannelType(who.ChannelType))
	}
	return nil
}

func (b *batch) checkTestForm(t Test) *Problem {
	if b.testsSetAt < 0 {
		return nil // an earlier batch has checked it
	}
	_, err := t.Request.toJSON()
	switch {
	case err != nil:
		return problemf(CodeInvalid, t.Name, "%v", err)
	case t.Request.Action == "":
		return problemf(CodeInvalid, t.Name, "it has no action")
	case !utf8.ValidString(t.Name):
		return problemf(CodeInvalid, t.Name, "its name is not valid UTF-8")
	case t.Reason != "" && !slices.Contains(reasons(), t.Reason):
		return problemf(CodeInvalid, string(t.Reason), "unknown reason %.80q", t.Reason).
			suggesting(string(suggest.Nearest(t.Reason, reasons())), "use one of "+strings.Trim(fmt.Sprint(reasons()), "[]"))
	}
	return nil
}

func (b *batch) checkTestNames(r Request) []*Problem {
	who, on := flattenSubject(r.Subject), flattenResource(r.Resource)
	target := flattenSubject(on.target)
	problems := []*Problem{checkAction(&b.Tables, r.Action)}
	if on.kind.InChannel() {
		problems = append(problems, checkScope(&b.Tables, scope.ChannelType(on.channel.Type)))
	}
	problems = slices.DeleteFunc(problems, func(p *Problem) bool { return p == nil })
	for _, name := range sortedSet(factsOf(r.Subject)) {
		if problem := checkFact(&b.Tables, name); problem != nil {
			if problems = append(problems, problem); len(problems) > maxProblems {
				return problems
			}
		}
	}
	for _, person := range []*flatSubject{&who, &target} {
		for team, name := range person.namedRoles {
			if problem := b.checkTestRole(team, name); problem != nil {
				if problems = append(problems, problem); len(problems) > maxProblems {
					return problems
				}
			}
		}
	}
	return problems
}

// checkTestRole refuses a near miss. A role that the policy simply lacks is a fair thing to test.
func (b *batch) checkTestRole(team string, name role.Name) *Problem {
	problem := checkRoleIn(&b.Tables, team, name)
	if name == "" || problem == nil || problem.Suggestion == "" {
		return nil
	}
	if b.testsSetAt < 0 {
		problem.Message = fmt.Sprintf("it names the role %.80q, which does not exist, and after this change that would pass for a misspelling of %q: "+
			"give the test a reason to show that the name is meant, or change the test", problem.Value, problem.Suggestion)
	}
	return problem
}

// namedRoles yields each role that the subject names, with its team if WithTeamRoles gave it.
func (who *flatSubject) namedRoles(yield func(team string, name role.Name) bool) {
	x := extrasOf(who.wrapped)
	for _, name := range slices.Concat(slices.Sorted(maps.Values(who.User.TeamRoles)), []role.Name{who.User.Role, who.Role}, sortedSet(x.roles)) {
		if !yield("", name) {
			return
		}
	}
	for _, team := range slices.Sorted(maps.Keys(x.teamRoles)) {
		for _, name := range sortedSet(x.teamRoles[team]) {
			if !yield(team, name) {
				return
			}
		}
	}
}
