package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func mustApply(t *testing.T, az *Authorizer, changes ...Change) {
	t.Helper()
	if err := az.Apply(t.Context(), changes...); err != nil {
		t.Error(err)
	}
}

// inBackground runs read in two goroutines until the test ends.
func inBackground(t *testing.T, read func()) {
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for t.Context().Err() == nil && !t.Failed() {
				read()
			}
		})
	}
	t.Cleanup(readers.Wait)
}

// Each batch moves the right to post from the type to the channel or back, so
// half of one would leave a member without it.
func TestReadersNeverSeeHalfABatch(t *testing.T) {
	az := New(DefaultPolicy())
	inBackground(t, func() {
		if !az.Allowed(member, permission.CreateMessage, general) {
			t.Error("a reader saw half a batch")
		}
	})
	for range 1000 {
		mustApply(t, az, Revoke(messaging, "channel_member", "create-message"), Grant(general.Scope(), "channel_member", "create-message"))
		mustApply(t, az, ResetGrants(general.Scope()), Grant(messaging, "channel_member", "create-message"))
	}
}

func TestRevokeHoldsOnceApplyReturns(t *testing.T) {
	az := New(DefaultPolicy())
	var revoked atomic.Pointer[Channel]
	inBackground(t, func() {
		if c := revoked.Load(); c != nil && az.Allowed(c.Member(bond, ""), permission.ReadChannel, c) {
			t.Errorf("%s is still readable", c.ID)
		}
	})
	var writers sync.WaitGroup
	for w := range 3 {
		writers.Go(func() {
			for i := range 500 {
				c := Channel{Type: "messaging", ID: fmt.Sprint(w, "-", i)}
				mustApply(t, az, Revoke(c.Scope(), "channel_member", "read-channel"))
				revoked.Store(&c)
			}
		})
	}
	writers.Wait()
	if p := az.Policy(); p.NumModifiedChannels() != 1500 || p.Revision() != 1500 {
		t.Errorf("%d channels at revision %d, want 1500 of each", p.NumModifiedChannels(), p.Revision())
	}
}

func TestRoleInUse(t *testing.T) {
	down := errors.New("database down")
	az := New(must(t, DefaultPolicy(), CreateRole("held"), CreateRole("free"), CreateRole("unsure")),
		RoleInUse(func(_ context.Context, name role.Name) (bool, error) {
			if name == "unsure" {
				return false, down
			}
			return name == "held", nil
		}))
	problems := problemsOf(t, az.Apply(t.Context(), DeleteRole("free"), DeleteRole("held"), CreateRole("held"), ResetGrants(scope.Scope{})))
	if len(problems) != 2 || problems[0].Code != CodeInUse || problems[0].Change != 1 {
		t.Errorf("got %+v", problems)
	}
	if err := az.Apply(t.Context(), DeleteRole("unsure")); !errors.Is(err, down) {
		t.Errorf("got %v", err)
	}
	mustApply(t, az, DeleteRole("free"))
	if n := len(az.Policy().Roles()); n != 12 {
		t.Errorf("%d roles, want 12", n)
	}
}

func TestOnApply(t *testing.T) {
	var (
		az  *Authorizer
		log []string
	)
	az = New(DefaultPolicy(), OnApply(func(_ context.Context, a Applied) {
		log = append(log, fmt.Sprint(a.Old.Revision(), a.New.Revision(), az.Policy() == a.New, a.Changes))
	}))
	mustApply(t, az, CreateRole("a"))
	mustApply(t, az)
	problemsOf(t, az.Apply(t.Context(), CreateRole("a")))
	mustApply(t, az, DeleteRole("a"))
	if want := []string{`0 1 true [create role "a"]`, `1 2 true [delete role "a"]`}; !slices.Equal(log, want) {
		t.Errorf("got %q, want %q", log, want)
	}
}

func TestApplyHonoursItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var az *Authorizer
	az = New(DefaultPolicy(), OnApply(func(context.Context, Applied) {
		go cancel()
		if err := az.Apply(ctx, CreateRole("waiting")); !errors.Is(err, context.Canceled) {
			t.Errorf("a waiting Apply gave %v", err)
		}
	}))
	mustApply(t, az, CreateRole("a"))
	var none context.Context
	if az.Apply(ctx, CreateRole("late")) == nil || az.Apply(none, CreateRole("nil")) == nil || az.Policy().Revision() != 1 {
		t.Error("a batch was applied without a live context")
	}
}
