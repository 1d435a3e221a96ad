package main

// This file is all of the server's authorization. The other files load records,
// call a function here, and write. A "may" function returns nil or the denial.

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/sqlfilter"
)

// 1. The rules

// Facts come from our own records and clock, never from a field that a user can edit.
const timedOut, recent restriction.Fact = "timed_out", "recent"

// startingPolicy is the defaults, with timeouts, an edit window, and admins who give roles.
func startingPolicy() (*chatperm.Policy, error) {
	return chatperm.DefaultPolicy().With(
		chatperm.DefineFact(timedOut, builtin.Facts()[timedOut]), chatperm.SetRestriction(builtin.Timeout()),
		chatperm.DefineFact(recent, builtin.Facts()[recent]), chatperm.SetRestriction(builtin.EditWindow()),
		chatperm.Grant(scope.App(), role.Admin, "update-user-role"),
	)
}

// 2. Who is asking. A token gives only an ID, and the rest is read afresh for each request.

func (p person) withRoles() (s chatperm.Subject) {
	if s = p.User; p.in != app.Channel {
		s = p.in.MemberIf(p.isMember, p.User, p.channelRole)
	}
	for team, roles := range p.extraRoles {
		s = chatperm.WithTeamRoles(s, team, roles...)
	}
	return s
}

func (p person) subject() chatperm.Subject {
	switch {
	case p.isServer:
		return chatperm.Server{}
	case time.Now().Before(p.timeout):
		return chatperm.Given(p.withRoles(), timedOut)
	}
	return p.withRoles()
}

// target is p as someone who is acted on, which takes a higher rank than p's.
func (p person) target() chatperm.Target { return chatperm.Target{Channel: p.in, Who: p.withRoles()} }

// 3. Enforcing. A visit is the caller (v.me) in one channel (v.c), or across the app.

func (v visit) may(action permission.Action, on chatperm.Resource) error {
	return v.az.Check(v.ctx, v.me.subject(), action, on)
}

// explain only asks, so it leaves no denial in the log.
func (v visit) explain(action permission.Action, on chatperm.Resource) chatperm.Decision {
	return v.az.Policy().Explain(v.me.subject(), action, on)
}

// hidden returns the denial if it is one that HTTPStatus answers with "not found". It
// comes before any other check, so that no later error tells a team what another has.
func hidden(d chatperm.Decision) error {
	if code, _ := chatperm.HTTPStatus(d.Err()); code != http.StatusNotFound {
		return nil
	}
	return d.Err()
}

func (v visit) mayKnowOfChannel() error    { return hidden(v.reading()) }
func (v visit) mayKnowOfUser(u user) error { return hidden(v.explain(permission.SearchUser, u.User)) }
func (v visit) mayRead() error             { return v.may(permission.ReadChannel, v.c.Channel) }
func (v visit) mayOverride() error         { return v.may(permission.UpdateChannelOverrides, v.c.Channel) }
func (v visit) mayManageMembers() error    { return v.may(permission.UpdateChannelMembers, v.c.Channel) }
func (v visit) mayLeave() error            { return v.may(permission.RemoveOwnChannelMembership, v.c.Channel) }
func (v visit) mayRemove(p person) error   { return v.may(permission.UpdateChannelMembers, p.target()) }
func (v visit) mayNameAnyRole() error      { return v.may(permission.AssignChannelRole, v.c.Channel) }
func (v visit) mayCreate() error           { return v.may(permission.CreateChannel, v.c.Channel) }

// mayUpdate is asked before the new fields are read, and mayBecome after.
func (v visit) mayUpdate(onlyFrozen bool) error {
	if onlyFrozen {
		return v.may(permission.UpdateChannelFrozen, v.c.Channel)
	}
	return v.may(permission.UpdateChannel, v.c.Channel)
}

func (v visit) mayBecome(next channel) (err error) {
	if next.Frozen != v.c.Frozen {
		err = v.may(permission.UpdateChannelFrozen, v.c.Channel)
	}
	if next.Disabled != v.c.Disabled || next.Team != v.c.Team {
		err = cmp.Or(err, v.mayOverride()) // no permission covers these, so they are the server's too
	}
	return err
}

func (v visit) mayAdd(id string) error {
	if id == v.me.ID && !v.explain(permission.UpdateChannelMembers, v.c.Channel).Allowed {
		return v.may(permission.AddOwnChannelMembership, v.c.Channel)
	}
	return v.mayManageMembers()
}

