package chatperm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// A Store keeps a policy durable, for any number of Authorizers. Package store
// has one for a file, store/postgres one for a fleet, and store/storetest checks
// others. A Store must be safe for concurrent use.
type Store interface {
	// Load returns the latest policy with its revision, whole or not at all.
	// It is called often. While nothing has changed it should be cheap, and
	// return the same pointer as before.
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
// of the same error. The default logs through [slog]. The callback must not call Close.
func OnStoreError(report func(error)) Option { return func(o *options) { o.onStoreError = report } }

// A follower keeps an Authorizer up to date with its store.
type follower struct {
	store   Store
	wake    chan struct{} // asks for a Load
	open    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open returns an Authorizer with the policy in s. Its changes go to s, and
// until [Authorizer.Close] it follows those of other writers. Checks never wait
// for s. The context bounds only the first load.
func Open(ctx context.Context, s Store, opts ...Option) (*Authorizer, error) {
	a := New(nil, opts...)
	switch {
	case s == nil || ctx == nil:
		return nil, errors.New("the store or the context is nil")
	case a.pollEvery < 0 || a.maxStaleness < 0:
		return nil, errors.New("PollEvery and MaxStaleness cannot be negative")
	}
	if a.pollEvery = cmp.Or(a.pollEvery, time.Second); a.maxStaleness > 0 {
		a.pollEvery = min(a.pollEvery, max(a.maxStaleness/3, time.Millisecond))
	}
	if a.onStoreError == nil {
		a.onStoreError = func(err error) { slog.Warn("chatperm cannot follow its store", "error", err) }
	}
	a.store, a.wake = s, make(chan struct{}, 1)
	p, err := a.load(ctx)
	if err != nil {
		return nil, err
	}
	a.setPolicy(p)
	a.setReached(time.Now())

	a.open, a.stop = context.WithCancel(context.WithoutCancel(ctx))
	a.running.Go(func() { a.repeat(a.wake, a.refresh) })
	if w, ok := s.(Watcher); ok {
		a.running.Go(func() { a.repeat(nil, func(ctx context.Context) error { return w.Watch(ctx, a.nudge) }) })
	}
	return a, nil
}

// Close stops following the store, and refuses further changes. Checks go on
// with the last policy, which grows stale. Without a store it does nothing.
func (a *Authorizer) Close() {
	if a != nil && a.store != nil {
		a.stop()
		a.running.Wait()
	}
}

func (f *follower) nudge() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// repeat runs step at each poll and each wake, and sooner after a failure.
func (a *Authorizer) repeat(wake <-chan struct{}, step func(context.Context) error) {
	const firstRetry = 50 * time.Millisecond
	reported, retry := "", firstRetry
	for {
		began := time.Now()
		err := step(a.open)
		if a.open.Err() != nil {
			return
		}
		if err == nil || time.Since(began) > time.Minute {
			reported, retry = "", firstRetry
		}
		pause := a.pollEvery
		if err != nil {
			if err.Error() != reported {
				reported = err.Error()
				a.onStoreError(err)
			}
			pause = min(pause, retry)
			retry = 2 * pause
		}
		select {
		case <-a.open.Done():
			return
		case <-wake:
		case <-time.After(pause):
		}
	}
}

func (a *Authorizer) load(ctx context.Context) (*Policy, error) {
	p, err := a.store.Load(ctx)
	if err == nil && len(p.ChannelTypes()) == 0 {
		err = errors.New("the store returned an empty policy")
	}
	return p, err
}

func (a *Authorizer) refresh(ctx context.Context) error {
	if err := a.lock(ctx); err != nil {
		return err
	}
	defer a.unlock()
	// The answer is no fresher than the question.
	asked := time.Now()
	p, err := a.load(ctx)
	if err != nil {
		if ctx.Err() == nil {
			a.setFailed(err)
		}
		return err
	}
	a.publish(ctx, p, nil)
	a.setReached(asked)
	return nil
}

func (a *Authorizer) applyToStore(ctx context.Context, changes []Change) error {
	if a.open.Err() != nil {
		return errors.New("nothing was changed, because the Authorizer is closed")
	}
	var (
		latest, next *Policy
		refusal      error
		reached      time.Time
	)
	err := a.store.Update(ctx, changes, func(p *Policy) (*Policy, error) {
		latest, reached = p, time.Now()
		next, refusal = a.prepare(ctx, p, changes)
		return next, refusal
	})
	if latest != nil {
		a.publish(ctx, latest, nil)
		defer a.setReached(reached)
	}
	switch {
	case refusal != nil:
		return refusal
	case errors.Is(err, ErrOutcomeUnknown):
		a.nudge()
		return err
	case err != nil:
		return fmt.Errorf("nothing was changed, because the store failed: %w", err)
	case next == nil:
		return errors.New("nothing was changed, because the store never tried the batch")
	}
	a.publish(ctx, next, changes)
	return nil
}
