package chatperm

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Policy is a snapshot of roles, channel types, grants, modifiers, restrictions
// and ranks, and of each team's own rules. It is immutable and safe for concurrent use, and what its methods return is the
// caller's own.
//
// A nil or zero Policy is empty and denies everything, even the server.
type Policy struct {
	tables   table.Tables
	revision uint64
	tests    []Test
	handle
}

type handle = table.Handle

func newPolicy(t table.Tables, revision uint64, tests []Test) *Policy {
	p := &Policy{tables: t, revision: revision, tests: tests}
	p.handle = table.HandleOf(&p.tables, root{})
	return p
}

// root does for package table what takes this package's types.
type root struct{}

func (root) PolicyOf(t table.Tables) any { return newPolicy(t, 0, nil) }

func (root) Edits(p, q any) any {
	_, edits := p.(*Policy).editsTo(q.(*Policy))
	return edits
}

func (root) Resolve(t *table.Tables, subject, resource any) table.Standing {
	s, _ := subject.(Subject)
	r, _ := resource.(Resource)
	who, on := flattenSubject(s), flattenResource(r)
	layers := on.layers(t)
	return who.resolve(&layers, &on)
}

// asStale returns a copy of p that denies every client.
func (p *Policy) asStale() *Policy {
	stale := newPolicy(p.tables, p.revision, p.tests)
	stale.tables.Raised |= table.Stale
	return stale
}

var defaultPolicy = sync.OnceValue(func() *Policy {
	b := table.New(permission.Builtin())
	for _, name := range builtin.Roles() {
		b.AddRole(name)
		b.SetRank(name, builtin.Rank(name))
	}
	for _, name := range builtin.ChannelTypes() {
		b.AddType(name)
	}
	for _, s := range b.Scopes() {
		for name, ids := range builtin.Grants(s) {
			b.Set(s, b.Role(name), ids, true)
		}
	}
	b.Flush()
	return newPolicy(b.Tables, 0, nil)
})

// DefaultPolicy returns the built-in roles and channel types with their
// default grants, at revision 0.
func DefaultPolicy() *Policy {
	p := *defaultPolicy()
	return &p
}

// defaultsOf returns the default grants of the app or a type. Built-in roles
// and actions have the same numbers in every policy, so any can use them.
func defaultsOf(s scope.Scope) *table.Scope {
	t := &defaultPolicy().tables
	return cmp.Or(t.Scope(s), t.Type(builtin.Messaging))
}

func (p *Policy) orEmpty() *Policy {
	if p == nil {
		return new(Policy)
	}
	return p
}

// Revision counts the batches of changes that led to p.
func (p *Policy) Revision() uint64 { return p.orEmpty().revision }

// WithRevision returns the same rules under another revision. It is for stores,
// which rebuild a policy and then give it the number it was saved with. The
// result is never stale.
func (p *Policy) WithRevision(revision uint64) *Policy {
	p = p.orEmpty()
	fresh := newPolicy(p.tables, revision, p.tests)
	fresh.tables.Raised = 0
	return fresh
}

// Catalog returns the actions and permissions, the host's own included.
func (p *Policy) Catalog() permission.Catalog { return p.orEmpty().tables.Catalog() }

// ChannelTypes lists the channel types by name.
func (p *Policy) ChannelTypes() []string { return p.orEmpty().tables.TypeNames() }

// Scopes lists the scopes that have grants of their own: the app, then each
// channel type.
func (p *Policy) Scopes() []scope.Scope { return p.orEmpty().tables.Scopes() }

// A RoleInfo describes a role of a policy.
type RoleInfo struct {
	Name   role.Name `json:"name"`
	Custom bool      `json:"custom"`
	// Scopes lists those of [Policy.Scopes] in which the role has grants.
	Scopes []scope.Scope `json:"scopes"`
}

// Roles lists the built-in roles, then the custom ones by name.
func (p *Policy) Roles() []RoleInfo {
	t := &p.orEmpty().tables
	var roles []RoleInfo
	for _, name := range t.RoleNames() {
		roles = append(roles, RoleInfo{name, !name.Builtin(), []scope.Scope{}})
	}
	for _, s := range t.Scopes() {
		granted, _ := t.Scope(s).Named()
		for i, r := range roles {
			if granted&t.Role(r.Name) != 0 {
				roles[i].Scopes = append(roles[i].Scopes, s)
			}
		}
	}
	return roles
}

