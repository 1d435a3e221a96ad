package table

import (
	"iter"
	"sync/atomic"
)

// A Handle lets this module's other packages reach into a policy, which exports
// none of this. The policy embeds a Handle, and so has its unexported method.
type Handle struct {
	tables *Tables
	root   Root
	memo   *atomic.Value
}

// Root is what only the root package can do, since its types are unknown here.
type Root interface {
	Resolve(t *Tables, subject, resource any) Standing
	PolicyOf(t Tables) any
	Edits(p, q any) any
}

// HandleOf returns the handle of t.
func HandleOf(t *Tables, root Root) Handle { return Handle{t, root, new(atomic.Value)} }

func (h Handle) handle() Handle { return h }

// A Policy is a *chatperm.Policy that is not nil.
type Policy interface{ handle() Handle }

// Of returns a policy's tables.
func Of(p Policy) *Tables {
	if t := p.handle().tables; t != nil {
		return t
	}
	return new(Tables)
}

// Memo returns a slot in which sqlfilter keeps what it has worked out from a
// policy. It is freed with the policy.
func Memo(p Policy) *atomic.Value {
	if memo := p.handle().memo; memo != nil {
		return memo
	}
	return new(atomic.Value)
}

// Resolve returns where a chatperm.Subject stands toward a chatperm.Resource, as
// a check sees it. For any subject but a user or member, the result is [Malformed].
func Resolve(p Policy, subject, resource any) Standing {
	if h := p.handle(); h.root != nil {
		return h.root.Resolve(h.tables, subject, resource)
	}
	return Standing{Layers: &Layers{Tables: new(Tables)}, Obstacles: Malformed}
}

// Without returns a policy like p, less its tests and some of its restrictions.
// The other restrictions are numbered afresh.
func Without[P Policy](p P, dropped Restrictions) P {
	t := Of(p)
	kept := t.RulesIn(^dropped)
	if len(kept) == len(t.Rules()) {
		return p
	}
	b := Edit(t)
	b.SetRules(kept)
	b.Flush()
	return p.handle().root.PolicyOf(b.Tables).(P)
}

// Edits is chatperm.Policy.EditsTo for a result that may be too large to hold. E is chatperm.Edit.
func Edits[E any](p, q Policy) iter.Seq[E] {
	if root := p.handle().root; root != nil {
		return root.Edits(p, q).(iter.Seq[E])
	}
	return func(func(E) bool) {}
}
