package chatperm

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// The limits of a policy. A change that would pass one is refused.
const (
	MaxCustomRoles   = table.MaxCustomRoles
	MaxChannelTypes  = 256 // besides the built-in ones
	MaxCustomActions = 128
	MaxFacts         = 64
	MaxRestrictions  = 64
	MaxTests         = 10_000
	MaxTeamRoles     = table.MaxTeamRoles // for each team
)

// A Change is one edit of a policy. It is plain data that survives a round trip
// through JSON. Make one with the function that its Op is named after; those
// functions copy their arguments. Fields that the Op does not use must be zero.
type Change struct {
	Op        Op                     `json:"op"`
	Scope     scope.Scope            `json:"scope,omitzero"`
	Role      role.Name              `json:"role,omitempty"`
	IDs       []permission.ID        `json:"ids,omitempty"`
	Grants    grant.Grants           `json:"grants,omitempty"`
	Modifiers grant.Modifiers        `json:"modifiers,omitempty"`
	Action    *permission.Definition `json:"action,omitempty"`
	Tests     []Test                 `json:"tests,omitempty"`
	Revision  uint64                 `json:"revision,omitempty"`

	Name        string            `json:"name,omitempty"` // of an action, fact or restriction
	Description string            `json:"description,omitempty"`
	Restriction *restriction.Rule `json:"restriction,omitempty"`
	Rank        int               `json:"rank,omitempty"`
	Team        string            `json:"team,omitempty"` // of a team's role, or the one to delete; a team's modifiers have theirs in Scope
}

// An Op is a kind of [Change].
type Op string

// The kinds of change, with the fields that each uses.
const (
	OpCreateRole        Op = "create_role"         // Role
	OpDeleteRole        Op = "delete_role"         // Role
	OpCreateChannelType Op = "create_channel_type" // Scope
	OpDeleteChannelType Op = "delete_channel_type" // Scope
	OpSetGrants         Op = "set_grants"          // Scope, Grants
	OpResetGrants       Op = "reset_grants"        // Scope
	OpGrant             Op = "grant"               // Scope, Role, IDs
	OpRevoke            Op = "revoke"              // Scope, Role, IDs
	OpRevokeEach        Op = "revoke_each"         // Scope, Grants
	OpInherit           Op = "inherit"             // Scope, Role, IDs
	OpSetModifiers      Op = "set_modifiers"       // Scope, Modifiers
	OpDefineAction      Op = "define_action"       // Action
	OpDeleteAction      Op = "delete_action"       // Name
	OpDefineFact        Op = "define_fact"         // Name, Description
	OpDeleteFact        Op = "delete_fact"         // Name
	OpSetRestriction    Op = "set_restriction"     // Restriction
	OpDeleteRestriction Op = "delete_restriction"  // Name
	OpSetRank           Op = "set_rank"            // Role, Rank
	OpSetTeamRole       Op = "set_team_role"       // Team, Role, Rank
	OpDeleteTeamRole    Op = "delete_team_role"    // Team, Role
	OpDeleteTeam        Op = "delete_team"         // Team
	OpSetTests          Op = "set_tests"           // Tests
	OpIfRevision        Op = "if_revision"         // Revision
)

// CreateRole adds a custom role without grants. Its name must pass
// [role.Name.Validate] and be unique, ignoring case.
func CreateRole(name role.Name) Change { return Change{Op: OpCreateRole, Role: name} }

// DeleteRole removes a custom role that no grant, modifier or restriction names
// and, by [RoleInUse], no user holds. Its rank goes with it. Members who hold it
// are left with their user role.
func DeleteRole(name role.Name) Change { return Change{Op: OpDeleteRole, Role: name} }

// CreateChannelType adds a type with the default grants of "messaging". Its
// name must pass [scope.Scope.Validate] and be unique, ignoring case.
func CreateChannelType(name string) Change {
	return Change{Op: OpCreateChannelType, Scope: scope.ChannelType(name)}
}

