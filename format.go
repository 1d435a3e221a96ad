package chatperm

import (
	"slices"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

const newestFormat = 3

// Format returns the lowest version of the stored formats that holds p. Documents
// and stores record it, so that a release refuses a policy that it would misread.
//
//   - Format 1 has roles, channel types, actions, grants, modifiers and tests.
//   - Format 2 adds facts, restrictions, ranks and targets, and names with a
//     character that fails [unicode.IsPrint], such as the joiner in many emoji.
//   - Format 3 adds teams, extra roles, a restriction's All, Spare and Only, and
//     tests that pin a result which earlier releases got wrong.
//
// Format visits no channel and no team.
func (p *Policy) Format() int {
	p = p.orEmpty()
	t, format := &p.tables, 1
	isNewRole := func(name role.Name) bool { return !table.IsPrint(name) || p.Rank(name) != builtin.Rank(name) }
	isNewType := func(name string) bool { return !table.IsPrint(name) || t.Type(name).HasUnprintableID() }
	if len(t.Facts()) > 0 || slices.ContainsFunc(t.RoleNames(), isNewRole) || slices.ContainsFunc(t.TypeNames(), isNewType) {
		format = 2
	}
	for _, r := range t.Rules() {
		format = max(format, ruleFormat(&r))
	}
	return max(format, p.testsFormat())
}

// format returns the lowest format whose stores understand a valid change. The
// policy's format is not enough: a store that misreads a change does harm even if a
// later change of the batch takes it back.
func (c *Change) format() int {
	switch c.Op {
	case OpCreateRole, OpDeleteRole, OpCreateChannelType, OpDeleteChannelType, OpDefineAction, OpSetTests, OpIfRevision:
		return 1
	case OpSetGrants, OpResetGrants, OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpSetModifiers:
		return 1
	case OpDeleteAction, OpDefineFact, OpDeleteFact, OpDeleteRestriction, OpSetRank:
		return 2
	case OpSetRestriction:
		return ruleFormat(c.Restriction)
	}
	return 3
}

func ruleFormat(*restriction.Rule) int {
	return 2
}

func (p *Policy) testsFormat() int {
	format := 1
	for _, t := range p.tests {
		_, hasFacts := t.Request.Subject.(SubjectWithFacts)
		if _, hasTarget := t.Request.Resource.(Target); hasFacts || hasTarget {
			format = 2
		}
	}
	return format
}
