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
	// reported is the store's last report, which stands until it makes another.
	reported atomic.Pointer[StoreStatus]

	// The Authorizer's publishing lock guards the rest.
	rewinds int     // the store's count when it gave the current policy
	twin    *Policy // the store's own copy of the current policy, if it has one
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
	a.reported.Store(new(StoreStatus))
	p, status, err := a.load(ctx)
	if err != nil {
		return nil, err
	}
	a.open, a.stop = context.WithCancel(context.WithoutCancel(ctx))
	a.rewinds = status.Rewinds
	a.start(p, a.whyNotFresh(status))
	a.reportFailingTests(p)
	a.running.Go(func() { a.repeat(a.wake, a.poll) })
	if w, ok := s.(Watcher); ok {
		a.running.Go(func() { a.repeat(nil, func(ctx context.Context) error { return w.Watch(a.newCall(ctx), a.nudge) }) })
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

// load also gives a [Mirror] its say.
func (a *Authorizer) load(ctx context.Context) (*Policy, StoreStatus, error) {
	call := a.newCall(ctx)
	p, err := a.store.Load(call)
	if err == nil && len(p.ChannelTypes()) == 0 {
		err = errors.New("the store returned an empty policy")
	}
	status := call.status()
	if m, ok := a.store.(Mirror); ok && status.Lagging == nil {
		status.Lagging = m.Lagging()
	}
	return p, status, err
}

// whyNotFresh says why a load cannot count as fresh, if that matters.
func (a *Authorizer) whyNotFresh(status StoreStatus) error {
	if a.maxStaleness == 0 {
		return nil
	}
	return status.Lagging
}

// Refresh asks the store for its policy now, without waiting for the next poll.
// If it returns nil, checks see every batch that was stored before the call. An
// answer from a copy that may be behind, such as a standby, is an error.
//
// Refresh needs no right to write. Without a store it does nothing. An [OnApply]
// callback must not call it.
func (a *Authorizer) Refresh(ctx context.Context) error {
	switch {
	case a == nil || a.writing == nil || ctx == nil:
		return errors.New("the Authorizer or the context is nil or zero")
	case a.store == nil:
		return nil
	case a.open.Err() != nil:
		return errors.New("the Authorizer is closed")
	}
	status, err := a.refresh(ctx)
	return cmp.Or(err, status.Lagging)
}

func (a *Authorizer) poll(ctx context.Context) error {
	_, err := a.refresh(ctx)
	return err
}

// refresh takes no writer's lock, so that no writer can keep a revoke waiting.
func (a *Authorizer) refresh(ctx context.Context) (StoreStatus, error) {
	// The answer is no fresher than the question.
	asked, known := time.Now(), a.latest()
	p, status, err := a.load(ctx)
	if err == nil {
		a.letCommitFinish(p)
		a.adopt(ctx, p, known, status.Rewinds, nil)
		err = a.whyNotFresh(status)
	}
	switch {
	case ctx.Err() != nil:
	case err != nil:
		a.setFailed(err)
	default:
		a.setReached(asked)
	}
	return status, err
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

// adopt publishes a policy that the store gave, with that count of rewinds, while
// known was the latest here. If another policy has been published since, the two
// answers crossed, and the count and then the revision tell which is the later.
func (a *Authorizer) adopt(ctx context.Context, p, known *Policy, rewinds int, changes []Change) {
	a.publishing.Lock()
	defer a.publishing.Unlock()
	now := a.latest()
	if now != known && p != now && cmp.Or(cmp.Compare(rewinds, a.rewinds), cmp.Compare(p.revision, now.revision)) <= 0 {
		a.nudge()
		return
	}
	isRewound := rewinds != a.rewinds
	a.rewinds = rewinds
	switch {
	case p == now || p == a.twin:
		return
	case p.revision == now.revision && len(now.ChangesTo(p)) == 0:
		// A store's reader and writer may each have worked out the same batch.
		a.twin = p
		return
	}
	a.twin = nil
	a.publish(ctx, p, changes)
	switch {
	case p.revision < now.revision:
		a.report(fmt.Errorf("the store went back from revision %d to %d, as after a restore or a failover: the changes in between are undone", now.revision, p.revision))
	case p.revision == now.revision || isRewound:
		a.report(fmt.Errorf("the store went back, as after a restore or a failover: its revision %d is not known to descend from the revision %d that was in use, "+
			"so changes may be undone", p.revision, now.revision))
	}
	if !sameTests(now.tests, p.tests) {
		a.reportFailingTests(p)
	}
}

// reportFailingTests tells of stored tests that pin a wrong result of an earlier release.
func (a *Authorizer) reportFailingTests(p *Policy) {
	if failures := p.RunTests(p.tests...); len(failures) > 0 {
		a.report(fmt.Errorf("the stored policy is in use, but %d of its tests pin a result that has since been corrected, and need changing: %s", len(failures), failures[0]))
	}
}
