package main

import (
	"context"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// The facts that this server states. They come from its own records and clock,
// and never from a field that a user can edit.
const (
	timedOut restriction.Fact = "timed_out"
	recent   restriction.Fact = "recent"
)

func (s *server) openPolicy(ctx context.Context) (err error) {
	options := []chatperm.Option{
		chatperm.RoleInUse(s.roleInUse),
		chatperm.OnApply(func(_ context.Context, a chatperm.Applied) { go s.recheck(a.Scopes()) }),
		chatperm.OnStale(func(bool) { s.recheck(s.everywhere) }),
		chatperm.MaxStaleness(s.maxStaleness),
	}
	if s.file == "" {
		s.az = chatperm.New(chatperm.DefaultPolicy(), options...)
	} else {
		file := store.NewFile(s.file + ".policy.json")
		if err := file.Init(ctx); err != nil {
			return err
		}
		s.mu.Lock() // which the callbacks take before they read s.az
		s.az, err = chatperm.Open(ctx, file, options...)
		s.mu.Unlock()
		if err != nil {
			return err
		}
	}

	changes := []chatperm.Change{
		chatperm.DefineFact(timedOut, "A moderator's timeout has not yet run out."),
		chatperm.DefineFact(recent, "The message is within the edit window."),
	}
	// After the first start, the restrictions are the operator's to edit.
	if s.az.Policy().Revision() == 0 {
		changes = append(changes,
			chatperm.SetRestriction(restriction.Rule{Name: "timeout", Writes: true, When: []restriction.Fact{timedOut}, Message: "you are in a timeout"}),
			chatperm.SetRestriction(restriction.Rule{
				Name: "edit-window", Actions: []permission.Action{permission.UpdateMessage}, Unless: []restriction.Fact{recent},
				Except: []role.Name{role.ChannelModerator, role.Moderator, role.Admin, role.GlobalModerator, role.GlobalAdmin}, Message: "it is too late to edit this message",
			}))
	}
	return s.az.Apply(ctx, changes...)
}

func (s *server) everywhere(yield func(scope.Scope) bool) {
	slices.Values(s.az.Policy().Scopes())(yield)
}

func (s *server) roleInUse(ctx context.Context, name role.Name) (inUse bool, err error) {
	err = s.transact(ctx, theServer, func(r *request) error {
		return r.tx.QueryRow(`SELECT EXISTS (SELECT 1 FROM users
			WHERE fields ->> 'role' = ?1 OR ?1 IN (SELECT value FROM json_each(fields, '$.teams_role')))`, name).Scan(&inUse)
	})
	return inUse, err
}
