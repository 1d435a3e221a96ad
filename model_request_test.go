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
	extra    map[string][]role.Name // by team
	always   []role.Name            // the extra roles that count everywhere
}

func personOf(s Subject) (who person) {
	switch s := deref(s).(type) {
	case SubjectWithFacts:
		inner, facts := s.Split()
		who = personOf(inner)
		who.hasFacts, who.given = true, append(who.given, facts...)
	case SubjectWithRoles:
		inner, roles, teamRoles := s.Split()
		who = personOf(inner)
		who.always, who.extra = roles, teamRoles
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
	teams   []string // those that it is within
	team    string   // the one whose rules and roles count
	target  *person
	// wholeTeam marks the app scope of a team's editor, whose roles count as on a target.
	wholeTeam bool
}

func placeOf(r Resource) (at place) {
	in := func(c Channel, kind ownership.Kind, owner string) place {
		return place{channel: &c, owners: map[ownership.Kind]string{kind: owner, ownership.Channel: c.CreatedBy}, teams: listOf(c.Team), team: c.Team}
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
		return place{owners: map[ownership.Kind]string{ownership.AppResource: on.Owner}, teams: listOf(on.Team), team: on.Team}
	case Target:
		who := personOf(on.Who)
		if who.user == nil || who.user.ID == "" || who.hasFacts {
			return place{}
		}
		switch {
		case on.Channel != Channel{} && !oneOf(on.Team, "", on.Channel.Team):
			return place{}
		case on.Channel != Channel{}:
			at = placeOf(on.Channel)
		case on.Team != "":
			at = placeOf(User{ID: who.user.ID, Teams: []string{on.Team}})
			at.team = on.Team
		default:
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
	if (f.channel != nil || f.target != nil || f.wholeTeam) && f.isIn(f.team) {
		return cmp.Or(f.user.TeamRoles[f.team], f.user.Role, "user")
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

// extraHere lists the extra roles that are for this place's team.
func (f parts) extraHere() []role.Name {
	if !f.isIn(f.team) {
		return nil
	}
	return f.extra[f.team]
}

// roles lists the roles that count, the unknown ones too.
func (f parts) roles() []role.Name {
	roles := slices.DeleteFunc(append([]role.Name{f.userRole()}, f.always...), isChannelRole)
	if f.isMember() && !isUserRole(f.member.Role) {
		roles = append(roles, cmp.Or(f.member.Role, "channel_member"))
	}
	return append(slices.DeleteFunc(roles, isTeamRole), slices.DeleteFunc(slices.Clone(f.extraHere()), isChannelRole)...)
}

// isTargetInATeam is for a Target that has a Team and no Channel.
func (at place) isTargetInATeam() bool { return at.target != nil && at.channel == nil && at.team != "" }

func (at place) targetIsOutside() bool {
	return at.isTargetInATeam() && !slices.Contains(at.target.user.Teams, at.team)
}

// asTarget returns the request's target as if it were the subject: there, and
// for a target across the app, in each of its teams too.
func (f parts) asTarget() []parts {
	all := []parts{{*f.target, f.place}}
	if f.channel == nil && f.team == "" {
		for _, team := range f.target.user.Teams {
			all = append(all, parts{*f.target, placeOf(Channel{Team: team})})
		}
	}
	return all
}
