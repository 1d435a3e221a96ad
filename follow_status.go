package chatperm

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// state is what an Authorizer knows besides what checks read. Checks never take its lock.
type state struct {
	mu       sync.Mutex
	policy   *Policy       // the current one, less any staleness
	advanced chan struct{} // closed when policy changes
	reached  time.Time     // when the store last gave a sound answer
	failure  error
	stale    bool
	expiry   *time.Timer
	news     []func() // calls to the host that are still to be made, in order
}

// A Status says how up to date an [Authorizer] is.
type Status struct {
	Revision uint64
	// Age is how long ago the store last gave a sound answer, and Err why the
	// last attempt failed, if it did. Without a store both are zero.
	Age time.Duration
	Err error
	// Stale says that Age is past [MaxStaleness], so that clients are denied. Err
	// is then never nil.
	Stale bool
	// Fingerprint is equal for two replicas if they hold the same rules and tests.
	// The revision may not show that, since a restore can take it back.
	Fingerprint string
}

// Status is for health checks and metrics. The first call visits every modified
// channel and every team for the fingerprint, and later ones only what has changed.
func (a *Authorizer) Status() Status {
	if a.Policy() == nil {
		return Status{}
	}
	a.mu.Lock()
	p, s := a.policy, Status{Revision: a.policy.revision, Err: a.failure, Stale: a.stale}
	if a.store != nil {
		s.Age = time.Since(a.reached)
	}
	if s.Stale {
		s.Err = a.whyStale()
	}
	a.mu.Unlock()
	s.Fingerprint = a.fingerprints.of(p)
	return s
}

func (a *Authorizer) whyStale() error {
	switch {
	case a.failure != nil:
		return a.failure
	case a.open.Err() != nil:
		return errors.New("the Authorizer is closed")
	}
	return errors.New("the store has not answered, or an OnApply callback has not returned")
}

// WaitFor returns once checks see that revision or a later one, such as the
// revision at which another replica stood after its Apply.
func (a *Authorizer) WaitFor(ctx context.Context, revision uint64) error {
	if a == nil || a.writing == nil || ctx == nil {
		return errors.New("the Authorizer or the context is nil or zero")
	}
	var closed <-chan struct{}
	if a.store != nil {
		closed = a.open.Done()
	}
	for {
		a.mu.Lock()
		at, advanced := a.policy.revision, a.advanced
		a.mu.Unlock()
		if at >= revision {
			return nil
		}
		a.nudge()
		select {
		case <-advanced:
		case <-closed:
			return fmt.Errorf("the Authorizer was closed at revision %d, before %d", at, revision)
		case <-ctx.Done():
			return fmt.Errorf("still at revision %d, and not %d: %w", at, revision, ctx.Err())
		}
	}
}

func (a *Authorizer) setPolicy(p *Policy) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.policy = p
	a.serve()
	close(a.advanced)
	a.advanced = make(chan struct{})
}

func (a *Authorizer) setFailed(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.failure = err
}

func (a *Authorizer) latest() *Policy {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.policy
}

// start serves the first policy of a store. One that may be lagging is stale from the outset.
func (a *Authorizer) start(p *Policy, lagging error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.policy, a.reached, a.failure = p, time.Now(), lagging
	if lagging != nil {
		a.reached = a.reached.Add(-a.maxStaleness)
	}
	a.serve()
}

func (a *Authorizer) setReached(at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !at.Before(a.reached) {
		a.reached, a.failure = at, nil
		a.serve()
	}
}

// serve hands checks the policy, or once it is stale a copy that denies clients.
// So a check never reads the clock. The caller holds mu.
func (a *Authorizer) serve() {
	p, stale := a.policy, false
	if a.store != nil && a.maxStaleness > 0 {
		left := a.maxStaleness - time.Since(a.reached)
		stale = left <= 0
		a.expireIn(left)
	}
	if stale {
		p = p.asStale()
	}
	a.current.Store(p)
	if stale == a.stale {
		return
	}
	a.stale = stale
	if a.onStale != nil {
		a.tell(func() { a.onStale(stale) })
	}
	if stale {
		a.tellError(fmt.Errorf("%w, and clients are denied, after %v without a sound answer: %w", ErrStale, a.maxStaleness, a.whyStale()))
	}
}

func (a *Authorizer) expireIn(left time.Duration) {
	if a.expiry != nil {
		a.expiry.Stop()
	}
	if left > 0 {
		a.expiry = time.AfterFunc(left, func() {
			a.mu.Lock()
			defer a.mu.Unlock()
			a.serve()
		})
	}
}

func (a *Authorizer) report(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tellError(err)
}

func (a *Authorizer) tellError(err error) {
	a.tell(func() {
		if a.open.Err() == nil {
			a.onStoreError(err)
		}
	})
}

// tell queues a call to the host, which is then free to call back, or to be
// slow. The caller holds mu.
func (a *Authorizer) tell(call func()) {
	a.news = append(a.news, call)
	if len(a.news) > 1 {
		return // the goroutine is at work on the first
	}
	go func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		for len(a.news) > 0 {
			first := a.news[0]
			a.mu.Unlock()
			first()
			a.mu.Lock()
			a.news = a.news[1:]
		}
	}()
}
