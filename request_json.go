package chatperm

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

type requestJSON struct {
	Server bool `json:"server,omitempty"`
	personJSON
	Given   []restriction.Fact `json:"given,omitempty"`
	Action  permission.Action  `json:"action"`
	Channel *channelJSON       `json:"channel,omitempty"`
	On      *onJSON            `json:"on,omitempty"`
	Target  *targetJSON        `json:"target,omitempty"`
}

type targetJSON struct {
	Team string `json:"team,omitempty"`
	personJSON
}

// A personJSON is a User, or with a channel role or a membership a Member.
type personJSON struct {
	User        *userJSON  `json:"user,omitempty"`
	ChannelRole *role.Name `json:"channel_role,omitempty"`
	MemberOf    *string    `json:"member_of,omitempty"`

	WithRoles     []role.Name            `json:"with_roles,omitempty"`
	WithTeamRoles map[string][]role.Name `json:"with_team_roles,omitempty"`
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
	who, on := flattenSubject(r.Subject), flattenResource(r.Resource)
	c, target := on.channel, flattenSubject(on.target)
	j := requestJSON{Server: who.isServer, personJSON: who.toJSON(&on), Given: factsOf(r.Subject), Action: r.Action}
	switch {
	case !who.valid():
		return j, errors.New("the subject is not a User, Member or Server")
	case on.kind == 0:
		return j, errors.New("the resource is nil, of a foreign type, or a Target that names no user")
	case strings.Contains(c.Type+who.ChannelType+target.ChannelType, ":"):
		return j, errors.New(`a channel type has a ":": put the channel's ID in its own field`)
	case !who.isUTF8() || !on.isUTF8() || !target.isUTF8() || !isUTF8(r.Action) || !isUTF8(j.Given...):
		return j, errors.New("a name or ID is not valid UTF-8")
	}
	if on.kind.InChannel() {
		j.Channel = &channelJSON{cid(c.Type, c.ID), c.CreatedBy, c.Team, c.Frozen, c.Disabled, c.Distinct}
	}
	if target.isUser {
		j.Target = &targetJSON{on.team, target.toJSON(&on)}
	} else if on.kind != ownership.Channel {
		j.On = &onJSON{on.kind, on.owner, on.team, on.teams}
	}
	return j, nil
}

func (who *flatSubject) toJSON(on *flatResource) (j personJSON) {
	if who.isUser {
		x := extrasOf(who.wrapped)
		j.User, j.WithRoles, j.WithTeamRoles = (*userJSON)(&who.User), x.roles, x.teamRoles
	}
	if who.claimsMembership() {
		name := who.role()
		j.ChannelRole = &name
		if !on.kind.InChannel() || who.ChannelType != on.channel.Type || who.ChannelID != on.channel.ID {
			elsewhere := cid(who.ChannelType, who.ChannelID)
			j.MemberOf = &elsewhere
		}
	}
	return j
}

func isUTF8[S ~string](texts ...S) bool {
	return !slices.ContainsFunc(texts, func(s S) bool { return !utf8.ValidString(string(s)) })
}

func (who *flatSubject) isUTF8() bool {
	for team, name := range who.User.TeamRoles {
		if !isUTF8(team, string(name)) {
			return false
		}
	}
	x := extrasOf(who.wrapped)
	for team, names := range x.teamRoles {
		if !isUTF8(team) || !isUTF8(names...) {
			return false
		}
	}
	return isUTF8(x.roles...) && isUTF8(who.User.ID, who.ChannelType, who.ChannelID) && isUTF8(who.User.Role, who.Role) && isUTF8(who.User.Teams...)
}

func (on *flatResource) isUTF8() bool {
	c := &on.channel
	return isUTF8(c.Type, c.ID, c.CreatedBy, c.Team, on.owner, on.team) && isUTF8(on.teams...)
}

func (j *requestJSON) request() (Request, error) {
	on, err := j.resource()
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
	case j.Server && len(j.WithRoles)+len(j.WithTeamRoles) > 0:
		return Request{}, errors.New(`the server has no roles: remove "with_roles" and "with_team_roles"`)
	case j.Server:
		r.Subject = Server{}
	default:
		if r.Subject, err = j.subject(&on); err != nil {
			return Request{}, err
		}
	}
	if len(j.Given) > 0 {
		r.Subject = Given(r.Subject, j.Given...)
	}
	switch {
	case j.Target == nil:
		return r, nil
	case j.On != nil:
		return Request{}, errors.New(`give either "on" or "target"`)
	case j.Target.User == nil || j.Target.User.ID == "":
		return Request{}, errors.New(`"target" needs a "user" with an "id"`)
	}
	who, err := j.Target.subject(&on)
	r.Resource = Target{Channel: on.channel, Who: who, Team: j.Target.Team}
	return r, err
}

func (j *personJSON) subject(on *flatResource) (Subject, error) {
	x := extras{roles: j.WithRoles, teamRoles: j.WithTeamRoles}
	switch {
	case len(x.teamRoles) > maxNesting-2:
		return nil, fmt.Errorf(`"with_team_roles" has more than %d teams: leave out those that the request is not about`, maxNesting-2)
	case j.ChannelRole == nil && j.MemberOf == nil:
		return x.wrap(User(*j.User)), nil
	case !on.kind.InChannel() && j.MemberOf == nil:
		return nil, errors.New(`"channel_role" needs a "channel" to be a member of`)
	}
	m := on.channel.Member(User(*j.User), role.ChannelMember)
	if j.ChannelRole != nil {
		m.Role = *j.ChannelRole
	}
	if j.MemberOf != nil {
		m.ChannelType, m.ChannelID, _ = strings.Cut(*j.MemberOf, ":")
	}
	return x.wrap(m), nil
}

func (j *requestJSON) resource() (flatResource, error) {
	on := flatResource{kind: ownership.AppResource}
	if c := j.Channel; c != nil {
		typ, id, _ := strings.Cut(c.CID, ":")
		on = flatResource{kind: ownership.Channel, channel: Channel{typ, id, c.CreatedBy, c.Team, c.Frozen, c.Disabled, c.Distinct}}
	}
	if j.On == nil {
		return on, nil
	}
	on.kind, on.owner, on.team, on.teams = j.On.Kind, j.On.Owner, j.On.Team, j.On.Teams
	switch {
	case on.kind == 0:
		return on, errors.New(`"on" needs a "kind"`)
	case on.kind.InChannel() && j.Channel == nil:
		return on, fmt.Errorf(`a resource of kind %s needs a "channel"`, on.kind)
	case on.kind.InApp() && j.Channel != nil:
		return on, fmt.Errorf(`a resource of kind %s is in no channel: remove "channel" or "on"`, on.kind)
	case on.kind == ownership.Channel && on.owner != "":
		return on, errors.New(`a channel's owner is its "created_by": remove "on"`)
	case on.team != "" && on.kind != ownership.AppResource, len(on.teams) > 0 && on.kind != ownership.User:
		return on, errors.New(`in "on", "team" is for kind app_resource and "teams" for kind user`)
	}
	return on, nil
}
