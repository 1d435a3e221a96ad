package chatperm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

// A follower keeps an Authorizer up to date with its store.
type follower struct {
	store   Store
	wake    chan struct{} // asks for a Load
	open    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	// committing is the batch that this Authorizer is storing, if any.
	committing atomic.Pointer[commit]
}

type commit struct {
	revision uint64
	done     chan struct{}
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
	a.open, a.stop = context.WithCancel(context.WithoutCancel(ctx))
	a.start(p, a.lagging())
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
				a.report(err)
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

// lagging says why the last load cannot count as fresh, if that matters.
func (a *Authorizer) lagging() error {
	if m, ok := a.store.(Mirror); ok && a.maxStaleness > 0 {
		return m.Lagging()
	}
	return nil
}

// refresh takes no writer's lock, so that no writer can keep a revoke waiting.
func (a *Authorizer) refresh(ctx context.Context) error {
	// The answer is no fresher than the question.
	asked, known := time.Now(), a.latest()
	p, err := a.load(ctx)
	if err == nil {
		a.letCommitFinish(p)
		err = a.lagging()
		a.adopt(ctx, p, known, nil)
	}
	switch {
	case ctx.Err() != nil:
	case err != nil:
		a.setFailed(err)
	default:
		a.setReached(asked)
	}
	return err
}

// letCommitFinish gives an Apply whose batch is already in the store a moment to
// publish it, so that OnApply hears of it with its changes.
func (a *Authorizer) letCommitFinish(loaded *Policy) {
	if c := a.committing.Load(); c != nil && loaded.revision >= c.revision {
		select {
		case <-c.done:
		case <-time.After(min(a.pollEvery, 250*time.Millisecond)):
		}
	}
}

// adopt publishes a policy that the store gave while known was the latest here.
// If another has been published since, the two answers crossed, and the higher
// revision is the later one.
func (a *Authorizer) adopt(ctx context.Context, p, known *Policy, changes []Change) {
	a.publishing.Lock()
	defer a.publishing.Unlock()
	now := a.latest()
	switch {
	case p == now:
		return
	case now != known && p.revision <= now.revision:
		a.nudge()
		return
	}
	a.publish(ctx, p, changes)
	if p.revision < now.revision {
		a.report(fmt.Errorf("the store went back from revision %d to %d, as after a restore or a failover: the changes in between are undone", now.revision, p.revision))
	}
}

func (a *Authorizer) applyToStore(ctx context.Context, changes []Change) error {
	if a.open.Err() != nil {
		return errors.New("nothing was changed, because the Authorizer is closed")
	}
	if err := checkStoreKeeps(a.store, changes); err != nil {
		return err
	}
	var (
		known, latest, next *Policy
		refusal             error
		reached             time.Time
	)
	done := make(chan struct{})
	defer close(done)
	defer a.committing.Store(nil)
	err := a.store.Update(ctx, changes, func(p *Policy) (*Policy, error) {
		// No writer can get ahead of p now, so it is the latest there is.
		latest, known, reached = p, a.latest(), time.Now()
		next, refusal = a.prepare(ctx, p, changes)
		if refusal == nil && next != p {
			a.committing.Store(&commit{next.revision, done})
		}
		return next, refusal
	})
	if latest != nil {
		a.adopt(ctx, latest, known, nil)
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
	case next != latest:
		a.adopt(ctx, next, latest, changes)
	}
	return nil
}
