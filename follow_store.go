package chatperm

import (
	"context"
	"errors"
	"time"
)

// A Store keeps a policy durable, for any number of Authorizers. Package store
// has one for a file, store/postgres one for a fleet, and store/storetest checks
// others. A Store must be safe for concurrent use.
//
// A Store should call [ReportStoreStatus]. A wrapper around a Store must pass on
// each context, or a context derived from it, because that report travels there.
type Store interface {
	// Load returns the latest policy with its revision, whole or not at all.
	// It is called often. While nothing has changed it should be cheap, and
	// return the same pointer as before. It is called beside Update, and should
	// not wait for any writer.
	Load(ctx context.Context) (*Policy, error)

	// Update shuts out all other writers and calls apply with the latest policy.
	// If apply fails, Update returns that error. If it returns another policy,
	// which is latest.With(changes...), Update makes that durable before it
	// returns nil. If it cannot tell whether it did, its error wraps [ErrOutcomeUnknown].
	Update(ctx context.Context, changes []Change, apply func(latest *Policy) (*Policy, error)) error
}

// A Watcher is a [Store] that can tell of a change sooner than polling would.
type Watcher interface {
	// Watch calls changed once it is listening, and then whenever the policy
	// may have changed. It returns when ctx ends or it can listen no longer.
	Watch(ctx context.Context, changed func()) error
}

// A Mirror is a [Store] whose answers may come from a copy that is behind, such
// as a database's standby. A wrapper can hide this method, so prefer [StoreStatus].
type Mirror interface {
	// Lagging says why the last policy that Load returned may be out of date, and
	// is nil if it came from the source. Under [MaxStaleness] such a policy is
	// adopted, but does not count as a sound answer.
	Lagging() error
}

// ErrOutcomeUnknown matches the error of a batch that may or may not have been
// stored. If it was, the Authorizer picks it up like any other writer's.
var ErrOutcomeUnknown = errors.New("the batch may or may not have been stored")

// PollEvery sets how often [Open]'s Authorizer asks its store for news. The
// default is a second. It asks at least three times within [MaxStaleness].
func PollEvery(d time.Duration) Option { return func(o *options) { o.pollEvery = d } }

// MaxStaleness makes [Open]'s Authorizer deny every client, with [ReasonStale],
// while its store has given no sound answer for longer than d. Without it, the
// last good policy is served however long that lasts.
func MaxStaleness(d time.Duration) Option { return func(o *options) { o.maxStaleness = d } }

// OnStoreError tells the host when following the store fails, once for each run
// of the same error; when the policy goes stale; when the stored policy does not
// descend from the policy in use; and when a stored test fails. The default logs
// through [slog]. The callback must not call Close.
func OnStoreError(report func(error)) Option { return func(o *options) { o.onStoreError = report } }

// OnStale tells the host when clients begin to be denied under [MaxStaleness],
// and when that ends, so that it can drop what they have open. The calls come in
// order, from a goroutine of their own, once checks see the change.
func OnStale(changed func(stale bool)) Option { return func(o *options) { o.onStale = changed } }
