package chatperm

import (
	"context"
	"sync/atomic"
	"time"
)

// A StoreStatus is what a [Store] has to say besides the policy that it gives.
type StoreStatus struct {
	// Format is the newest [Policy.Format] that the store keeps whole. Write it
	// as a number, so that it does not rise when only this module is upgraded.
	// The Authorizer refuses a batch that needs a newer format, with an error that
	// matches [errors.ErrUnsupported]. A store that does not say is taken to keep format 2.
	Format int
	// Lagging says why the policy may be out of date, and is nil if the policy came
	// from the source. Under [MaxStaleness] a lagging policy is adopted, but does
	// not count as a sound answer.
	Lagging error
	// Rewinds counts the times that the store has found a policy which does not
	// descend from the policy that it gave before, as after a restore. The
	// Authorizer reports each rise through [OnStoreError].
	Rewinds int

	_ struct{}
}

// ReportStoreStatus is for a [Store] to call with the context that it was given:
// in Load before it returns a policy, and in Update before it calls apply. The
// report reaches the Authorizer through any wrapper around the store.
func ReportStoreStatus(ctx context.Context, s StoreStatus) {
	if call, ok := ctx.Value(storeCallKey{}).(*storeCall); ok {
		call.report.Store(&s)
		call.from.reported.Store(&s)
	}
}

// MaxStalenessOf returns the [MaxStaleness] of the Authorizer that called a [Store]
// with ctx, or 0 if it has none. A store that keeps a connection open should renew
// it well within that time, in case new connections have been sent to another server.
func MaxStalenessOf(ctx context.Context) time.Duration {
	if call, ok := ctx.Value(storeCallKey{}).(*storeCall); ok {
		return call.from.maxStaleness
	}
	return 0
}

// A storeCall is the context of one call of a store's method.
type storeCall struct {
	context.Context
	from   *Authorizer
	report atomic.Pointer[StoreStatus]
}

type storeCallKey struct{}

func (a *Authorizer) newCall(ctx context.Context) *storeCall {
	return &storeCall{Context: ctx, from: a}
}

func (c *storeCall) Value(key any) any {
	if key == (storeCallKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// status falls back on the last report, since a wrapper may have answered from a cache.
func (c *storeCall) status() StoreStatus {
	if s := c.report.Load(); s != nil {
		return *s
	}
	return *c.from.reported.Load()
}
