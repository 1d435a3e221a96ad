package chatperm

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// A Request is the arguments of a check, kept as data. Its JSON is that of a
// test in a policy document, less the name and the outcome.
type Request struct {
	Subject  Subject
	Action   permission.Action
	Resource Resource
}

// String describes the request in words, with the host's text quoted.
func (r Request) String() string {
	who, on := actorOf(r.Subject), targetOf(r.Resource)
	return fmt.Sprintf("%s: %s on %s", who.describe(&on), quoteUnlessPlain(string(r.Action)), on.describe(&who))
}

// MarshalJSON implements [json.Marshaler].
func (r Request) MarshalJSON() ([]byte, error) {
	j, err := r.toJSON()
	if err != nil {
		return nil, err
	}
	return json.Marshal(j)
}

// UnmarshalJSON implements [json.Unmarshaler]. It refuses unknown keys, and
// keys that contradict each other.
func (r *Request) UnmarshalJSON(data []byte) error {
	var j requestJSON
	err := decodeStrictly(data, &j)
	if err == nil {
		*r, err = j.request()
	}
	return err
}

func decodeStrictly(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

type requestJSON struct {
	Server      bool              `json:"server,omitempty"`
	User        *userJSON         `json:"user,omitempty"`
	ChannelRole *role.Name        `json:"channel_role,omitempty"`
	MemberOf    *string           `json:"member_of,omitempty"`
	Action      permission.Action `json:"action"`
	Channel     *channelJSON      `json:"channel,omitempty"`
	On          *onJSON           `json:"on,omitempty"`
}

type userJSON struct {
	ID        string               `json:"id"`
	Role      role.Name            `json:"role,omitempty"`
	Teams     []string             `json:"teams,omitempty"`
	TeamRoles map[string]role.Name `json:"teams_role,omitempty"`
	Banned    bool                 `json:"banned,omitempty"`
}

type channelJSON struct {
	CID       string `json:"cid"`
	CreatedBy string `json:"created_by,omitempty"`
	Team      string `json:"team,omitempty"`
	Frozen    bool   `json:"frozen,omitempty"`
	Disabled  bool   `json:"disabled,omitempty"`
	Distinct  bool   `json:"distinct,omitempty"`
}

type onJSON struct {
	Kind  ownership.Kind `json:"kind"`
	Owner string         `json:"owner,omitempty"`
	Team  string         `json:"team,omitempty"`
	Teams []string       `json:"teams,omitempty"`
}

func cid(typ, id string) string {
	if id == "" {
		return typ
	}
	return typ + ":" + id
}

// toJSON refuses a request that would read back as a different one.
func (r Request) toJSON() (requestJSON, error) {
	who, on := actorOf(r.Subject), targetOf(r.Resource)
	c := on.channel
	j := requestJSON{Server: who.isServer, Action: r.Action}
	switch {
	case !who.valid():
		return j, errors.New("the subject is not a User, Member or Server")
	case on.kind == 0:
		return j, errors.New("the resource is nil or of a foreign type")
	case strings.Contains(c.Type+who.ChannelType, ":"):
		return j, errors.New(`a channel type has a ":": put the channel's ID in its own field`)
	case !allUTF8(&who, &on) || !utf8.ValidString(string(r.Action)):
		return j, errors.New("a name or ID is not valid UTF-8")
	}
	if who.isUser {
		j.User = (*userJSON)(&who.User)
	}
	if who.isMember {
		name := who.role()
		j.ChannelRole = &name
		if !on.kind.InChannel() || who.ChannelType != c.Type || who.ChannelID != c.ID {
			elsewhere := cid(who.ChannelType, who.ChannelID)
			j.MemberOf = &elsewhere
		}
	}
	if on.kind.InChannel() {
		j.Channel = &channelJSON{cid(c.Type, c.ID), c.CreatedBy, c.Team, c.Frozen, c.Disabled, c.Distinct}
	}
	if on.kind != ownership.Channel {
		j.On = &onJSON{on.kind, on.owner, on.team, on.teams}
	}
	return j, nil
}

func allUTF8(who *actor, on *target) bool {
	c := &on.channel
	texts := []string{who.User.ID, string(who.User.Role), string(who.Role), who.ChannelType, who.ChannelID, c.Type, c.ID, c.CreatedBy, c.Team, on.owner, on.team}
	texts = append(append(texts, who.User.Teams...), on.teams...)
	for team, name := range who.User.TeamRoles {
		texts = append(texts, team, string(name))
	}
	return utf8.ValidString(strings.Join(texts, " "))
}

func (j *requestJSON) request() (Request, error) {
	on, err := j.target()
	if err != nil {
		return Request{}, err
	}
	r := Request{Action: j.Action, Resource: on.resource()}
	switch {
	case j.Action == "":
		return Request{}, errors.New(`"action" is missing`)
	case j.Server == (j.User != nil):
		return Request{}, errors.New(`give either "user" or "server": true`)
	case j.Server && (j.ChannelRole != nil || j.MemberOf != nil):
		return Request{}, errors.New(`the server is no member: remove "channel_role" and "member_of"`)
	case j.Server:
		r.Subject = Server{}
	case j.ChannelRole == nil && j.MemberOf == nil:
		r.Subject = User(*j.User)
	case j.Channel == nil && j.MemberOf == nil:
		return Request{}, errors.New(`"channel_role" needs a "channel" to be a member of`)
	default:
		m := on.channel.Member(User(*j.User), role.ChannelMember)
		if j.ChannelRole != nil {
			m.Role = *j.ChannelRole
		}
		if j.MemberOf != nil {
			m.ChannelType, m.ChannelID, _ = strings.Cut(*j.MemberOf, ":")
		}
		r.Subject = m
	}
	return r, nil
}

func (j *requestJSON) target() (target, error) {
	t := target{kind: ownership.AppResource}
	if c := j.Channel; c != nil {
		typ, id, _ := strings.Cut(c.CID, ":")
		t = target{kind: ownership.Channel, channel: Channel{typ, id, c.CreatedBy, c.Team, c.Frozen, c.Disabled, c.Distinct}}
	}
	if j.On == nil {
		return t, nil
	}
	t.kind, t.owner, t.team, t.teams = j.On.Kind, j.On.Owner, j.On.Team, j.On.Teams
	switch {
	case t.kind == 0:
		return t, errors.New(`"on" needs a "kind"`)
	case t.kind.InChannel() && j.Channel == nil:
		return t, fmt.Errorf(`a resource of kind %s needs a "channel"`, t.kind)
	case t.kind.InApp() && j.Channel != nil:
		return t, fmt.Errorf(`a resource of kind %s is in no channel: remove "channel" or "on"`, t.kind)
	case t.kind == ownership.Channel && t.owner != "":
		return t, errors.New(`a channel's owner is its "created_by": remove "on"`)
	case t.team != "" && t.kind != ownership.AppResource, len(t.teams) > 0 && t.kind != ownership.User:
		return t, errors.New(`in "on", "team" is for kind app_resource and "teams" for kind user`)
	}
	return t, nil
}
