// Package store keeps a policy in a file, which is the embedded default, and has
// what all stores share. Open an Authorizer on a store with [chatperm.Open].
//
// For a fleet there is the module store/postgres. To write another store,
// implement [chatperm.Store] and run store/storetest on it.
package store

import "context"

type actorKey struct{}

// WithActor returns a context that says who makes the changes applied with it,
// for a store that keeps a history.
func WithActor(ctx context.Context, actor string) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// Actor returns the name given to [WithActor], or "".
func Actor(ctx context.Context) string {
	actor, _ := ctx.Value(actorKey{}).(string)
	return actor
}