// Facts returns the description of each fact that requests may be [Given].
func (p *Policy) Facts() map[restriction.Fact]string { return maps.Clone(p.orEmpty().tables.Facts()) }

// Restrictions lists the restrictions by name, each with its lists sorted.
func (p *Policy) Restrictions() []restriction.Rule {
	return p.orEmpty().tables.RulesIn(^table.Restrictions(0))
}

// Grants returns a sorted list, empty or not, for every role in a scope. For a
// channel, or a team's scope, these are the grants as they work out under all the
// modifiers that count there. In a team's scope the team's own roles are listed too.
// The error, if the scope is unknown or malformed, is a [Problem].
func (p *Policy) Grants(s scope.Scope) (grant.Grants, error) {
	t := &p.orEmpty().tables
	if problem := checkScope(t, s); problem != nil {
		return nil, *problem
	}
	return t.LayersOf(s).Grants(), nil
}

// Modifiers returns those of a channel, or of one of a team's scopes, as they were
// written, less repeats and empty lists. Other scopes have none. The error is as for [Policy.Grants].
func (p *Policy) Modifiers(s scope.Scope) (grant.Modifiers, error) {
	t := &p.orEmpty().tables
	if problem := checkScope(t, s); problem != nil {
		return nil, *problem
	}
	return t.ModifiersOf(s), nil
}

// ModifiedChannels yields the channels that have modifiers of the operator's, by
// type and ID. For a team's own, see [Policy.TeamScopes].
func (p *Policy) ModifiedChannels() iter.Seq[scope.Scope] {
	t := &p.orEmpty().tables
	return func(yield func(scope.Scope) bool) {
		for _, typ := range t.TypeNames() {
			ids := make([]string, 0, t.Type(typ).Len())
			for id := range t.Type(typ).Channels {
				ids = append(ids, id)
			}
			slices.Sort(ids)
			for _, id := range ids {
				if !yield(scope.Channel(typ, id)) {
					return
				}
			}
		}
	}
}

// NumModifiedChannels counts the channels of [Policy.ModifiedChannels], without visiting them.
func (p *Policy) NumModifiedChannels() int {
	n := 0
	for _, typ := range p.ChannelTypes() {
		n += p.tables.Type(typ).Len()
	}
	return n
}

// Changes yields, in a stable order, the changes that turn [DefaultPolicy] into
// p. They list only what differs from the defaults.
func (p *Policy) Changes() iter.Seq[Change] {
	return func(yield func(Change) bool) {
		for _, c := range p.definitions() {
			if !yield(c) {
				return
			}
		}
		for s := range p.ModifiedChannels() {
			if !yield(Change{Op: OpSetModifiers, Scope: s, Modifiers: p.tables.ModifiersOf(s)}) {
				return
			}
		}
		t := &p.orEmpty().tables
		same := table.Compare(t, t)
		for _, team := range t.SortedTeams() {
			for _, c := range teamChanges(same, t, table.TeamPair{Name: team.Name(), New: team}) {
				if !yield(c) {
					return
				}
			}
		}
		if tests := p.Tests(); len(tests) > 0 {
			yield(Change{Op: OpSetTests, Tests: tests})
		}
	}
}

// definitions returns the changes that come before those to channels.
func (p *Policy) definitions() []Change {
	p = p.orEmpty()
	changes := defaultPolicy().additions(p)
	for _, r := range p.tables.Rules() {
		changes = append(changes, SetRestriction(r))
	}
	for _, name := range p.tables.RoleNames() {
		if p.Rank(name) != builtin.Rank(name) {
			changes = append(changes, SetRank(name, p.Rank(name)))
		}
	}
	for _, s := range p.Scopes() {
		differing := p.tables.Scope(s).Differing(defaultsOf(s))
		if differing == 0 {
			continue
		}
		grants := p.tables.Grants(p.tables.Scope(s))
		maps.DeleteFunc(grants, func(name role.Name, _ []permission.ID) bool { return p.tables.Role(name)&differing == 0 })
		changes = append(changes, SetGrants(s, grants))
	}
	return changes
}

func isBuiltinType(name string) bool { return slices.Contains(builtin.ChannelTypes(), name) }
