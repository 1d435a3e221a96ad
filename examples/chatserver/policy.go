package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/store"
)

// openPolicy keeps the policy in memory or in a file, and connects it to the log and the watchers.
func (s *server) openPolicy(ctx context.Context) (err error) {
	options := []chatperm.Option{
		chatperm.RoleInUse(s.roleInUse),
		chatperm.OnApply(func(ctx context.Context, a chatperm.Applied) {
			s.forgetDeletedRoles(ctx)
			go s.recheck(a.Touches)
		}),
		chatperm.OnStale(func(bool) { s.recheck(func(chatperm.Channel) bool { return true }) }),
		chatperm.MaxStaleness(s.maxStaleness),
		chatperm.OnDecision(func(ctx context.Context, e chatperm.Event) {
			if !e.Allowed {
				slog.InfoContext(ctx, "denied", "event", e)
			}
		}),
	}
	if s.file == "" {
		s.az = chatperm.New(chatperm.DefaultPolicy(), options...)
		return nil
	}
	file := store.NewFile(s.file + ".policy.json")
	if err := file.Init(ctx); err != nil {
		return err
	}
	s.mu.Lock() // which the callbacks take before they read s.az
	defer s.mu.Unlock()
	s.az, err = chatperm.Open(ctx, file, options...)
	return err
}

// syncPolicy brings in the operator's rules. What teams and channels have set stays as it is.
func (s *server) syncPolicy(ctx context.Context) error {
	want, err := startingPolicy()
	if err != nil {
		return err
	}
	needed := want.Facts()
	switch {
	case s.document != "":
		if want, err = policyfile.ReadFile(s.document); err != nil {
			return err
		}
	case s.az.Policy().Revision() > 0:
		return nil // with no document, the stored policy is the operator's to edit
	}
	for fact := range needed {
		if _, defined := want.Facts()[fact]; !defined {
			return fmt.Errorf("%s must define the fact %q: this server gives it, and a request with an undefined fact is denied", s.document, fact)
		}
	}
	return s.az.Sync(ctx, want)
}

func (s *server) roleInUse(ctx context.Context, name role.Name) (inUse bool, err error) {
	err = s.transact(ctx, theServer, func(r *request) error {
		return r.tx.QueryRow(`SELECT EXISTS (SELECT 1 FROM users
			WHERE fields ->> 'role' = ?1 OR ?1 IN (SELECT value FROM json_each(fields, '$.teams_role')))`, name).Scan(&inUse)
	})
	return inUse, err
}
