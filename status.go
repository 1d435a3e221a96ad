package chatperm

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/chatperm/chatperm/internal/table"
)

// state is what an Authorizer knows besides what checks read. Checks never take its lock.
type state struct {
	mu sync.Mutex
	// policy is current, less any staleness. Changing it takes the turn as well
	// as mu, so either is enough to read it.
	policy   *Policy
	advanced chan struct{} // closed when policy changes
	reached  time.Time     // when the store last gave a sound answer
	failure  error
	expiry   *time.Timer
}

// A Status says how up to date an [Authorizer] is.
type Status struct {
	Revision uint64
	// Age is how long ago the store last gave a sound answer, and Err why the
	// last attempt failed, if it did. Without a store both are zero.
	Age time.Duration
	Err error
	// Stale says that Age is past [MaxStaleness], so that clients are denied.
	Stale bool
}

// Status is for health checks and metrics.
func (a *Authorizer) Status() Status {
	if a == nil || a.store == nil {
		return Status{Revision: a.Policy().Revision()}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return Status{a.policy.revision, time.Since(a.reached), a.failure, a.Policy().obstacles != 0}
}

// WaitFor returns once checks see that revision or a later one, such as the
// revision at which another replica stood after its Apply.
func (a *Authorizer) WaitFor(ctx context.Context, revision uint64) error {
	if a == nil || a.turn == nil || ctx == nil {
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

func (a *Authorizer) setReached(at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.reached, a.failure = at, nil
	a.serve()
	if a.maxStaleness == 0 {
		return
	}
	if a.expiry != nil {
		a.expiry.Stop()
	}
	a.expiry = time.AfterFunc(a.maxStaleness-time.Since(at), func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.serve()
	})
}

// serve hands checks the policy, or once it is stale a copy that denies clients.
// So a check never reads the clock.
func (a *Authorizer) serve() {
	p := a.policy
	if a.store != nil && a.maxStaleness > 0 && time.Since(a.reached) >= a.maxStaleness {
		stale := *p
		stale.obstacles |= table.Stale
		p = &stale
	}
	a.current.Store(p)
}
