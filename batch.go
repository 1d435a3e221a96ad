package chatperm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// With returns the policy that the changes lead to, at the next revision, and
// leaves p as it is. Each change sees those before it. If any is refused, the
// error is a [*ChangeError]. A batch that is empty but for [IfRevision] returns p.
//
// Only an [Authorizer] asks the host whether users hold a role to be deleted.
func (p *Policy) With(changes ...Change) (*Policy, error) { return p.with(changes, nil) }

// with is With for a caller who knows that users still hold some roles.
func (p *Policy) with(changes []Change, held []role.Name) (*Policy, error) {
	if problem := checkScope(&p.orEmpty().tables, scope.App()); problem != nil {
		return nil, &ChangeError{[]Problem{*problem}}
	}
	b := batch{Builder: table.Edit(&p.tables), revision: p.revision, tests: p.tests, held: held, testsSetAt: -1}
	edits := 0
	for i := range changes {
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
	b.Flush()
	b.checkTests()
	next := &Policy{tables: b.Tables, revision: p.revision + 1, tests: b.tests}
	// A half-applied batch would fail tests for no fault of theirs.
	if len(b.problems) == 0 {
		for _, f := range next.RunTests(next.tests...) {
			problem := problemf(CodeTestFailed, f.Test.Name, "%s", f)
			problem.Change, problem.Test = b.testsSetAt, f.Index
			b.refuse(problem)
		}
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
	problems   []Problem
	badIDs     map[badID]*Problem
}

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
	case OpGrant, OpRevoke:
		b.toggle(c.Scope, c.Role, c.IDs, c.Op == OpGrant)
	case OpSetModifiers:
		b.setModifiers(c.Scope, c.Modifiers)
	case OpDefineAction:
		b.defineAction(c.Action)
	case OpSetTests:
		b.testsSetAt = at
		b.setTests(c.Tests)
	case OpIfRevision:
		if c.Revision != b.revision {
			b.refuse(problemf(CodeConflict, fmt.Sprint(c.Revision),
				"the policy is at revision %d, not %d: read it again and retry", b.revision, c.Revision))
		}
	default:
		b.refuse(problemf(CodeInvalid, string(c.Op), "unknown kind of change %.80q: make changes with functions such as SetGrants", c.Op))
	}
}

// checkNew checks the name of a role or type that is to join those taken.
func checkNew[S ~string](what string, name S, malformed error, taken []S, builtins, limit int) *Problem {
	if malformed != nil {
		return problemf(CodeInvalid, string(name), "%v", malformed)
	}
	for _, other := range taken {
		if strings.EqualFold(string(name), string(other)) {
			return problemf(CodeExists, string(name), "%s %q already exists: choose a name that differs by more than letter case", what, other)
		}
	}
	if len(taken)-builtins >= limit {
		return problemf(CodeLimit, string(name), "no room for %s %q: a policy has at most %d custom ones", what, name, limit)
	}
	return nil
}

func (b *batch) createRole(name role.Name) {
	if !b.refuse(checkNew("role", name, name.Validate(), b.RoleNames(), len(builtin.Roles()), MaxCustomRoles)) {
		b.AddRole(name)
	}
}

func (b *batch) deleteRole(name role.Name) {
	if b.refuse(checkRole(&b.Tables, name)) {
		return
	}
	if name.Builtin() {
		b.refuse(problemf(CodeBuiltin, string(name), "role %q is built in and cannot be deleted: clear its grants instead", name))
		return
	}
	if slices.Contains(b.held, name) {
		b.refuse(problemf(CodeInUse, string(name), "role %q is still held by a user: give its users another role first", name))
	}
	if places := b.placesNaming(b.Role(name)); len(places) > 0 {
		b.refuse(problemf(CodeInUse, string(name), "role %q is still named in %s: remove it there first", name, strings.Join(places, ", ")))
		return
	}
	b.RemoveRole(name)
}

// placesNaming lists the scopes that name a role, and the first few channels of
// each type. It visits channels only if one of them does.
func (b *batch) placesNaming(roles table.Roles) []string {
	const shown = 5
	b.Flush()
	var places []string
	for _, s := range scopesOf(&b.Tables) {
		granted, modified := b.Scope(s).Named()
		if granted&roles != 0 {
			places = append(places, fmt.Sprintf("the grants of %q", s))
		}
		if modified&roles == 0 {
			continue
		}
		var ids []string
		for id, delta := range b.Scope(s).Channels {
			if delta.Names(roles) {
				ids = append(ids, id)
			}
		}
		slices.Sort(ids)
		for _, id := range ids[:min(shown, len(ids))] {
			places = append(places, fmt.Sprintf("the modifiers of %q", scope.Channel(s.Type(), id)))
		}
		if len(ids) > shown {
			places = append(places, fmt.Sprintf("%d more channels of %q", len(ids)-shown, s))
		}
	}
	return places
}

func checkIsType(s scope.Scope) *Problem {
	if s.IsChannelType() {
		return nil
	}
	return problemf(CodeInvalid, s.String(), "%.80q does not name a channel type", s)
}

func (b *batch) createType(s scope.Scope) {
	unfit := checkNew("channel type", s.Type(), s.Validate(), b.TypeNames(), len(builtin.ChannelTypes()), MaxChannelTypes)
	if !b.refuse(cmp.Or(checkIsType(s), unfit)) {
		b.AddType(s.Type())
		b.CopyGrants(s, defaultsOf(s))
	}
}

func (b *batch) deleteType(s scope.Scope) {
	switch {
	case b.refuse(cmp.Or(checkIsType(s), checkScope(&b.Tables, s))):
	case isBuiltinType(s.Type()):
		b.refuse(problemf(CodeBuiltin, s.Type(), "channel type %q is built in and cannot be deleted: clear its grants instead", s))
	default:
		b.RemoveType(s.Type())
	}
}

func (b *batch) defineAction(d *permission.Definition) {
	if d == nil {
		d = new(permission.Definition)
	}
	catalog, err := b.Catalog().With(*d)
	_, exists := b.Action(d.Name)
	switch {
	case exists:
		b.refuse(problemf(CodeExists, string(d.Name), "%v", err))
	case err != nil:
		b.refuse(problemf(CodeInvalid, string(d.Name), "%v", err))
	case len(catalog.Actions()) > len(permission.Builtin().Actions())+MaxCustomActions:
		b.refuse(problemf(CodeLimit, string(d.Name), "no room for action %q: a policy has at most %d custom actions", d.Name, MaxCustomActions))
	default:
		b.SetCatalog(catalog)
	}
}
