package chatperm

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/chatperm/chatperm/internal/attribution"
	"github.com/chatperm/chatperm/internal/precondition"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// An Authorizer holds the current [Policy] and replaces it whole on each
// change, so that checks never wait and never see half a batch. It is safe for
// concurrent use.
//
// A nil or zero Authorizer denies everything and refuses every change.
type Authorizer struct {
	current atomic.Pointer[Policy]
	options
	// writing is the writers' lock. It is a channel so that a context can end the wait.
	writing chan struct{}
	// publishing keeps new policies, and the calls of OnApply, in order.
	publishing   sync.Mutex
	fingerprints fingerprinter
	state
	follower
}

// An Option configures an [Authorizer].
type Option func(*options)

type options struct {
	roleInUse  func(context.Context, role.Name) (bool, error)
	onApply    func(context.Context, Applied)
	onDecision func(context.Context, Event)

	pollEvery, maxStaleness time.Duration
	onStoreError            func(error)
	onStale                 func(bool)
}

// RoleInUse lets the host veto [DeleteRole]. The callback reports whether a
// live user has the role, across the app or in a team; channel members do not
// count. If it fails, so does the batch. It must not call Apply.
//
// A user who is given the role between the answer and the deletion is left with
// an unknown role, which allows nothing until a role of that name is created again.
func RoleInUse(inUse func(ctx context.Context, name role.Name) (bool, error)) Option {
	return func(o *options) { o.roleInUse = inUse }
}

// OnApply tells the host of each new policy, in order, once checks see it. The
// next change waits for the callback, so it should be quick and must not call Apply.
func OnApply(applied func(ctx context.Context, a Applied)) Option {
	return func(o *options) { o.onApply = applied }
}

// New returns an Authorizer that starts from p and keeps changes in memory.
func New(p *Policy, opts ...Option) *Authorizer {
	a := &Authorizer{writing: make(chan struct{}, 1)}
	for _, opt := range opts {
		if opt != nil {
			opt(&a.options)
		}
	}
	a.policy, a.advanced = p.orEmpty(), make(chan struct{})
	a.current.Store(a.policy)
	return a
}

// Policy returns the current snapshot, for several questions that need the same rules.
// Keep it for one request at most. A snapshot never changes, so one that is kept in a
// field or for a connection misses every later revoke, and never goes stale.
func (a *Authorizer) Policy() *Policy {
	if a == nil {
		return nil
	}
	return a.current.Load()
}

// Allowed is [Policy.Allowed] on the current policy.
func (a *Authorizer) Allowed(s Subject, action permission.Action, r Resource) bool {
	return a != nil && a.current.Load().Allowed(s, action, r)
}

// Explain is [Policy.Explain] on the current policy.
func (a *Authorizer) Explain(s Subject, action permission.Action, r Resource) Decision {
	return a.Policy().Explain(s, action, r)
}

// Apply makes all of the changes or none, by the rules of [Policy.With]. Every
// check that starts after it returns sees them.
//
// With a [Store], the changes are judged against the latest stored policy, and
// are durable once Apply returns nil. After an error they were not made, unless
// it matches [ErrOutcomeUnknown].
//
// Apply trusts its caller. For changes that a user asks for, see [Authorizer.ApplyAs].
func (a *Authorizer) Apply(ctx context.Context, changes ...Change) error {
	return a.write(ctx, changes, func(latest *Policy) (*Policy, []Change, error) {
		next, err := a.prepare(ctx, latest, changes)
		return next, changes, err
	})
}

// write takes the operator's step under the writers' lock. The step is likely to make the expected changes.
func (a *Authorizer) write(ctx context.Context, expected []Change, take step) error {
	if ctx != nil {
		// The context may have come from a callback for an editor's batch.
		ctx = attribution.WithoutEditor(ctx)
	}
	return a.writeAs(ctx, expected, take)
}

// writeAs is write for whomever ctx names.
func (a *Authorizer) writeAs(ctx context.Context, expected []Change, take step) error {
	if err := a.lock(ctx); err != nil {
		return err
	}
	defer a.unlock()

	if a.store != nil {
		return a.applyToStore(ctx, expected, take)
	}
	next, changes, err := take(a.latest())
	if err == nil {
		a.publish(ctx, next, changes)
	}
	return err
}

// publish makes p the current policy. The caller keeps others from doing so.
func (a *Authorizer) publish(ctx context.Context, p *Policy, changes []Change) {
	old := a.latest()
	if p == old {
		return
	}
	a.setPolicy(p)
	if a.onApply != nil {
		a.onApply(ctx, Applied{old, p, slices.Clone(changes)})
	}
}

func (a *Authorizer) lock(ctx context.Context) error {
	switch {
	case a == nil || a.writing == nil:
		return errors.New("the Authorizer is nil or zero: make one with New")
	case ctx == nil:
		return errors.New("the context is nil")
	case ctx.Err() != nil:
		return ctx.Err()
	}
	select {
	case a.writing <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (a *Authorizer) unlock() { <-a.writing }

// prepare is With, after asking the host about each role to be deleted.
func (a *Authorizer) prepare(ctx context.Context, p *Policy, changes []Change) (*Policy, error) {
	var held []role.Name
	for i := range changes {
		name := changes[i].Role
		if a.roleInUse == nil || changes[i].Op != OpDeleteRole || name.Builtin() || p.tables.Role(name) == 0 {
			continue
		}
		inUse, err := a.roleInUse(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("nothing was changed, because the host could not tell whether role %q is in use: %w", name, err)
		}
		if inUse {
			held = append(held, name)
		}
	}
	next, err := p.with(changes, held)
	if err == nil {
		err = precondition.Check(ctx, a, p, next)
	}
	if err != nil {
		return nil, err
	}
	return next, nil
}
