package main

import (
	"cmp"

	"github.com/chatperm/chatperm"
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
	err := r.tx.QueryRow(`SELECT coalesce(max(fields), '{}'), count(*), EXISTS (SELECT 1 FROM bans WHERE user_id = ?1 AND channel = '' AND until IS NULL)
		FROM users WHERE id = ?1`, id).Scan(asJSON{&fields}, &exists, &banned)
	fields["banned"] = banned
	u, unfit := userFrom(id, fields)
	u.exists = exists
	return u, cmp.Or(err, unfit)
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
	v, err := r.visit(r.caller, app)
	if err != nil {
		return u, err
	}
	old, err := v.named(p.ID)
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
	if err := cmp.Or(v.mayChangeUser(old, u.User), r.az.Policy().ValidateUser(u.User)); err != nil {
		return u, err
	}
	switch {
	case u.Banned && !old.Banned:
		err = v.ban(old, 0)
	case old.Banned && !u.Banned:
		err = v.unban(old)
	}
	if err != nil {
		return u, err
	}
	if err := r.exec("INSERT OR REPLACE INTO users VALUES (?, ?)", u.ID, asJSON{u.fields}); err != nil {
		return u, err
	}
	return u, cmp.Or(r.forgetRolesInOtherTeams(u), r.recheckUser(u.ID))
}
