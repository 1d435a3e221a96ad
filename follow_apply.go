package chatperm

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"
)

// A step works out a batch, and the policy that it leads to, from the latest
// stored policy. It runs under the writers' lock, and may be run more than once.
type step func(latest *Policy) (next *Policy, batch []Change, err error)

var errOtherBatch = errors.New("the batch is not the one that the store was given")

// applyToStore stores the batch of a step. A store is given the changes before it
// takes its lock, so the caller says which it expects. If the step comes up with
// others, nothing is stored, and the store is asked again with those.
func (a *Authorizer) applyToStore(ctx context.Context, expected []Change, take step) error {
	if a.open.Err() != nil {
		return errors.New("nothing was changed, because the Authorizer is closed")
	}
	const attempts = 20
	for range attempts {
		given := expected
		err := a.update(ctx, given, func(latest *Policy) (next *Policy, err error) {
			next, expected, err = take(latest)
			if err == nil && next != latest && !reflect.DeepEqual(expected, given) {
				return nil, errOtherBatch
			}
			return next, err
		})
		if !errors.Is(err, errOtherBatch) {
			return err
		}
	}
	return fmt.Errorf("nothing was changed, because other writers changed the same things %d times in a row: %w", attempts, ErrConflict)
}

// update makes one call of the store's Update, and adopts what that shows.
func (a *Authorizer) update(ctx context.Context, changes []Change, prepare func(latest *Policy) (*Policy, error)) error {
	var (
		known, latest, next *Policy
		status              StoreStatus
		refusal             error
		reached             time.Time
	)
	call, done := a.newCall(ctx), make(chan struct{})
	defer close(done)
	defer a.committing.Store(nil)
	err := a.store.Update(call, changes, func(p *Policy) (*Policy, error) {
		// No writer can get ahead of p now, so it is the latest there is.
		latest, known, status, reached = p, a.latest(), call.status(), time.Now()
		if next, refusal = prepare(p); refusal == nil && next != p {
			refusal = checkStoreKeeps(status, p, next, changes)
		}
		if refusal != nil {
			return nil, refusal
		}
		if next != p {
			a.committing.Store(&commit{next.revision, done})
		}
		return next, nil
	})
	if latest != nil {
		a.adopt(ctx, latest, known, status.Rewinds, nil)
		defer a.setReached(reached)
	}
	switch {
	case refusal != nil:
		return refusal
	case errors.Is(err, ErrOutcomeUnknown):
		a.nudge()
		return err
	case err != nil:
		return storeError{err}
	case next == nil:
		return errors.New("nothing was changed, because the store never tried the batch")
	case next != latest:
		a.adopt(ctx, next, latest, status.Rewinds, changes)
	}
	return nil
}
