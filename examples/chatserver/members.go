package main

import (
	"cmp"
	"encoding/json"

	"github.com/chatperm/chatperm/role"
)

// A member comes as an object, or as a bare user ID.
type member struct {
	UserID string    `json:"user_id"`
	Role   role.Name `json:"channel_role"`
}

func (m *member) UnmarshalJSON(data []byte) error {
	type fields member
	if json.Unmarshal(data, &m.UserID) == nil {
		return nil
	}
	return json.Unmarshal(data, (*fields)(m))
}

func (v visit) members() ([]object, error) {
	ids, err := v.column("SELECT user_id FROM members WHERE channel = ? ORDER BY user_id LIMIT 100", v.c.key)
	if err != nil {
		return nil, err
	}
	members := []object{}
	for _, id := range ids {
		p, err := v.person(id, v.c)
		if err != nil {
			return nil, err
		}
		members = append(members, object{"user_id": id, "channel_role": p.channelRole, "team_roles": p.extraRoles[v.c.Team], "user": p.card()})
	}
	return members, nil
}

// updateMembers does all that it is asked, or nothing.
func (r *request) updateMembers(body object) (object, error) {
	v, err := r.visitInPath()
	if err != nil {
		return nil, err
	}
	steps := []struct {
		key string
		do  func(visit, member) error
	}{
		{"add_members", visit.joinOrAdd}, {"assign_roles", visit.assignRole}, {"add_moderators", appoint(role.ChannelModerator)},
		{"demote_moderators", appoint(role.ChannelMember)}, {"remove_members", visit.removeMember},
	}
	done := 0
	for _, step := range steps {
		var members []member
		if err := body.read(map[string]any{step.key: &members}); err != nil {
			return nil, err
		}
		delete(body, step.key)
		for _, m := range members {
			if err := step.do(v, m); err != nil {
				return nil, err
			}
			done++
		}
	}
	if err := body.refuse(allBut()); err != nil || done == 0 {
		return nil, cmp.Or(err, badRequest("this route changes members, and none is named"))
	}
	return r.afterUpdate(v.c.key)
}

func (v visit) joinOrAdd(m member) error {
	if err := v.mayAdd(m.UserID); err != nil {
		return err
	}
	return v.addMember(m)
}

// addMember leaves its role to a member who is there already, and is given none.
func (v visit) addMember(m member) error {
	if m.Role != "" {
		if err := v.mayNameAnyRole(); err != nil {
			return err
		}
	}
	p, err := v.named(m.UserID)
	if err != nil {
		return err
	}
	if err := v.az.Policy().ValidateMember(v.c.Member(p.User, m.Role)); err != nil {
		return err
	}
	return v.exec(`INSERT INTO members VALUES (?1, ?2, coalesce(nullif(?3, ''), 'channel_member'))
		ON CONFLICT DO UPDATE SET role = coalesce(nullif(?3, ''), role)`, v.c.key, p.ID, m.Role)
}

func (v visit) assignRole(m member) error {
	if err := v.mayNameAnyRole(); err != nil {
		return err
	}
	if m.Role == "" {
		return badRequest(`"channel_role" is missing`)
	}
	return appoint(m.Role)(v, m)
}

// appoint lets those who rank high enough set a role.
func appoint(name role.Name) func(visit, member) error {
	return func(v visit, m member) error {
		p, err := v.managed(m.UserID)
		if err != nil || !p.isMember {
			return cmp.Or(err, error(errNotFound))
		}
		if err := v.mayGive(p, "", name); err != nil {
			return err
		}
		return v.exec("UPDATE members SET role = ? WHERE channel = ? AND user_id = ?", name, v.c.key, p.ID)
	}
}

// removeMember also ends the rights and rank of a creator, who has them without being a member.
func (v visit) removeMember(m member) error {
	if err := v.checkRemoval(m.UserID); err != nil {
		return err
	}
	return cmp.Or(
		v.exec("DELETE FROM members WHERE channel = ? AND user_id = ?", v.c.key, m.UserID),
		v.exec("UPDATE channels SET created_by = '' WHERE key = ? AND created_by = ?", v.c.key, m.UserID))
}

func (v visit) checkRemoval(id string) error {
	if !v.me.isServer && id == v.me.ID {
		return v.mayLeave()
	}
	p, err := v.managed(id)
	if err != nil || !p.isMember && id != v.c.CreatedBy {
		return cmp.Or(err, error(errNotFound))
	}
	return v.mayRemove(p)
}

// managed loads a user only for those who manage the members, since an error would tell who is one.
func (v visit) managed(id string) (person, error) {
	if err := v.mayManageMembers(); err != nil {
		return person{}, err
	}
	return v.person(id, v.c)
}
