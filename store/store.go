// Package store keeps a policy in a file, which is the embedded default, and has
// what all stores share. Open an Authorizer on a store with [chatperm.Open].
//
// For a fleet there is the module store/postgres. To write another store,
// implement [chatperm.Store] and run store/storetest on it.
package store

import (
	"context"

	"github.com/chatperm/chatperm/internal/attribution"
)

// WithActor returns a context that says who makes the changes applied with it,
// for a store that keeps a history.
func WithActor(ctx context.Context, actor string) context.Context {
	a := attribution.Of(ctx)
	a.Actor = actor
	return a.In(ctx)
}

// Actor returns the name given to [WithActor], or "".
func Actor(ctx context.Context) string { return attribution.Of(ctx).Actor }

// WithReason returns a context that says why the changes applied with it are
// made, for a store that keeps a history.
func WithReason(ctx context.Context, reason string) context.Context {
	a := attribution.Of(ctx)
	a.Reason = reason
	return a.In(ctx)
}