// mayGive is about a role in p's channel, or else in a team, or with neither across the app.
func (v visit) mayGive(p person, team string, name role.Name) error {
	target := p.target()
	target.Team = team
	return v.az.CheckAssign(v.ctx, v.me.subject(), target, name)
}

func (v visit) maySend(content chatperm.Content) error {
	return v.az.CheckSend(v.ctx, v.me.subject(), v.c.Channel, content)
}

func (v visit) mayEdit(old message, added chatperm.Content) error {
	me := v.me.subject()
	if time.Since(old.CreatedAt) < v.editWindow {
		me = chatperm.Given(me, recent)
	}
	return v.az.CheckEdit(v.ctx, me, chatperm.Message{Channel: v.c.Channel, Sender: old.UserID}, added)
}

func (v visit) mayDelete(m message) error {
	return v.may(permission.DeleteMessage, chatperm.Message{Channel: v.c.Channel, Sender: m.UserID})
}

func (v visit) banning() permission.Action {
	if v.c.isApp() {
		return permission.BanUser
	}
	return permission.BanChannelMember
}

func (v visit) mayBan(p person) error { return v.may(v.banning(), p.target()) }

// mayLiftBanBy keeps a ban from being undone by someone of a lower rank than its author.
func (v visit) mayLiftBanBy(author person) error {
	if d := v.explain(v.banning(), author.target()); !v.me.isServer && (author.isServer || d.Rank < d.TargetRank) {
		return chatperm.Decision{Message: "someone of a higher rank banned this user"}.Err()
	}
	return nil
}

func (v visit) mayChangeUser(old person, next chatperm.User) error {
	err := v.may(permission.UpdateUser, old.User)
	if next.Role != old.Role {
		err = cmp.Or(err, v.mayGive(old, "", next.Role))
	}
	if !slices.Equal(next.Teams, old.Teams) {
		err = cmp.Or(err, v.may(permission.UpdateUserTeams, old.target()))
	}
	for _, team := range slices.Concat(slices.Sorted(maps.Keys(next.TeamRoles)), slices.Sorted(maps.Keys(old.TeamRoles))) {
		if next.TeamRoles[team] != old.TeamRoles[team] { // with no role for a team, a user has its own role there
			err = cmp.Or(err, v.mayGive(old, team, cmp.Or(next.TeamRoles[team], next.Role)))
		}
	}
	return err
}

// editor lets those who may give roles in a team edit its permissions, within their own rights.
func (v visit) editor(team string) chatperm.Editor {
	return chatperm.Editor{Subject: v.me.subject(), Needs: permission.UpdateUserRole, Team: team}
}

// 4. Choosing what to show

func (v visit) reading() chatperm.Decision { return v.explain(permission.ReadChannel, v.c.Channel) }

func (v visit) seesMembers() bool {
	return v.az.Policy().Allowed(v.me.subject(), permission.ReadChannelMembers, v.c.Channel)
}

// capabilities offers editing as for a recent message, since it is asked about none.
func (v visit) capabilities() chatperm.Capabilities {
	return v.az.Policy().Capabilities(chatperm.Given(v.me.subject(), recent), v.c.Channel)
}

// readersOf looks a channel up once, however many people and messages it is asked about.
func (s *server) readersOf(c channel) (sees func(person, message) bool) {
	readers := s.az.Policy().Audience(permission.ReadChannel, c.Channel)
	ofRestricted := s.az.Policy().Audience(permission.ReadRestrictedVisibilityMessage, c.Channel)
	return func(p person, m message) bool {
		isMeant := len(m.VisibleTo) == 0 || p.ID == m.UserID || slices.Contains(m.VisibleTo, p.ID)
		return readers.Includes(p.subject()) && (isMeant || ofRestricted.Includes(p.subject()))
	}
}

// readable returns a condition on the rows of channelsOfCaller, for a visit across the app.
func (v visit) readable() (where string, args []any, err error) {
	const bans = "EXISTS (SELECT 1 FROM bans WHERE channel = c.key AND user_id = caller.id AND "
	return sqlfilter.Query{
		Dialect: sqlfilter.SQLite, PlainPlaceholders: true,
		Type: "c.type", ID: "c.id", CreatedBy: "c.created_by", Team: "c.team", Frozen: "c.frozen", Disabled: "c.disabled", Distinct: "false",
		MemberRole: "m.role", Banned: bans + "until IS NULL)",
		Facts: map[restriction.Fact]string{timedOut: bans + "until > unixepoch('subsec') * 1000)", recent: "false"}, RequireFacts: true,
	}.Channels(v.az.Policy(), v.me.subject(), permission.ReadChannel)
}
