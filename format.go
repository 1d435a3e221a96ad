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
	if t.NumTeams() > 0 {
		return 3
	}
	isNewRole := func(name role.Name) bool { return !table.IsPrint(name) || p.Rank(name) != builtin.Rank(name) }
	isNewType := func(name string) bool { return !table.IsPrint(name) || t.Type(name).HasUnprintableID() }
	if len(t.Facts()) > 0 || slices.ContainsFunc(t.RoleNames(), isNewRole) || slices.ContainsFunc(t.TypeNames(), isNewType) {
		format = 2
	}
	for _, r := range t.Rules() {
		format = max(format, ruleFormat(&r))
	}
	if format = max(format, testsFormat(p.tests)); format == 2 && p.failsUncorrected() {
		return 3
	}
	return format
}

// format returns the lowest format whose stores understand a valid change. The
// policy's format is not enough: a store that misreads a change does harm even if a
// later change of the batch takes it back.
func (c *Change) format() int {
	if c.Scope.Team() != "" {
		return 3
	}
	switch c.Op {
	case OpCreateRole, OpDeleteRole, OpCreateChannelType, OpDeleteChannelType, OpDefineAction, OpIfRevision:
		return 1
	case OpSetGrants, OpResetGrants, OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpSetModifiers:
		return 1
	case OpDeleteAction, OpDefineFact, OpDeleteFact, OpDeleteRestriction, OpSetRank:
		return 2
	case OpSetRestriction:
		return ruleFormat(c.Restriction)
	case OpSetTests:
		return testsFormat(c.Tests)
	}
	return 3
}

func ruleFormat(r *restriction.Rule) int {
	if r.All || len(r.Spare)+len(r.Only) > 0 {
		return 3
	}
	return 2
}

// testsFormat goes by the keys that the tests have in JSON.
func testsFormat(tests []Test) int {
	hasExtraRoles := func(s Subject) bool {
		x := extrasOf(s)
		return len(x.roles)+len(x.teamRoles) > 0
	}
	format := 1
	for _, t := range tests {
		who, on := t.Request.Subject, flattenResource(t.Request.Resource)
		switch {
		case hasExtraRoles(who), on.target != nil && (on.team != "" || hasExtraRoles(on.target)):
			return 3
		case on.target != nil, len(factsOf(who)) > 0:
			format = 2
		}
	}
	return format
}

// failsUncorrected reports whether a release of format 2 would fail one of p's
// tests, and so take the store for damaged.
func (p *Policy) failsUncorrected() bool {
	var tests []Test
	for _, t := range p.tests {
		if target, ok := t.Request.Resource.(Target); ok {
			t.Request.Resource = p.uncorrected(target)
			tests = append(tests, t)
		}
	}
	return len(tests) > 0 && len(p.WithRevision(0).RunTests(tests...)) > 0
}

// uncorrected returns a target less what those releases passed over: roles that
// are misspelt or of the wrong level, a membership of another channel, and team
// roles across the app.
func (p *Policy) uncorrected(t Target) Target {
	orUnknown := func(name role.Name, level role.Level) role.Name {
		if (target{}).checking(&p.tables, name, level).oddRole != "" {
			return role.OfTeam("unknown")
		}
		return name
	}
	who := flattenSubject(t.Who)
	u := who.User
	u.Role, u.TeamRoles = orUnknown(u.Role, role.UserLevel), nil
	if team := t.Channel.Team; team != "" {
		u.TeamRoles = map[string]role.Name{team: orUnknown(who.User.TeamRoles[team], role.UserLevel)}
	}
	t.Who = t.Channel.MemberIf(who.belongsTo(&t.Channel), u, orUnknown(who.Role, role.ChannelLevel))
	return t
}
