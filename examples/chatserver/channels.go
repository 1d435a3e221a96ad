package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

type channel struct {
	chatperm.Channel
	members  map[string]role.Name // by user ID
	messages []message
}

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

type channelData struct {
	CreatedByID string              `json:"created_by_id"`
	CreatedBy   struct{ ID string } `json:"created_by"`
	Team        string
	Frozen      bool
	Members     []member
	Overrides   json.RawMessage `json:"config_overrides"`
}

// queryChannel reads a channel, and first creates it if it is new.
func (s *server) queryChannel(r request, body struct{ Data channelData }) (answer object, err error) {
	c := s.channels[r.channel]
	if c == nil {
		if c, err = s.newChannel(r, body.Data); err != nil {
			return nil, err
		}
	}
	if err := r.require(s.subject(r.caller, c), permission.ReadChannel, c.Channel); err != nil {
		return nil, err
	}
	s.channels[r.channel] = c
	return s.describe(r, c), nil
}

func (s *server) newChannel(r request, data channelData) (*channel, error) {
	if _, err := r.policy.Modifiers(r.channel); err != nil {
		return nil, err // an unknown type, or a malformed ID
	}
	// Only the server may say that someone else is the creator.
	creator := cmp.Or(string(r.caller), data.CreatedByID, data.CreatedBy.ID)
	c := &channel{Channel: chatperm.Channel{Type: r.channel.Type(), ID: r.channel.ID(), CreatedBy: creator, Team: data.Team, Frozen: data.Frozen}}
	subject := s.subject(r.caller, c)
	err := r.require(subject, permission.CreateChannel, c.Channel)
	if data.Frozen {
		err = cmp.Or(err, r.require(subject, permission.UpdateChannelFrozen, c.Channel))
	}
	if data.Overrides != nil {
		err = cmp.Or(err, r.require(subject, permission.UpdateChannelOverrides, c.Channel), errors.New("set config_overrides with a partial update"))
	}
	if err != nil {
		return nil, err
	}
	return c, s.addMembers(r, c, data.Members)
}

type membersUpdate struct {
	Add    []member `json:"add_members"`
	Assign []member `json:"assign_roles"`
}

func (s *server) updateMembers(r request, body membersUpdate) (object, error) {
	c := s.channels[r.channel]
	switch {
	case c == nil:
		return nil, notFound("channel", r.channel)
	case len(body.Add)+len(body.Assign) == 0:
		return nil, errors.New(`this server takes only "add_members" and "assign_roles"`)
	}
	subject := s.subject(r.caller, c)
	for _, m := range body.Add {
		action := permission.UpdateChannelMembers
		if caller(m.UserID) == r.caller && !r.policy.Allowed(subject, action, c.Channel) {
			action = permission.AddOwnChannelMembership
		}
		if err := r.require(subject, action, c.Channel); err != nil {
			return nil, err
		}
	}
	for _, m := range body.Assign {
		if err := r.require(subject, permission.AssignChannelRole, c.Channel); err != nil {
			return nil, err
		}
		if _, isMember := c.members[m.UserID]; !isMember {
			return nil, notFound("member", m.UserID)
		}
	}
	if err := s.addMembers(r, c, append(body.Add, body.Assign...)); err != nil {
		return nil, err
	}
	return s.describe(r, c), nil
}

// addMembers adds all or none. A member who is there already, and is given no
// role, keeps its own.
func (s *server) addMembers(r request, c *channel, added []member) error {
	members := map[string]role.Name{}
	maps.Copy(members, c.members)
	for _, m := range added {
		if m.Role != "" {
			if err := r.require(s.subject(r.caller, c), permission.AssignChannelRole, c.Channel); err != nil {
				return err
			}
		}
		members[m.UserID] = cmp.Or(m.Role, members[m.UserID], role.ChannelMember)
		if err := r.policy.ValidateMember(c.Member(s.user(m.UserID).User(), members[m.UserID])); err != nil {
			return err
		}
	}
	c.members = members
	return nil
}

// describe returns as much of c as the caller may see.
func (s *server) describe(r request, c *channel) object {
	subject, members, messages := s.subject(r.caller, c), []object{}, []message{}
	if r.policy.Allowed(subject, permission.ReadChannelMembers, c.Channel) {
		for _, id := range slices.Sorted(maps.Keys(c.members)) {
			members = append(members, object{"user_id": id, "user": s.user(id), "channel_role": c.members[id]})
		}
	}
	for _, m := range c.messages[max(0, len(c.messages)-100):] {
		if m.readers(r.policy, c)(r.caller, subject) {
			messages = append(messages, m)
		}
	}
	mods, _ := r.policy.Modifiers(c.Scope())
	return object{"members": members, "messages": messages, "channel": object{
		"type": c.Type, "id": c.ID, "cid": c.Scope(), "created_by": object{"id": c.CreatedBy}, "team": c.Team, "frozen": c.Frozen,
		"config":           object{"name": c.Type, "grants": mods},
		"own_capabilities": r.policy.Capabilities(subject, c.Channel),
	}}
}
