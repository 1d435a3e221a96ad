package admin_test

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/store"
)

// A memoryStore is a store with a history. A replica may read it in the background, so set fault and lagging with fail.
type memoryStore struct {
	mu      sync.Mutex
	policy  *chatperm.Policy
	entries []chatperm.HistoryEntry
	loads   atomic.Int64

	fault, lagging error
	ignoresFilters bool
	// beforeLock runs once, when a writer is about to shut the others out.
	beforeLock func()
}

func (s *memoryStore) Load(ctx context.Context) (*chatperm.Policy, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Format: 3, Lagging: s.lagging})
	s.loads.Add(1)
	return s.policy, s.fault
}

func (s *memoryStore) fail(fault, lagging error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault, s.lagging = fault, lagging
}

func (s *memoryStore) Update(ctx context.Context, changes []chatperm.Change, apply func(*chatperm.Policy) (*chatperm.Policy, error)) error {
	if run := s.beforeLock; run != nil {
		s.beforeLock = nil
		run()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fault != nil {
		return s.fault
	}
	chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Format: 3})
	next, err := apply(s.policy)
	if err == nil && next != s.policy {
		s.entries, s.policy = append(s.entries, chatperm.NewHistoryEntry(ctx, s.policy, next, changes)), next
	}
	return err
}

func (s *memoryStore) ReadHistory(_ context.Context, q chatperm.HistoryQuery) (found []chatperm.HistoryEntry, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range slices.Backward(s.entries) {
		if len(found) < q.Limit && (s.ignoresFilters || q.Matches(e)) {
			found = append(found, e)
		}
	}
	return found, s.fault
}

func newStore() *memoryStore { return &memoryStore{policy: chatperm.DefaultPolicy()} }

// open returns a replica that has made its one poll, and so is behind until something makes it catch up.
func (s *memoryStore) open(t *testing.T) *chatperm.Authorizer {
	before := s.loads.Load()
	az, err := chatperm.Open(t.Context(), s, chatperm.PollEvery(time.Hour), chatperm.OnStoreError(func(error) {}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(az.Close)
	for deadline := time.Now().Add(10 * time.Second); s.loads.Load() < before+2; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the replica did not poll once it was open")
		}
	}
	return az
}

func apply(t *testing.T, az *chatperm.Authorizer, actor string, changes ...chatperm.Change) {
	t.Helper()
	if err := az.Apply(store.WithActor(t.Context(), actor), changes...); err != nil {
		t.Fatal(err)
	}
}
