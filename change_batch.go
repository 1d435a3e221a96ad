package chatperm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// With returns the policy that the changes lead to, at the next revision, and
// leaves p as it is. Each change sees those before it. If any is refused, the
// error is a [*ChangeError]. A batch that is empty but for [IfRevision] returns p.
// If p is stale, so is the result.
//
// Only an [Authorizer] asks the host whether users hold a role to be deleted.
func (p *Policy) With(changes ...Change) (*Policy, error) { return p.with(changes, nil) }

// with is With for a caller who knows that users still hold some roles.
func (p *Policy) with(changes []Change, held []role.Name) (*Policy, error) {
	return (&batch{held: held}).run(p, changes)
}

func (b *batch) run(p *Policy, changes []Change) (*Policy, error) {
	if problem := checkScope(&p.orEmpty().tables, scope.App()); problem != nil {
		return nil, &ChangeError{[]Problem{*problem}}
	}
	b.Builder, b.revision, b.tests, b.testsSetAt = table.Edit(&p.tables), p.revision, p.tests, -1
	edits := 0
	for i := 0; i < len(changes) && !b.hasGivenUp(); i++ {
		first := len(b.problems)
		b.apply(i, &changes[i])
		found := b.problems[first:]
		for j := range found {
			found[j].Change = i
		}
		// Lists are visited in a map's order.
		slices.SortStableFunc(found, func(x, y Problem) int { return cmp.Compare(x.Role, y.Role) })
		if changes[i].Op != OpIfRevision {
			edits++
		}
	}
	b.closeScopes()
	b.Flush()
	next := newPolicy(b.Tables, p.revision+1, b.tests)
	b.checkTests(p, next)
	if b.hasGivenUp() {
		b.problems = append(b.problems[:maxProblems], *problemf(CodeLimit, "", "there are more problems than these %d: fix these first", maxProblems))
	}
	switch {
	case len(b.problems) > 0:
		return nil, &ChangeError{b.problems}
	case edits == 0:
		return p, nil
	}
	return next, nil
}

// A batch validates changes and hands the sound ones to a builder. It goes on
// after a problem in order to find the rest; the builder is then thrown away.
type batch struct {
	*table.Builder
	revision   uint64
	held       []role.Name
	tests      []Test
	testsSetAt int
	// testsAreStored says that an earlier release may have accepted the tests.
	testsAreStored bool
	problems       []Problem
	badIDs         map[badID]*Problem
	// open has large sets of modifiers that changes are editing one ID at a time. To
	// encode a set again for each change would cost the product of the two sizes.
	open map[scope.Scope]grant.Modifiers
}

// maxProblems bounds the time and memory that a batch full of nonsense takes to refuse.
const maxProblems = 100

func (b *batch) hasGivenUp() bool { return len(b.problems) > maxProblems }

// refuse records problem if it is not nil, and reports whether it was.
func (b *batch) refuse(problem *Problem) bool {
	if problem != nil {
		b.problems = append(b.problems, *problem)
	}
	return problem != nil
}

func (b *batch) apply(at int, c *Change) {
	if field := c.strayField(); field != "" {
		b.refuse(problemf(CodeInvalid, field, "a change of kind %.80q takes no %q: remove it", c.Op, field))
		return
	}
	if !keepsScopesOpen(c.Op) {
		b.closeScopes()
	}
	switch c.Op {
	case OpCreateRole:
		b.createRole(c.Role)
	case OpDeleteRole:
		b.deleteRole(c.Role)
	case OpCreateChannelType:
		b.createType(c.Scope)
	case OpDeleteChannelType:
		b.deleteType(c.Scope)
	case OpSetGrants:
		b.setGrants(c.Scope, c.Grants)
	case OpResetGrants:
		b.resetGrants(c.Scope)
	case OpGrant, OpRevoke, OpInherit:
		b.toggle(c.Op, c.Scope, grant.Grants{c.Role: c.IDs})
	case OpRevokeEach:
		b.toggle(OpRevoke, c.Scope, c.Grants)
	case OpSetModifiers:
		b.setModifiers(c.Scope, c.Modifiers)
	case OpDefineAction:
		b.defineAction(c.Action)
	case OpDeleteAction:
		b.deleteAction(permission.Action(c.Name))
	case OpDefineFact:
		b.defineFact(restriction.Fact(c.Name), c.Description)
	case OpDeleteFact:
		b.deleteFact(restriction.Fact(c.Name))
	case OpSetRestriction:
		b.setRestriction(c.Restriction)
	case OpDeleteRestriction:
		b.deleteRestriction(c.Name)
	case OpSetRank:
		b.setRank(c.Role, c.Rank)
	case OpSetTeamRole:
		b.setTeamRole(c.Team, c.Role, c.Rank)
	case OpDeleteTeamRole:
		b.deleteTeamRole(c.Team, c.Role)
	case OpDeleteTeam:
		b.deleteTeam(c.Team)
	case OpSetTests:
		b.testsSetAt = at
		b.setTests(c.Tests)
	case OpIfRevision:
		if c.Revision != b.revision {
			b.refuse(problemf(CodeConflict, fmt.Sprint(c.Revision),
				"the policy is at revision %d, not %d: read it again and retry", b.revision, c.Revision))
		}
	case opImpossible:
		b.refuse(problemf(CodeInvalid, string(c.Op), "no batch leads to that policy: %s", text.Printable(c.Description, maxDescriptionLength)))
	default:
		b.refuse(problemf(CodeInvalid, string(c.Op), "unknown kind of change %.80q: make changes with functions such as SetGrants", c.Op))
	}
}
