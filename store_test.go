package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
)

// flakyStore keeps a policy in memory, and fails when told to.
type flakyStore struct {
	sync.Mutex
	policy             *Policy
	loadErr, updateErr error
	news               chan error // nil for a change, or what ends the watch
}

func (s *flakyStore) set(change func()) {
	s.Lock()
	defer s.Unlock()
	change()
}

func (s *flakyStore) Load(context.Context) (*Policy, error) {
	s.Lock()
	defer s.Unlock()
	return s.policy, s.loadErr
}

func (s *flakyStore) Update(_ context.Context, _ []Change, apply func(*Policy) (*Policy, error)) error {
	s.Lock()
	defer s.Unlock()
	next, err := apply(s.policy)
	if err != nil {
		return err
	}
	if s.updateErr == nil || errors.Is(s.updateErr, ErrOutcomeUnknown) {
		s.policy = next
	}
	return s.updateErr
}

func (s *flakyStore) Watch(ctx context.Context, changed func()) (err error) {
	for err == nil {
		changed()
		select {
		case err = <-s.news:
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// withStore runs a test on a fake clock.
func withStore(t *testing.T, opts []Option, test func(*testing.T, *flakyStore, *Authorizer)) {
	synctest.Test(t, func(t *testing.T) {
		s := &flakyStore{policy: DefaultPolicy(), news: make(chan error)}
		az, err := Open(t.Context(), s, opts...)
		if err != nil {
			t.Fatal(err)
		}
		defer az.Close()
		synctest.Wait()
		test(t, s, az)
	})
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestStaleness(t *testing.T) {
	var reports []error
	down := errors.New("down")
	withStore(t, []Option{MaxStaleness(10 * time.Second), OnStoreError(func(err error) { reports = append(reports, err) })}, func(t *testing.T, s *flakyStore, az *Authorizer) {
		pass(time.Hour)
		s.set(func() { s.loadErr = down })
		pass(9 * time.Second)
		if got := az.Status(); got != (Status{Age: 9 * time.Second, Err: down}) || !az.Allowed(member, permission.ReadChannel, general) {
			t.Errorf("within the limit: %+v", got)
		}
		pass(time.Second)
		p := az.Policy()
		readers := p.Audience(permission.ReadChannel, general)
		if !az.Status().Stale || az.Explain(member, permission.ReadChannel, general).Reason != ReasonStale || az.Allowed(bond, permission.UpdateUser, bond) ||
			readers.Includes(member) || p.Capabilities(member, general) != (Capabilities{}) || !az.Allowed(Server{}, permission.ReadChannel, general) {
			t.Errorf("past the limit: %+v", az.Status())
		}
		s.set(func() { s.loadErr = nil })
		pass(time.Second)
		if got := az.Status(); got.Stale || got.Err != nil || !az.Allowed(member, permission.ReadChannel, general) || len(reports) != 1 {
			t.Errorf("after it is back: %+v, %v", got, reports)
		}
	})
}

func TestFailedWrites(t *testing.T) {
	withStore(t, nil, func(t *testing.T, s *flakyStore, az *Authorizer) {
		full := errors.New("disk full")
		s.set(func() { s.updateErr = full })
		if err := az.Apply(t.Context(), CreateRole("a")); !errors.Is(err, full) || !strings.HasPrefix(err.Error(), "nothing was changed") || az.Status().Revision != 0 {
			t.Errorf("got %v at %+v", err, az.Status())
		}
		s.set(func() { s.updateErr = fmt.Errorf("%w: cut off", ErrOutcomeUnknown) })
		err := az.Apply(t.Context(), CreateRole("a"))
		if synctest.Wait(); !errors.Is(err, ErrOutcomeUnknown) || strings.Contains(err.Error(), "nothing") || az.Status().Revision != 1 {
			t.Errorf("got %v at %+v", err, az.Status())
		}
		az.Close()
		if az.Apply(t.Context()) == nil || az.WaitFor(t.Context(), 2) == nil || !az.Allowed(member, permission.ReadChannel, general) {
			t.Error("a closed Authorizer checks, and does nothing else")
		}
	})
}

func TestFollowing(t *testing.T) {
	var steps []string
	record := OnApply(func(_ context.Context, a Applied) {
		steps = append(steps, fmt.Sprint(a.Old.Revision(), a.New.Revision(), len(a.Changes)))
	})
	withStore(t, []Option{PollEvery(time.Minute), record}, func(t *testing.T, s *flakyStore, az *Authorizer) {
		elsewhere := func() { s.set(func() { s.policy = must(t, s.policy, ResetGrants(messaging)) }) }
		expect := func(how string, revision uint64) {
			if synctest.Wait(); az.Status().Revision != revision {
				t.Fatalf("%s: at %+v", how, az.Status())
			}
		}
		elsewhere()
		expect("untold", 0)
		s.news <- nil
		expect("told", 1)
		elsewhere()
		pass(time.Minute)
		expect("polled", 2)
		elsewhere()
		s.news <- errors.New("connection lost")
		pass(time.Second)
		expect("listening again", 3)
		elsewhere()
		if err := az.WaitFor(t.Context(), 4); err != nil {
			t.Fatal(err)
		}
		expect("waited for", 4)
		elsewhere()
		mustApply(t, az, IfRevision(5), CreateRole("a"))
		if got := fmt.Sprint(steps); got != "[0 1 0 1 2 0 2 3 0 3 4 0 4 5 0 5 6 2]" {
			t.Errorf("OnApply saw %s", got)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := az.WaitFor(ctx, 7); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestOpenRefusals(t *testing.T) {
	for i, s := range []Store{nil, &flakyStore{}, &flakyStore{policy: DefaultPolicy(), loadErr: errors.New("half loaded")}} {
		if az, err := Open(t.Context(), s); az != nil || err == nil {
			t.Errorf("store %d opened", i)
		}
	}
	if _, err := Open(t.Context(), &flakyStore{policy: DefaultPolicy()}, MaxStaleness(-1)); err == nil {
		t.Error("a negative limit passed")
	}
	var az *Authorizer
	if az.Close(); az.Status() != (Status{}) || az.WaitFor(t.Context(), 0) == nil {
		t.Error("the nil Authorizer has a status")
	}
}
