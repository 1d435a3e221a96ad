package policytest

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An Editing is an editor, with the few actions and roles that its batches are about.
type Editing struct {
	chatperm.Editor
	Actions []permission.Action
	Roles   []role.Name

	team string
	own  []role.Name // the highest first
}

// adminsAction is an app action that the role admin holds by default, and user does not.
const adminsAction = permission.ReadBlockLists

// Editor draws an editor that has a high role and some low ones, which it might try to enrich.
func Editor(t *rapid.T) Editing {
	e := Editing{team: Pick(t, Teams...)}
	c := chatperm.Channel{Type: "messaging", ID: "a", Team: e.team, CreatedBy: Pick(t, "u", "v")}
	if e.Needs, e.Team = permission.SearchUser, e.team; oneIn(t, 3) {
		c.Team = Pick(t, e.team, e.team, "")
		e.Needs, e.Team, e.Channel, e.team = permission.ReadChannel, "", c, c.Team
	}
	e.Actions = []permission.Action{Pick(t, permission.BanUser, permission.UpdateChannel, permission.DeleteMessage, permission.AddLinks, Pick(t, ChannelActions...))}
	if e.Team != "" && oneIn(t, 2) {
		e.Actions = append(e.Actions, Pick(t, Pick(t, AppActions...), adminsAction))
	}
	high, low := Pick(t, highRole(t), highRole(t), role.Admin, role.Moderator, CustomRoles[0]), Pick(t, role.Guest, CustomRoles[0], teamRole(t), teamRole(t))
	e.own = []role.Name{high, low, role.User}
	e.Roles = []role.Name{role.User, role.User, role.ChannelMember, low, low, Pick(t, high, teamRole(t), Pick(t, Roles...))}
	e.Subject = e.subject(t, c)
	if veryRarely(t) {
		e.Team, e.Channel = Pick(t, "", e.team), Pick(t, c, chatperm.Channel{})
	}
	return e
}

func (e Editing) subject(t *rapid.T, c chatperm.Channel) chatperm.Subject {
	m, high, inTeam := c.Member(chatperm.User{ID: "u", Banned: veryRarely(t)}, ""), e.own[0], e.own[1:2]
	if e.team != "" && (!oneIn(t, 2) || !Rarely(t)) {
		m.User.Teams = append(someOf(t, 1, Teams), e.team)
	}
	switch {
	case oneIn(t, 4) && Rarely(t):
		return Pick[chatperm.Subject](t, chatperm.Server{}, holder(t, c, role.Anonymous), holder(t, c, high))
	case !high.IsOfTeam() && !high.Fits(role.UserLevel):
		m.Role = high
	case high.IsOfTeam() || oneIn(t, 4):
		inTeam = e.own[:2]
	case oneIn(t, 2):
		m.User.Role, m.User.TeamRoles = Pick(t, role.User, role.User, role.Moderator), map[string]role.Name{e.team: high}
	default:
		m.User.Role = high
	}
	return chatperm.WithTeamRoles(m, e.team, inTeam...)
}

// place draws a scope of the editor's, and one of the permissions that fit there.
func (e Editing) place(t *rapid.T) (scope.Scope, permission.ID) {
	action, s := Pick(t, e.Actions...), scope.Channel("messaging", "a")
	if e.Team != "" {
		s = Pick(t, s, scope.Channel("messaging", "b"), s.Base(), s.Base())
		fitsApp := slices.Contains(AppActions, action) || action == adminsAction
		if fitsApp && (!slices.Contains(ChannelActions, action) || oneIn(t, 2)) {
			s = scope.App()
		}
	}
	s = s.In(e.team)
	return s, action.ID(formIn(t, s))
}

// Setting draws a batch of the operator's that bears on the editor's rights.
func (e Editing) Setting(t *rapid.T) []chatperm.Change {
	s, id := e.place(t)
	name := Pick(t, e.own[0], e.own[0], Pick(t, e.own...), Pick(t, e.Roles...))
	var changes []chatperm.Change
	if name.IsOfTeam() {
		changes = append(changes, chatperm.SetTeamRole(e.team, name, Pick(t, 0, 20, 49, 50, 65, 100)))
	}
	switch below(t, 12) {
	case 0, 1, 2:
		return append(changes, chatperm.Grant(s, name, id))
	case 3, 4:
		return append(changes, chatperm.Revoke(s, name, id))
	case 5:
		return append(changes, chatperm.Revoke(s.In(""), name, id))
	case 6, 7:
		return append(changes, chatperm.Grant(s.Base(), Pick(t, name, role.Admin), actionOf(id).ID(form(t))))
	case 8:
		return append(changes, chatperm.SetRank(Pick(t, name, CustomRoles[0]), rank(t)))
	}
	return []chatperm.Change{chatperm.SetTeamRole(e.team, Pick(t, teamRole(t), e.own[1]), Pick(t, 0, 10, 45, 65))}
}

// Batch draws up to four changes about the same few things, so that one often prepares the next.
func (e Editing) Batch(t *rapid.T) []chatperm.Change {
	changes := make([]chatperm.Change, Pick(t, 1, 1, 2, 2, 3, 4))
	for i := range changes {
		changes[i] = e.change(t)
	}
	// The editor's rights may differ from type to type, so one answer must not serve for both.
	if c := Pick(t, changes...); c.Scope.IsChannelType() && oneIn(t, 2) {
		c.Scope = scope.ChannelType("livestream").In(c.Scope.Team())
		changes = append(changes, c)
	}
	return changes
}

func (e Editing) change(t *rapid.T) chatperm.Change {
	s, id := e.place(t)
	name := Pick(t, e.Roles...)
	if name.IsOfTeam() && e.Team != "" && oneIn(t, 2) {
		return Pick(t, chatperm.SetTeamRole(e.team, name, Pick(t, 0, 10, rank(t))), chatperm.SetTeamRole(e.team, name, 1), chatperm.DeleteTeamRole(e.team, name))
	}
	if oneIn(t, 2) && Rarely(t) {
		ofNewKind := chatperm.Change{Op: Pick[chatperm.Op](t, "", "share", "Grant"), Scope: s, Team: e.team, Role: name, IDs: []permission.ID{id}}
		return Pick(t, Change(t), TeamChange(t, e.team), chatperm.Grant(layerOf(t, s, Pick(t, Teams...)), name, id), chatperm.DeleteTeam(e.team), ofNewKind)
	}
	return Pick(t, chatperm.Grant(s, name, id), chatperm.Grant(s, name, id), chatperm.Grant(s, name, id), chatperm.Revoke(s, name, id),
		chatperm.RevokeEach(s, grant.Grants{name: {id}}), chatperm.Inherit(s, name, id), chatperm.Inherit(s, Pick(t, e.own...), id), chatperm.ResetGrants(s),
		chatperm.SetModifiers(s, grant.Modifiers{name: []grant.Modifier{grant.Add(id), grant.Revoke(id)}[:Pick(t, 1, 2)]}))
}
