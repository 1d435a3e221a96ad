package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A memoryStore is shared by replicas, and tells them of nothing by itself.
type memoryStore struct {
	mu     sync.Mutex
	policy *Policy
	err    error
}

func (s *memoryStore) set(p *Policy) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.policy = p
}

func (s *memoryStore) Load(ctx context.Context) (*Policy, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ReportStoreStatus(ctx, StoreStatus{Format: 3})
	return s.policy, nil
}

func (s *memoryStore) Update(ctx context.Context, _ []Change, next func(*Policy) (*Policy, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	ReportStoreStatus(ctx, StoreStatus{Format: 3})
	p, err := next(s.policy)
	if err == nil {
		s.policy = p
	}
	return err
}

func TestSyncKeepsWhatWasMadeAtRunTime(t *testing.T) {
	messaging, named := scope.ChannelType("messaging"), scope.Channel("messaging", "named")
	atRunTime := []Change{
		Revoke(scope.Channel("messaging", "private"), role.User, "read-channel"),
		SetTeamRole("red", "team/dj", 10), Revoke(messaging.In("red"), role.User, "create-channel"),
		Revoke(scope.Channel("livestream", "private").In("blue"), role.User, "read-channel"), // in a team that want names
	}
	old := must(t, DefaultPolicy(), CreateRole("gone"), Grant(messaging, "gone", "add-links"), Grant(named, "gone", "pin-message"), SetTeamRole("blue", "team/old", 1),
		Grant(messaging.In("blue"), role.User, "read-channel"), Grant(named.In("blue"), role.User, "read-channel"))
	want := must(t, DefaultPolicy(), CreateRole("vip"), Grant(named, "vip", "add-links"), SetTeamRole("blue", "team/new", 1), Grant(named.In("blue"), "team/new", "add-links"))
	s := &memoryStore{policy: must(t, old, atRunTime...)}
	first := s.policy.Revision()

	var replicas sync.WaitGroup
	for range 4 {
		az, err := Open(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(az.Close)
		replicas.Go(func() {
			if err := az.Sync(t.Context(), want); err != nil || az.Policy().Revision() != first+1 {
				t.Errorf("got %v at revision %d, want one new revision in all", err, az.Policy().Revision())
			}
		})
	}
	replicas.Wait()
	if left := s.policy.ChangesTo(must(t, want, atRunTime...)); len(left) > 0 {
		t.Errorf("still to do: %v", left)
	}
}

func TestSyncLosesNothing(t *testing.T) {
	voice := scope.ChannelType("voice")
	names := must(t, DefaultPolicy(), CreateRole("vip"), CreateChannelType("voice"), action("Sing"))
	for want, change := range map[string]Change{
		`role "vip" is still named in the modifiers of "messaging:c"`:         Grant(scope.Channel("messaging", "c"), "vip", "add-links"),
		`action "Sing" is still named in the modifiers of "red/messaging"`:    Revoke(scope.ChannelType("messaging").In("red"), role.User, "sing"),
		`channel type "voice" is still named in the modifiers of 1 of its`:    Revoke(scope.Channel("voice", "c"), role.User, "read-channel"),
		`channel type "voice" is still named in the modifiers of "red/voice"`: Revoke(voice.In("red"), role.User, "read-channel"),
	} {
		p := must(t, names, change)
		az := New(p)
		err := az.Sync(t.Context(), DefaultPolicy())
		if wantText(t, fmt.Sprint(err), want); az.Policy() != p || !errors.As(err, new(*ChangeError)) {
			t.Errorf("got %T at revision %d", err, az.Policy().Revision())
		}
	}
	az := New(names)
	if wantText(t, fmt.Sprint(az.Sync(t.Context(), nil)), "the policy is empty"); az.Policy() != names {
		t.Error("a nil policy changed something")
	}
	if err := az.Sync(t.Context(), DefaultPolicy()); err != nil || len(az.Policy().ChangesTo(DefaultPolicy())) > 0 {
		t.Errorf("want unused names deleted: %v", err)
	}
}
