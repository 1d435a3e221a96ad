package main

import (
	"cmp"
	"encoding/json"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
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

func (r *request) members(c chatperm.Channel) ([]object, error) {
	rows, err := r.column("SELECT json_object('user_id', user_id, 'channel_role', role) FROM members WHERE cid = ? ORDER BY user_id LIMIT 100", cidOf(c))
	if err != nil {
		return nil, err
	}
	members := []object{}
	for _, row := range rows {
		var m member
		if err := json.Unmarshal([]byte(row), &m); err != nil {
			return nil, err
		}
		u, err := r.user(m.UserID)
		if err != nil {
			return nil, err
		}
		members = append(members, object{"user_id": m.UserID, "channel_role": m.Role, "user": u.card()})
	}
	return members, nil
}

// updateMembers does all that it is asked, or nothing.
func (r *request) updateMembers(body object) (object, error) {
	c, me, err := r.visibleChannel(r.cidInPath())
	if err != nil {
		return nil, err
	}
	steps := []struct {
		key string
		do  func(chatperm.Subject, chatperm.Channel, member) error
	}{
		{"add_members", r.joinOrAdd}, {"assign_roles", r.assignRole}, {"add_moderators", r.appoint(role.ChannelModerator)},
		{"demote_moderators", r.appoint(role.ChannelMember)}, {"remove_members", r.removeMember},
	}
	done := 0
	for _, step := range steps {
		var members []member
		if err := body.read(map[string]any{step.key: &members}); err != nil {
			return nil, err
		}
		delete(body, step.key)
		for _, m := range members {
			if err := step.do(me, c.Channel, m); err != nil {
				return nil, err
			}
			done++
		}
	}
	if err := body.refuse(allBut()); err != nil || done == 0 {
		return nil, cmp.Or(err, badRequest("this route changes members, and none is named"))
	}
	return r.afterUpdate(c)
}

func (r *request) joinOrAdd(me chatperm.Subject, c chatperm.Channel, m member) error {
	action := permission.UpdateChannelMembers
	if caller(m.UserID) == r.caller && !r.policy.Allowed(me, action, c) {
		action = permission.AddOwnChannelMembership
	}
	if err := r.require(me, action, c); err != nil {
		return err
	}
	return r.addMember(me, c, m)
}

// addMember leaves its role to a member who is there already, and is given none.
func (r *request) addMember(me chatperm.Subject, c chatperm.Channel, m member) error {
	if m.Role != "" {
		if err := r.require(me, permission.AssignChannelRole, c); err != nil {
			return err
		}
	}
	u, err := r.otherUser(m.UserID)
	if err != nil {
		return err
	}
	if err := r.policy.ValidateMember(c.Member(u.User, m.Role)); err != nil {
		return err
	}
	return r.exec(`INSERT INTO members VALUES (?1, ?2, coalesce(nullif(?3, ''), 'channel_member'))
		ON CONFLICT DO UPDATE SET role = coalesce(nullif(?3, ''), role)`, cidOf(c), u.ID, m.Role)
}

func (r *request) assignRole(me chatperm.Subject, c chatperm.Channel, m member) error {
	if err := r.require(me, permission.AssignChannelRole, c); err != nil {
		return err
	}
	if m.Role == "" {
		return badRequest(`"channel_role" is missing`)
	}
	return r.appoint(m.Role)(me, c, m)
}

// appoint lets those who rank high enough set a role, with the server acting for them.
func (r *request) appoint(name role.Name) func(chatperm.Subject, chatperm.Channel, member) error {
	return func(me chatperm.Subject, c chatperm.Channel, m member) error {
		target, err := r.memberAsTarget(me, c, m.UserID)
		if err != nil {
			return err
		}
		if err := r.policy.CheckAssign(me, target, name); err != nil {
			return err
		}
		return r.exec("UPDATE members SET role = ? WHERE cid = ? AND user_id = ?", name, cidOf(c), m.UserID)
	}
}

func (r *request) removeMember(me chatperm.Subject, c chatperm.Channel, m member) error {
	if err := r.checkRemoval(me, c, m.UserID); err != nil {
		return err
	}
	return r.exec("DELETE FROM members WHERE cid = ? AND user_id = ?", cidOf(c), m.UserID)
}

func (r *request) checkRemoval(me chatperm.Subject, c chatperm.Channel, id string) error {
	if r.caller != theServer && caller(id) == r.caller {
		return r.require(me, permission.RemoveOwnChannelMembership, c)
	}
	target, err := r.memberAsTarget(me, c, id)
	if err != nil {
		return err
	}
	return r.require(me, permission.UpdateChannelMembers, target)
}

// memberAsTarget tells who is no member only to those who manage the members.
func (r *request) memberAsTarget(me chatperm.Subject, c chatperm.Channel, id string) (chatperm.Target, error) {
	if err := r.require(me, permission.UpdateChannelMembers, c); err != nil {
		return chatperm.Target{}, err
	}
	p, err := r.person(id, c)
	if err == nil && !p.isMember {
		err = errNotFound
	}
	return chatperm.Target{Channel: c, Who: p.Subject}, err
}
