package chatperm_test

import (
	"fmt"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// These tests say, as policies, what Mattermost, Discord and Zulip document or test of
// themselves. Those servers were not run. Each question takes one call.

// A workspace is a policy in which the team "acme" is a Mattermost team, a Discord guild or a Zulip realm.
type workspace struct {
	*testing.T
	p *Policy
}

func newWorkspace(t *testing.T, changes ...Change) workspace {
	return workspace{t, must(t, DefaultPolicy(), changes...)}
}

func (w workspace) asks(want Reason, s Subject, action permission.Action, r Resource) {
	w.Helper()
	if d := w.p.Explain(s, action, r); d.Reason != want || w.p.Allowed(s, action, r) != (want == ReasonGranted) {
		w.Errorf("got %v, want %s", d, want)
	}
}

// edits wants the outcome of the guard, which is "" for a batch that it accepts.
func (w workspace) edits(want Reason, e Editor, changes ...Change) {
	w.Helper()
	if err := w.p.CheckChanges(e, changes...); outcome(err) != string(want) {
		w.Errorf("got %v, want %q", err, want)
	}
}

func acmeChannels() scope.Scope { return scope.ChannelType("messaging").In("acme") }

func acmeChannel(id string) Channel {
	return Channel{Type: "messaging", ID: id, Team: "acme", CreatedBy: "founder"}
}

func acmeUser(roles ...role.Name) Subject {
	return inAcme(User{ID: "u", Teams: []string{"acme"}}, roles...)
}

func acmeMember(c Channel, roles ...role.Name) Subject {
	return inAcme(c.Member(User{ID: "u", Teams: []string{"acme"}}, role.ChannelMember), roles...)
}

func inAcme(s Subject, roles ...role.Name) Subject { return WithTeamRoles(s, "acme", roles...) }

// lettingTeamsGive raises the ceiling.
func lettingTeamsGive(id permission.ID) Change { return Grant(acmeChannels().In(""), role.Admin, id) }

func appAction(name permission.Action) Change {
	return DefineAction(permission.Definition{Name: name, Level: permission.AppLevel, OwnerOf: ownership.AppResource, Writes: true})
}

func TestMattermostTeamAdminActsOutsideChannels(t *testing.T) {
	w := newWorkspace(t, appAction("ManageCommands"), Grant(scope.App(), role.Admin, "manage-commands"),
		SetTeamRole("acme", "team/member", 0), SetTeamRole("acme", "team/admin", 60), Grant(scope.App().In("acme"), "team/admin", "manage-commands"))
	w.asks(ReasonGranted, acmeUser("team/member", "team/admin"), "ManageCommands", AppResource{Team: "acme"})
	w.asks(ReasonNoGrant, acmeUser("team/member"), "ManageCommands", AppResource{Team: "acme"})
}

func TestMattermostSystemAndTeamRolesAddUp(t *testing.T) {
	w := newWorkspace(t, CreateRole("renamer"), Grant(acmeChannels().In(""), "renamer", "update-channel-any-team"),
		SetTeamRole("acme", "team/cleaner", 10), Grant(acmeChannels(), "team/cleaner", "delete-message"))
	c, both := acmeChannel("news"), WithRoles(acmeUser("team/cleaner"), "renamer")
	w.asks(ReasonGranted, both, permission.UpdateChannel, c)
	w.asks(ReasonGranted, both, permission.DeleteMessage, Message{c, "v"})
	w.asks(ReasonNotOwner, acmeUser("team/cleaner"), permission.UpdateChannel, c)
	w.asks(ReasonNotOwner, WithRoles(acmeUser(), "renamer"), permission.DeleteMessage, Message{c, "v"})
}

func TestMattermostThreeSystemRoles(t *testing.T) {
	w := newWorkspace(t, appAction("ListChannels"), Grant(scope.App(), role.User, "list-channels"),
		CreateRole("user_manager"), Grant(acmeChannels().In(""), "user_manager", "update-channel-any-team"),
		CreateRole("group_admin"), Grant(scope.App(), "group_admin", "delete-user-group-any-team"))
	all, group := WithRoles(acmeUser(), "user_manager", "group_admin"), AppResource{Team: "acme", Owner: "v"}
	w.asks(ReasonGranted, all, "ListChannels", AppResource{Team: "acme"})
	w.asks(ReasonGranted, all, permission.UpdateChannel, acmeChannel("news"))
	w.asks(ReasonGranted, all, permission.DeleteUserGroup, group)
	w.asks(ReasonNotOwner, WithRoles(acmeUser(), "user_manager"), permission.DeleteUserGroup, group)
}

// Mattermost's delegate edits the whole system. An Editor edits one team, and the operator's grants are the server's.
func TestMattermostDelegateCannotEditTheAdmin(t *testing.T) {
	w := newWorkspace(t, appAction("EditPermissions"), CreateRole("delegate"), SetRank("delegate", 65),
		Grant(scope.App(), "delegate", "edit-permissions-any-team"), Grant(acmeChannels().In(""), "delegate", "create-message-any-team"))
	delegate := Editor{Subject: WithRoles(User{ID: "u"}, "delegate"), Needs: "EditPermissions", Team: "acme"}
	w.edits("", delegate, Revoke(acmeChannels(), role.ChannelMember, "create-message"))
	w.edits(ReasonOutranked, delegate, Revoke(acmeChannels(), role.Admin, "create-message"))
	w.edits(ReasonWrongTeam, delegate, Revoke(acmeChannels().In(""), role.ChannelMember, "create-message"))
}

// guild lets everyone read, and leaves banning and pinning to its own roles.
func guild(t *testing.T) workspace {
	return newWorkspace(t, appAction("ManageRoles"), Grant(scope.App(), role.Admin, "manage-roles"), Grant(acmeChannels(), role.User, "read-channel"),
		SetTeamRole("acme", "team/curator", 10), Grant(acmeChannels(), "team/curator", "pin-message"),
		SetTeamRole("acme", "team/mod", 20), Grant(acmeChannels(), "team/mod", "ban-channel-member"), Grant(scope.App().In("acme"), "team/mod", "manage-roles"),
		SetTeamRole("acme", "team/helper", 5), SetTeamRole("acme", "team/elder", 30))
}

func TestDiscordRolesAddUp(t *testing.T) {
	w, c, both := guild(t), acmeChannel("lobby"), acmeUser("team/mod", "team/curator")
	w.asks(ReasonGranted, both, permission.BanChannelMember, Target{Channel: c, Who: User{ID: "v", Teams: []string{"acme"}}})
	w.asks(ReasonGranted, both, permission.PinMessage, c)
	w.asks(ReasonGranted, both, permission.ReadChannel, c)
	w.asks(ReasonNotOwner, acmeUser("team/mod"), permission.PinMessage, c)
}

func TestDiscordModeratorGivesWhatItHoldsToLowerRoles(t *testing.T) {
	w, mod := guild(t), Editor{Subject: acmeUser("team/mod"), Needs: "ManageRoles", Team: "acme"}
	w.edits("", mod, Grant(acmeChannels(), "team/helper", "ban-channel-member"))
	w.edits(ReasonNoGrant, mod, Grant(acmeChannels(), "team/helper", "pin-message"))
	w.edits(ReasonOutranked, mod, Grant(acmeChannels(), "team/elder", "ban-channel-member"))
}

func TestDiscordGuildHas250Roles(t *testing.T) {
	var roles []Change
	for i := range 251 {
		roles = append(roles, SetTeamRole("acme", role.OfTeam(fmt.Sprint(i)), 1))
	}
	w := newWorkspace(t, roles[:250]...)
	if n := len(w.p.TeamRoles("acme")); n != 250 {
		t.Errorf("the team has %d roles", n)
	}
	_, err := w.p.With(roles[250])
	wantText(t, fmt.Sprint(err), "250")
}

func TestZulipChannelOpensWhatTheRealmCloses(t *testing.T) {
	const id = "update-channel-members"
	open := acmeChannel("open")
	w := newWorkspace(t, RevokeEach(acmeChannels(), grant.Grants{role.User: {id + "-owner"}, role.ChannelModerator: {id}, role.Moderator: {id}, role.Admin: {id}}),
		SetTeamRole("acme", "team/moderator", 40), Grant(open.Scope().In("acme"), "team/moderator", id))
	w.asks(ReasonGranted, acmeMember(open, "team/moderator"), permission.UpdateChannelMembers, open)
	w.asks(ReasonNoGrant, acmeMember(open), permission.UpdateChannelMembers, open)
	w.asks(ReasonNoGrant, acmeMember(acmeChannel("other"), "team/moderator"), permission.UpdateChannelMembers, acmeChannel("other"))
}

func TestZulipGroupMayJoinAPrivateChannel(t *testing.T) {
	const id = "add-own-channel-membership"
	private := acmeChannel("private")
	w := newWorkspace(t, lettingTeamsGive(id), SetTeamRole("acme", "team/group", 0), SetTeamRole("acme", "team/owner", 69), Grant(acmeChannels(), role.User, id),
		Revoke(private.Scope().In("acme"), role.User, id), Grant(private.Scope().In("acme"), "team/group", id))
	w.asks(ReasonGranted, acmeUser("team/group"), permission.AddOwnChannelMembership, private)
	w.asks(ReasonGranted, acmeUser("team/group"), permission.AddOwnChannelMembership, acmeChannel("public"))
	w.asks(ReasonRevoked, acmeUser("team/owner"), permission.AddOwnChannelMembership, private)
}

// A policy cannot say that one role contains another, so the host passes every group that a user is in.
func TestZulipNestedGroupMayRemoveMembers(t *testing.T) {
	c := acmeChannel("ops")
	w := newWorkspace(t, SetTeamRole("acme", "team/managers", 10), SetTeamRole("acme", "team/leaders", 10), Grant(c.Scope().In("acme"), "team/managers", "update-channel-members"))
	removal := Target{Channel: c, Who: c.Member(User{ID: "v", Teams: []string{"acme"}}, role.ChannelMember)}
	w.asks(ReasonGranted, acmeMember(c, "team/leaders", "team/managers"), permission.UpdateChannelMembers, removal)
	w.asks(ReasonNotOwner, acmeMember(c), permission.UpdateChannelMembers, removal)
}

// Needing a role and a membership at once takes a restriction, which is the operator's, on a type for private channels.
func TestZulipGroupRemovesMembersOnlyFromInside(t *testing.T) {
	c := Channel{Type: "private", ID: "ops", Team: "acme", CreatedBy: "founder"}
	w := newWorkspace(t, CreateChannelType("private"), SetRestriction(restriction.Rule{
		Name: "members-only", Actions: []permission.Action{permission.UpdateChannelMembers}, Scopes: []scope.Scope{c.Scope().Base()},
		Except: []role.Name{role.ChannelMember, role.ChannelModerator},
	}), SetTeamRole("acme", "team/moderator", 40), SetTeamRole("acme", "team/group", 0), Grant(c.Scope().In("acme"), "team/group", "update-channel-members"))
	removal := Target{Channel: c, Who: c.Member(User{ID: "v", Teams: []string{"acme"}}, role.ChannelMember)}
	w.asks(ReasonRestricted, acmeUser("team/moderator", "team/group"), permission.UpdateChannelMembers, removal)
	w.asks(ReasonGranted, acmeMember(c, "team/moderator", "team/group"), permission.UpdateChannelMembers, removal)
}

// Only those who can read the channel hold the right to join it, and so only they can hand that right out.
func TestZulipAdministratorCannotOpenWhatItCannotRead(t *testing.T) {
	const id = "add-own-channel-membership"
	c := acmeChannel("private")
	w := newWorkspace(t, lettingTeamsGive(id), SetTeamRole("acme", "team/administrator", 60), SetTeamRole("acme", "team/group", 0),
		Grant(acmeChannels(), "team/administrator", "update-channel"), Grant(c.Scope().In("acme"), role.ChannelMember, id))
	outside, inside, opening := acmeUser("team/administrator"), acmeMember(c, "team/administrator"), Grant(c.Scope().In("acme"), "team/group", id)
	w.asks(ReasonNotOwner, outside, permission.ReadChannel, c)
	w.edits(ReasonNoGrant, Editor{Subject: outside, Needs: permission.UpdateChannel, Channel: c}, opening)
	w.asks(ReasonGranted, inside, permission.ReadChannel, c)
	w.edits("", Editor{Subject: inside, Needs: permission.UpdateChannel, Channel: c}, opening)
}
