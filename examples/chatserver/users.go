package main

import (
	"cmp"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

type user struct {
	chatperm.User
	fields object
	exists bool
}

func userFrom(id string, fields object) (u user, err error) {
	err = fields.read(map[string]any{"role": &u.Role, "teams": &u.Teams, "teams_role": &u.TeamRoles, "banned": &u.Banned})
	u.ID, u.Role, u.fields = id, cmp.Or(u.Role, role.User), fields
	fields["id"], fields["role"], fields["banned"] = u.ID, u.Role, u.Banned
	return u, err
}

// user returns the record of an ID. One that has none is a plain user.
func (r *request) user(id string) (user, error) {
	var banned, exists bool
	fields := object{}
	err := r.tx.QueryRow(`SELECT coalesce(max(fields), '{}'), count(*), EXISTS (SELECT 1 FROM bans WHERE user_id = ?1 AND cid = '' AND until IS NULL)
		FROM users WHERE id = ?1`, id).Scan(asJSON{&fields}, &exists, &banned)
	fields["banned"] = banned
	u, unfit := userFrom(id, fields)
	u.exists = exists
	return u, cmp.Or(err, unfit)
}

// otherUser is for a user that a request names. A client learns of none outside its own teams.
func (r *request) otherUser(id string) (user, error) {
	u, err := r.user(id)
	if err != nil || r.caller == theServer || caller(id) == r.caller {
		return u, err
	}
	me, err := r.subject(r.caller, app)
	if d := r.policy.Explain(me, permission.SearchUser, u.User); !u.exists || d.OtherTeam && !d.Allowed {
		return user{}, errNotFound
	}
	return u, err
}

// card is what anyone who meets a user is shown of it.
func (u user) card() object {
	return object{"id": u.ID, "name": u.fields["name"], "image": u.fields["image"]}
}

type userPatch struct {
	ID string
	patch
	whole bool // what it does not set is gone
}

// upsertUsers replaces each user, so one without a role becomes a plain user. A ban stays.
func (r *request) upsertUsers(body struct{ Users map[string]object }) (object, error) {
	var patches []userPatch
	for id, fields := range body.Users {
		patches = append(patches, userPatch{id, patch{Set: fields}, true})
	}
	return r.patchUsers(struct{ Users []userPatch }{patches})
}

func (r *request) patchUsers(body struct{ Users []userPatch }) (object, error) {
	if len(body.Users) == 0 {
		return nil, badRequest(`"users" is missing`)
	}
	updated := object{}
	for _, p := range body.Users {
		u, err := r.patchUser(p)
		if err != nil {
			return nil, err
		}
		updated[u.ID] = u.fields
	}
	return object{"users": updated}, nil
}

func (r *request) patchUser(p userPatch) (u user, err error) {
	old, err := r.otherUser(p.ID)
	if err != nil {
		return u, err
	}
	base := old.fields
	if p.whole {
		base = object{"banned": old.Banned}
	}
	fields, err := p.applyTo(base)
	if err == nil {
		u, err = userFrom(p.ID, fields)
	}
	if err != nil {
		return u, err
	}
	if err := cmp.Or(r.checkUserChange(old.User, u.User), r.policy.ValidateUser(u.User)); err != nil {
		return u, err
	}
	if u.Banned != old.Banned {
		if err := r.setBan(u.ID, app, u.Banned, nil); err != nil {
			return u, err
		}
	}
	if err := r.exec("INSERT OR REPLACE INTO users VALUES (?, ?)", u.ID, asJSON{u.fields}); err != nil {
		return u, err
	}
	return u, r.recheckUser(u.ID)
}

func (r *request) checkUserChange(old, u chatperm.User) error {
	me, err := r.subject(r.caller, app)
	if err != nil {
		return err
	}
	target := chatperm.Target{Who: old}
	err = r.require(me, permission.UpdateUser, old)
	if u.Role != old.Role {
		err = cmp.Or(err, r.policy.CheckAssign(me, target, u.Role))
	}
	if !maps.Equal(u.TeamRoles, old.TeamRoles) {
		// Where it has no team role, a user has its own role.
		for _, team := range slices.Concat(u.Teams, old.Teams) {
			if u.TeamRoles[team] != old.TeamRoles[team] {
				err = cmp.Or(err, r.policy.CheckAssign(me, target, cmp.Or(u.TeamRoles[team], u.Role)))
			}
		}
	}
	if !slices.Equal(u.Teams, old.Teams) {
		err = cmp.Or(err, r.require(me, permission.UpdateUserTeams, target))
	}
	if u.Banned != old.Banned {
		err = cmp.Or(err, r.require(me, permission.BanUser, target))
	}
	return err
}
