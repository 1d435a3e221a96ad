package chatperm

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// ValidateUser reports whether the host may store u: it has an ID, and its
// role and team roles exist and are not built-in channel roles. The error joins
// a [Problem] for each fault.
func (p *Policy) ValidateUser(u User) error {
	t := &p.orEmpty().tables
	problems := []*Problem{checkAssignable(t, u.roleIn(""), role.UserLevel)}
	if u.ID == "" && u.Role != role.Anonymous {
		problems = append(problems, problemf(CodeInvalid, "", "the user has no ID: only an anonymous user may lack one"))
	}
	if slices.Contains(u.Teams, "") {
		problems = append(problems, problemf(CodeInvalid, "", "one of the user's teams has no name: remove it"))
	}
	for _, team := range slices.Sorted(maps.Keys(u.TeamRoles)) {
		problems = append(problems, checkAssignable(t, u.TeamRoles[team], role.UserLevel))
		if !slices.Contains(u.Teams, team) {
			problems = append(problems, problemf(CodeInvalid, team, "the user has a role in team %.80q but is not in it: add the team or drop the role", team))
		}
	}
	return joinProblems(problems...)
}

// ValidateMember reports whether the host may store m: its user is valid, its
// channel's type exists, and its role exists and is not a built-in user role.
// The error is as for [Policy.ValidateUser].
func (p *Policy) ValidateMember(m Member) error {
	t := &p.orEmpty().tables
	// Any ID but the empty one will do: the rules for IDs bind modifiers alone.
	where := scope.ChannelType(m.ChannelType)
	if m.ChannelID == "" {
		where = scope.Channel(m.ChannelType, "")
	}
	return errors.Join(p.ValidateUser(m.User), joinProblems(
		checkScope(t, where),
		checkAssignable(t, m.role(), role.ChannelLevel)))
}

func checkAssignable(t *table.Tables, name role.Name, level role.Level) *Problem {
	return checkAssignableIn(t, "", name, level)
}

// checkAssignableIn also takes one of a team's own roles, if there is a team.
func checkAssignableIn(t *table.Tables, team string, name role.Name, level role.Level) *Problem {
	var misfit *Problem
	if !name.Fits(level) {
		misfit = problemf(CodeWrongLevel, string(name), "role %q is a %s role: assign a %s role or a custom one", name, name.Level(), level)
	}
	return cmp.Or(checkRoleIn(t, team, name), misfit)
}

func joinProblems(problems ...*Problem) error {
	var errs []error
	for _, p := range problems {
		if p != nil {
			errs = append(errs, *p)
		}
	}
	return errors.Join(errs...)
}
