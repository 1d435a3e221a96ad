package chatperm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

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
	names := func(r restriction.Rule) bool { return slices.Contains(r.Except, name) || slices.Contains(r.Only, name) }
	if !b.refuse(checkUnused("role", name, append(b.placesNaming(b.Role(name), table.ActionSet{}), b.rulesThat(names)...))) {
		b.RemoveRole(name)
	}
}

// placesNaming lists the scopes that name one of the roles or actions, and the
// first few channels and teams' scopes under each.
func (b *batch) placesNaming(roles table.Roles, actions table.ActionSet) (places []string) {
	const shown = 5
	b.Flush()
	for _, s := range b.Scopes() {
		granted, ids := b.Scope(s).Naming(roles, actions)
		if granted {
			places = append(places, fmt.Sprintf("the grants of %q", s))
		}
		for _, id := range ids[:min(shown, len(ids))] {
			places = append(places, fmt.Sprintf("the modifiers of %q", scope.Channel(s.Type(), id)))
		}
		if len(ids) > shown {
			places = append(places, fmt.Sprintf("%d more channels of %q", len(ids)-shown, s))
		}
		ofTeams := b.TeamsNaming(b.Scope(s), roles, actions)
		for _, in := range ofTeams[:min(shown, len(ofTeams))] {
			places = append(places, fmt.Sprintf("the modifiers of %q", in))
		}
		if len(ofTeams) > shown {
			places = append(places, fmt.Sprintf("%d more scopes of teams under %q", len(ofTeams)-shown, s))
		}
	}
	return places
}

func checkIsType(s scope.Scope) *Problem {
	if s.IsChannelType() && s.Team() == "" {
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
	names := func(r restriction.Rule) bool { return slices.Contains(r.Scopes, s) }
	switch {
	case b.refuse(cmp.Or(checkIsType(s), checkScope(&b.Tables, s))):
	case isBuiltinType(s.Type()):
		b.refuse(problemf(CodeBuiltin, s.Type(), "channel type %q is built in and cannot be deleted: clear its grants instead", s))
	case b.refuse(checkUnused("channel type", s.Type(), b.rulesThat(names))):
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

func (b *batch) deleteAction(name permission.Action) {
	_, isBuiltin := defaultPolicy().tables.Action(name)
	names := func(r restriction.Rule) bool {
		return slices.Contains(r.Actions, name) || slices.Contains(r.Spare, name)
	}
	switch {
	case b.refuse(checkAction(&b.Tables, name)):
	case isBuiltin:
		b.refuse(problemf(CodeBuiltin, string(name), "action %q is built in and cannot be deleted: restrict it instead", name))
	case b.refuse(checkUnused("action", name, append(b.placesNaming(0, b.SetOf(name)), b.rulesThat(names)...))):
	default:
		catalog := permission.Builtin()
		for _, d := range b.Catalog().Actions()[len(catalog.Actions()):] {
			if d.Name != name {
				catalog, _ = catalog.With(d) // which it took before
			}
		}
		b.SetCatalog(catalog)
	}
}