// DeleteChannelType removes a custom type with its channels' modifiers, and every
// team's modifiers for it, unless a restriction names it.
func DeleteChannelType(name string) Change {
	return Change{Op: OpDeleteChannelType, Scope: scope.ChannelType(name)}
}

// SetGrants replaces the lists of the roles in g, in the app or a channel type,
// and leaves the other roles. An empty list clears a role.
func SetGrants(s scope.Scope, g grant.Grants) Change {
	return Change{Op: OpSetGrants, Scope: s, Grants: g.Clone()}
}

// ResetGrants returns the app or a type to its default grants, which leaves
// custom roles nothing there. On a channel, or in a team's scope, it removes the modifiers.
func ResetGrants(s scope.Scope) Change { return Change{Op: OpResetGrants, Scope: s} }

// Grant makes r hold ids in any scope. On a channel, or in a team's scope, it writes
// the modifier "id" in place of any "!id".
//
// A team's modifiers cannot name an any-team ID. They add an ID only while the
// operator's grants there give admin that ID or a wider one.
func Grant(s scope.Scope, r role.Name, ids ...permission.ID) Change {
	return Change{Op: OpGrant, Scope: s, Role: r, IDs: slices.Clone(ids)}
}

// Revoke takes exactly ids from r in any scope. On a channel, or in a team's scope, it writes the
// modifier "!id" in place of any "id".
func Revoke(s scope.Scope, r role.Name, ids ...permission.ID) Change {
	return Change{Op: OpRevoke, Scope: s, Role: r, IDs: slices.Clone(ids)}
}

// RevokeEach is [Revoke] for several roles, as one change.
func RevokeEach(s scope.Scope, g grant.Grants) Change {
	return Change{Op: OpRevokeEach, Scope: s, Grants: g.Clone()}
}

// Inherit drops the modifiers "id" and "!id" of r on a channel, or in a team's scope,
// so that the layers below decide those.
func Inherit(s scope.Scope, r role.Name, ids ...permission.ID) Change {
	return Change{Op: OpInherit, Scope: s, Role: r, IDs: slices.Clone(ids)}
}

// SetModifiers replaces all the modifiers of a channel, or of one of a team's
// scopes. With none, the policy forgets that scope.
func SetModifiers(s scope.Scope, m grant.Modifiers) Change {
	return Change{Op: OpSetModifiers, Scope: s, Modifiers: m.Clone()}
}

// DefineAction adds an action of the host's own, with its four permissions. No
// role holds them until they are granted. Unless d.Writes is set, neither a ban nor
// a timeout stops the action.
func DefineAction(d permission.Definition) Change { return Change{Op: OpDefineAction, Action: &d} }

// DeleteAction removes an action of the host's own that no grant, modifier or restriction names.
func DeleteAction(name permission.Action) Change {
	return Change{Op: OpDeleteAction, Name: string(name)}
}

// DefineFact lets requests be [Given] a fact, or rewrites its description, which
// is one line of at most 500 bytes. It may be repeated at every start-up.
func DefineFact(name restriction.Fact, description string) Change {
	return Change{Op: OpDefineFact, Name: string(name), Description: description}
}

// DeleteFact removes a fact that no restriction names. A client's request that is
// still given it is then invalid.
func DeleteFact(name restriction.Fact) Change { return Change{Op: OpDeleteFact, Name: string(name)} }

// SetRestriction adds a restriction, or replaces the one of that name. Every name
// in it must be known, and it must be able to apply.
func SetRestriction(r restriction.Rule) Change {
	r = r.Clone()
	return Change{Op: OpSetRestriction, Restriction: &r}
}

// DeleteRestriction removes a restriction.
func DeleteRestriction(name string) Change { return Change{Op: OpDeleteRestriction, Name: name} }

