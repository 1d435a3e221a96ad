// Package precondition lets this module's other packages refuse a batch while
// the writers' lock is held. A check made before the lock is taken would have to
// be repeated after every other write, and on a busy fleet might never finish.
package precondition

import "context"

// The key names the Authorizer, because a host's callback may pass the context on to another.
type key struct{ authorizer any }

// With returns a context under which the Authorizer calls check before it stores
// a batch. P is *chatperm.Policy, which this package cannot import.
func With[P any](ctx context.Context, authorizer any, check func(before, after P) error) context.Context {
	return context.WithValue(ctx, key{authorizer}, check)
}

// Check calls the function that was given to [With], if there is one.
func Check[P any](ctx context.Context, authorizer any, before, after P) error {
	if check, ok := ctx.Value(key{authorizer}).(func(before, after P) error); ok {
		return check(before, after)
	}
	return nil
}
