package chatperm_test

import (
	"cmp"
	"reflect"
	"slices"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// deref returns what v points to, nil for a nil pointer, or else v.
func deref(v any) any {
	if p := reflect.ValueOf(v); p.Kind() == reflect.Pointer {
		if p.IsNil() {
			return nil
		}
		return p.Elem().Interface()
	}
	return v
}

// A person is a subject taken apart.
type person struct {
	user     *User
	member   *Member
	server   bool
	hasFacts bool
	given    []restriction.Fact
}

func personOf(s Subject) (who person) {
	switch s := deref(s).(type) {
	case SubjectWithFacts:
		inner, facts := s.Split()
		who = personOf(inner)
		who.hasFacts, who.given = true, append(who.given, facts...)
	case User:
		who.user = &s
	case Member:
		who.user, who.member = &s.User, &s
	case Server:
		who.server = true
	}
	return who
}

// A place is a resource taken apart. That of an invalid resource has no owners.
type place struct {
	channel *Channel
	owners  map[ownership.Kind]string
	teams   []string
	target  *person
}

func placeOf(r Resource) (at place) {
	in := func(c Channel, kind ownership.Kind, owner string) place {
		return place{channel: &c, owners: map[ownership.Kind]string{kind: owner, ownership.Channel: c.CreatedBy}, teams: listOf(c.Team)}
	}
	switch on := deref(r).(type) {
	case Channel:
		return in(on, 0, "")
	case Message:
		return in(on.Channel, ownership.Message, on.Sender)
	case Attachment:
		return in(on.Channel, ownership.Attachment, on.Uploader)
	case Reaction:
		return in(on.Channel, ownership.Reaction, on.Author)
	case Thread:
		return in(on.Channel, ownership.Thread, on.CreatedBy)
	case User:
		return place{owners: map[ownership.Kind]string{ownership.User: on.ID}, teams: on.Teams}
	case AppResource:
		return place{owners: map[ownership.Kind]string{ownership.AppResource: on.Owner}, teams: listOf(on.Team)}
	case Target:
		who := personOf(on.Who)
		if who.user == nil || who.user.ID == "" || who.hasFacts {
			return place{}
		}
		if at = placeOf(on.Channel); on.Channel == (Channel{}) {
			at = placeOf(*who.user)
		}
		at.target = &who
	}
	return at
}

func listOf(team string) []string {
	if team == "" {
		return nil
	}
	return []string{team}
}

func (at place) scope() scope.Scope {
	if at.channel == nil {
		return scope.App()
	}
	return at.channel.Scope()
}

// parts is a request taken apart.
type parts struct {
	person
	place
}

func partsOf(r Request) parts { return parts{personOf(r.Subject), placeOf(r.Resource)} }

func (f parts) isIn(team string) bool { return team != "" && slices.Contains(f.user.Teams, team) }

func (f parts) sameTeam() bool {
	if id, isUser := f.owners[ownership.User]; isUser && id == f.user.ID {
		return true
	}
	return slices.ContainsFunc(f.teams, f.isIn) || len(f.teams)+len(f.user.Teams) == 0
}

func (f parts) userRole() role.Name {
	if f.channel != nil && f.isIn(f.channel.Team) {
		return cmp.Or(f.user.TeamRoles[f.channel.Team], f.user.Role, "user")
	}
	return cmp.Or(f.user.Role, "user")
}

func (f parts) anonymous() bool { return f.user.Role == "anonymous" || f.userRole() == "anonymous" }

func (f parts) owns(kind ownership.Kind) bool {
	return !f.anonymous() && f.user.ID != "" && f.user.ID == f.owners[kind]
}

func (f parts) isMember() bool {
	return f.member != nil && f.channel != nil && f.channel.ID != "" && f.member.ChannelType == f.channel.Type && f.member.ChannelID == f.channel.ID
}

func isChannelRole(r role.Name) bool { return r == "channel_member" || r == "channel_moderator" }

func isUserRole(r role.Name) bool { return r.Builtin() && !isChannelRole(r) }

// roles lists the roles that count, the unknown ones too.
func (f parts) roles() (roles []role.Name) {
	if !isChannelRole(f.userRole()) {
		roles = append(roles, f.userRole())
	}
	if f.isMember() && !isUserRole(f.member.Role) {
		roles = append(roles, cmp.Or(f.member.Role, "channel_member"))
	}
	return roles
}

// asTarget returns the request's target as if it were the subject: there, and
// for a target across the app, in each of its teams too.
func (f parts) asTarget() []parts {
	all := []parts{{*f.target, f.place}}
	if f.channel == nil {
		for _, team := range f.target.user.Teams {
			all = append(all, parts{*f.target, placeOf(Channel{Team: team})})
		}
	}
	return all
}
