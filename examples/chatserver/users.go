package main

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

type user struct {
	ID        string               `json:"id"`
	Name      string               `json:"name,omitempty"`
	Role      role.Name            `json:"role"`
	Teams     []string             `json:"teams,omitempty"`
	TeamRoles map[string]role.Name `json:"teams_role,omitempty"`
	Banned    bool                 `json:"banned"`
}

func (u user) User() chatperm.User {
	return chatperm.User{ID: u.ID, Role: u.Role, Teams: u.Teams, TeamRoles: u.TeamRoles, Banned: u.Banned}
}

// user returns the record of an ID. One that has none is a plain user.
func (s *server) user(id string) user {
	if u, ok := s.users[id]; ok {
		return u
	}
	return user{ID: id, Role: role.User}
}

func (s *server) roleInUse(_ context.Context, name role.Name) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, u := range s.users {
		if u.Role == name || slices.Contains(slices.Collect(maps.Values(u.TeamRoles)), name) {
			return true, nil
		}
	}
	return false, nil
}

type userPatch struct {
	ID    string
	Set   object
	Unset []string
}

// applyTo goes through JSON, so the result shares no memory with old.
func (p userPatch) applyTo(old user) (u user, err error) {
	var fields object
	data, _ := json.Marshal(old)
	_ = json.Unmarshal(data, &fields)
	maps.Copy(fields, p.Set)
	for _, key := range p.Unset {
		delete(fields, key)
	}
	data, _ = json.Marshal(fields)
	err = json.Unmarshal(data, &u)
	u.ID, u.Role = old.ID, cmp.Or(u.Role, role.User)
	return u, err
}

// upsertUsers leaves the fields that it is not given as they are.
func (s *server) upsertUsers(r request, body struct{ Users map[string]object }) (object, error) {
	var patches []userPatch
	for id, fields := range body.Users {
		patches = append(patches, userPatch{ID: id, Set: fields})
	}
	return s.patchUsers(r, struct{ Users []userPatch }{patches})
}

func (s *server) patchUsers(r request, body struct{ Users []userPatch }) (object, error) {
	subject, updated := s.subject(r.caller, nil), map[string]user{}
	for _, patch := range body.Users {
		old := s.user(patch.ID)
		u, err := patch.applyTo(old)
		ifChanged := func(changed bool, action permission.Action) {
			if changed && err == nil {
				err = r.require(subject, action, old.User())
			}
		}
		ifChanged(true, permission.UpdateUser)
		ifChanged(u.Role != old.Role || !maps.Equal(u.TeamRoles, old.TeamRoles), permission.UpdateUserRole)
		ifChanged(!slices.Equal(u.Teams, old.Teams), permission.UpdateUserTeams)
		ifChanged(u.Banned != old.Banned, permission.BanUser)
		if err = cmp.Or(err, r.policy.ValidateUser(u.User())); err != nil {
			return nil, err
		}
		updated[u.ID] = u
	}
	maps.Copy(s.users, updated)
	return object{"users": updated}, nil
}
