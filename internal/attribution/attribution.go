// Package attribution carries, in a context, who makes a batch of changes and why.
// Package store writes it for the host, and the root package reads it for a history.
package attribution

import "context"

// An Attribution is what a history records about the author of a batch.
type Attribution struct {
	Actor, Reason string
	ByEditor      bool
}

type key struct{}

// Of returns the attribution that ctx carries, which may be zero.
func Of(ctx context.Context) Attribution {
	a, _ := ctx.Value(key{}).(Attribution)
	return a
}

// In returns a context that carries a, in place of the attribution of ctx.
func (a Attribution) In(ctx context.Context) context.Context {
	return context.WithValue(ctx, key{}, a)
}

// WithEditor marks a batch as an editor's, and makes that user the actor. The
// server has no user ID, and keeps the actor of ctx.
func WithEditor(ctx context.Context, userID string) context.Context {
	a := Of(ctx)
	a.ByEditor = true
	if userID != "" {
		a.Actor = userID
	}
	return a.In(ctx)
}

// WithoutEditor takes that mark off, since a team's admins may read a batch that has it.
func WithoutEditor(ctx context.Context) context.Context {
	a := Of(ctx)
	if !a.ByEditor {
		return ctx
	}
	a.ByEditor = false
	return a.In(ctx)
}
