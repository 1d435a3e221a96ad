package policyfile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A builder applies changes in batches, and reports each refusal where its change came from.
type builder struct {
	policy  *chatperm.Policy // nil after a refusal
	changes []chatperm.Change
	origins []origin
}

func (b *builder) add(o origin, c chatperm.Change) {
	if b.changes, b.origins = append(b.changes, c), append(b.origins, o); len(b.changes) == batchChanges {
		b.apply()
	}
}

func (b *builder) apply() {
	var err error
	if b.policy != nil {
		b.policy, err = b.policy.With(b.changes...)
	}
	for _, refused := range refusals(err) {
		problem, o := fromPolicy(refused), b.origins[max(refused.Change, 0)]
		if refused.Code == chatperm.CodeUnknownChannelType {
			problem.Message = fmt.Sprintf("the grants of channel type %.80q are in none of the files: add the answer of listChannelTypes", refused.Value)
		}
		o.from.report(o.at, problem)
	}
	b.changes, b.origins = b.changes[:0], b.origins[:0]
}

// build returns nil if it reports a problem.
func (im *importer) build() *chatperm.Policy {
	b := builder{policy: chatperm.DefaultPolicy()}
	isDropped := func(name role.Name) bool { r := im.roles[name]; return r != nil && r.foreign && !r.granted }
	for _, name := range slices.Sorted(maps.Keys(im.roles)) {
		if r := im.roles[name]; isDropped(name) {
			r.from.warnings = append(r.from.warnings, remark{Problem{Code: chatperm.CodeUnknownRole, Value: string(name),
				Message: fmt.Sprintf("dropped the role %.80q, which is Stream's own and has no grant in chat", name)}, r.at.Offset})
		} else {
			b.add(r.origin, chatperm.CreateRole(name))
		}
	}
	scopes := slices.AppendSeq(make([]scope.Scope, 0, len(im.scopes)), maps.Keys(im.scopes))
	slices.SortFunc(scopes, scope.Scope.Compare)
	for _, s := range scopes {
		in := im.scopes[s]
		maps.DeleteFunc(in.lists, func(name role.Name, _ []grant.Modifier) bool { return isDropped(name) })
		if s.IsChannel() {
			b.add(in.origin, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: s, Modifiers: in.lists})
			continue
		}
		if s.IsChannelType() && !slices.Contains(builtin.ChannelTypes(), s.Type()) {
			b.add(in.origin, chatperm.CreateChannelType(s.Type()))
		}
		b.add(in.origin, chatperm.SetGrants(s, grantsOf(s, in.lists)))
	}
	b.apply()
	return b.policy
}

// grantsOf leaves nothing to a built-in role that a channel type does not list.
func grantsOf(s scope.Scope, lists grant.Modifiers) grant.Grants {
	grants := grant.Grants{}
	if s.IsChannelType() {
		for _, name := range builtin.Roles() {
			grants[name] = nil
		}
	}
	for name, list := range lists {
		grants[name] = nil
		for _, m := range list {
			grants[name] = append(grants[name], m.ID())
		}
	}
	return grants
}
