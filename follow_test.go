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
	"github.com/chatperm/chatperm/role"
)

// flakyStore keeps a policy in memory, and fails when told to.
type flakyStore struct {
	sync.Mutex
	policy                      *Policy
	loadErr, updateErr, lagging error
	delay                       time.Duration // between reading the policy and returning it
	news                        chan error    // nil for a change, or what ends the watch
}

func (s *flakyStore) set(change func()) {
	s.Lock()
	defer s.Unlock()
	change()
}

func (s *flakyStore) Load(ctx context.Context) (*Policy, error) {
	s.Lock()
	p, err, delay := s.policy, s.loadErr, s.delay
	s.Unlock()
	select {
	case <-time.After(delay):
	case <-ctx.Done():
	}
	return p, err
}

func (s *flakyStore) Lagging() error {
	s.Lock()
	defer s.Unlock()
	return s.lagging
}

func (s *flakyStore) Update(_ context.Context, _ []Change, apply func(*Policy) (*Policy, error)) error {
	s.Lock()
	latest := s.policy
	s.Unlock()
	next, err := apply(latest)
	if err != nil {
		return err
	}
	s.Lock()
	defer s.Unlock()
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
		if got := az.Status(); got != (Status{Age: 9 * time.Second, Err: down, Fingerprint: got.Fingerprint}) || !az.Allowed(member, permission.ReadChannel, general) {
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
		if got := az.Status(); got.Stale || got.Err != nil || !az.Allowed(member, permission.ReadChannel, general) || len(reports) != 2 || !errors.Is(reports[1], ErrStale) {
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

func TestSilenceGoesStaleWithAnErrorAReportAndACall(t *testing.T) {
	reports, calls := make(chan error, 9), make(chan bool, 9)
	opts := []Option{MaxStaleness(9 * time.Second), OnStoreError(func(err error) { reports <- err }), OnStale(func(stale bool) { calls <- stale })}
	withStore(t, opts, func(t *testing.T, s *flakyStore, az *Authorizer) {
		s.set(func() { s.delay = 20 * time.Second })
		pass(10 * time.Second)
		if got := az.Status(); !got.Stale || got.Err == nil || len(reports) != 1 || len(calls) != 1 || !<-calls {
			t.Fatalf("%+v, %d reports", got, len(reports))
		}
		err := az.Explain(member, permission.ReadChannel, general).Err()
		if !errors.Is(err, ErrStale) || !errors.Is(err, ErrDenied) || errors.Is(err, ErrInvalid) || must(t, az.Policy(), CreateRole("a")).Allowed(member, permission.ReadChannel, general) {
			t.Errorf("a stale snapshot, or one made from it, is not stale: %v", err)
		}
		// The answer that comes now is as old as its question.
		if pass(12 * time.Second); !az.Status().Stale || len(calls) != 0 {
			t.Errorf("an old answer passed for fresh: %+v", az.Status())
		}
		s.set(func() { s.delay = 0 })
		if pass(time.Minute); az.Status().Err != nil || len(calls) != 1 || <-calls {
			t.Errorf("after it is back: %+v", az.Status())
		}
	})
}

func TestAMirrorIsFollowedAndNotTrusted(t *testing.T) {
	for limit, stale := range map[time.Duration]bool{0: false, time.Minute: true} {
		withStore(t, []Option{MaxStaleness(limit), OnStoreError(func(error) {})}, func(t *testing.T, s *flakyStore, az *Authorizer) {
			s.set(func() { s.lagging, s.policy = errors.New("a standby"), must(t, s.policy, CreateRole("a")) })
			pass(time.Hour)
			late, _ := Open(t.Context(), s, MaxStaleness(limit), OnStoreError(func(error) {}))
			defer late.Close()
			if got := az.Status(); got.Revision != 1 || got.Stale != stale || (got.Err != nil) != stale || late.Status().Stale != stale {
				t.Errorf("limit %v: %+v", limit, got)
			}
		})
	}
}

func TestFollowingAndWritingDoNotWaitForEachOther(t *testing.T) {
	slow := RoleInUse(func(context.Context, role.Name) (bool, error) {
		time.Sleep(time.Hour)
		return false, nil
	})
	withStore(t, []Option{MaxStaleness(time.Minute), slow}, func(t *testing.T, s *flakyStore, az *Authorizer) {
		// An answer from before the batch arrives after it.
		s.set(func() { s.delay = 5 * time.Second })
		pass(2 * time.Second)
		mustApply(t, az, CreateRole("a"))
		for range 10 {
			if pass(time.Second); az.Status().Revision != 1 {
				t.Fatal("an old answer undid the batch")
			}
		}
		go mustApply(t, az, DeleteRole("a"))
		if pass(30 * time.Minute); az.Status().Stale {
			t.Error("a waiting Apply stopped the following")
		}
		pass(time.Hour)
	})
}

func TestAStepBackIsReported(t *testing.T) {
	reports := make(chan error, 9)
	withStore(t, []Option{OnStoreError(func(err error) { reports <- err })}, func(t *testing.T, s *flakyStore, az *Authorizer) {
		first := az.Status().Fingerprint
		mustApply(t, az, CreateRole("a"))
		changed := az.Status().Fingerprint
		s.set(func() { s.policy = DefaultPolicy() })
		if pass(time.Minute); len(reports) != 1 || !strings.Contains((<-reports).Error(), "from revision 1 to 0") || az.Status().Fingerprint != first || changed == first {
			t.Errorf("%+v", az.Status())
		}
	})
}