// SetRank gives a role a rank from 0 to 100, in place of that of [builtin.Rank].
// Ranks count only on a [Target], and in [Policy.CheckAssign].
func SetRank(r role.Name, rank int) Change { return Change{Op: OpSetRank, Role: r, Rank: rank} }

// SetTests replaces the tests that the policy carries. This batch and every
// later one is refused if it would leave one of them failing.
func SetTests(tests ...Test) Change { return Change{Op: OpSetTests, Tests: cloneTests(tests)} }

// IfRevision makes its batch apply only to that revision of the policy.
// Otherwise the error matches [ErrConflict].
func IfRevision(revision uint64) Change { return Change{Op: OpIfRevision, Revision: revision} }

// String describes the change in one line, for a log.
func (c Change) String() string {
	parts := []string{strings.ReplaceAll(string(c.Op), "_", " ")}
	if c.Op == OpIfRevision {
		return fmt.Sprint(parts[0], " ", c.Revision)
	}
	add := func(present bool, format string, args ...any) {
		if present {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(c.Scope != scope.Scope{}, "%q", c.Scope)
	add(c.Team != "", "%q", c.Team)
	add(c.Role != "", "%q", c.Role)
	add(len(c.IDs) > 0, "%q", c.IDs)
	for _, name := range slices.Sorted(maps.Keys(c.Grants)) {
		add(true, "%q=%q", name, c.Grants[name])
	}
	for _, name := range slices.Sorted(maps.Keys(c.Modifiers)) {
		add(true, "%q=%q", name, c.Modifiers[name])
	}
	if c.Action != nil {
		add(true, "%q", c.Action.Name)
	}
	add(c.Name != "", "%q", c.Name)
	add(c.Restriction != nil, "%v", c.Restriction)
	add(c.Op == OpSetRank || c.Op == OpSetTeamRole, "%d", c.Rank)
	add(c.Op == OpSetTests, "(%d)", len(c.Tests))
	return strings.Join(parts, " ")
}

// strayField names a field that is set although c's Op does not use it. Such a
// change was built by hand, and would not do what its author meant.
func (c *Change) strayField() string {
	is := func(ops ...Op) bool { return slices.Contains(ops, c.Op) }
	switch {
	case c.Scope != scope.Scope{} && is(OpCreateRole, OpDeleteRole, OpDefineAction, OpDeleteAction, OpDefineFact, OpDeleteFact,
		OpSetRestriction, OpDeleteRestriction, OpSetRank, OpSetTeamRole, OpDeleteTeamRole, OpDeleteTeam, OpSetTests, OpIfRevision):
		return "scope"
	case c.Role != "" && !is(OpCreateRole, OpDeleteRole, OpGrant, OpRevoke, OpInherit, OpSetRank, OpSetTeamRole, OpDeleteTeamRole):
		return "role"
	case len(c.IDs) > 0 && !is(OpGrant, OpRevoke, OpInherit):
		return "ids"
	case len(c.Grants) > 0 && !is(OpSetGrants, OpRevokeEach):
		return "grants"
	case len(c.Modifiers) > 0 && !is(OpSetModifiers):
		return "modifiers"
	case c.Action != nil && !is(OpDefineAction):
		return "action"
	case len(c.Tests) > 0 && !is(OpSetTests):
		return "tests"
	case c.Revision != 0 && !is(OpIfRevision):
		return "revision"
	case c.Name != "" && !is(OpDeleteAction, OpDefineFact, OpDeleteFact, OpDeleteRestriction):
		return "name"
	case c.Description != "" && !is(OpDefineFact, opImpossible):
		return "description"
	case c.Restriction != nil && !is(OpSetRestriction):
		return "restriction"
	case c.Rank != 0 && !is(OpSetRank, OpSetTeamRole):
		return "rank"
	case c.Team != "" && !is(OpSetTeamRole, OpDeleteTeamRole, OpDeleteTeam):
		return "team"
	}
	return ""
}
