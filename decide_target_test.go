package chatperm_test

import (
	"errors"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

var inRed = []string{"red"}

func adminOfRed(teams ...string) User {
	return User{ID: "a", Teams: append(teams, "red"), TeamRoles: map[string]role.Name{"red": role.Admin}}
}

func TestMalformedTargets(t *testing.T) {
	p, mod := DefaultPolicy(), general.Member(User{ID: "q"}, role.ChannelModerator)
	elsewhere := generalBut(func(c *Channel) { c.ID = "other" })
	for name, tt := range map[string]struct {
		who    Subject
		want   Reason
		detail string
	}{
		"a member":                  {member, ReasonGranted, ""},
		"no member":                 {general.MemberIf(false, bond, role.ChannelModerator), ReasonGranted, ""},
		"a role that was deleted":   {general.Member(bond, "gone"), ReasonGranted, ""},
		"a moderator":               {general.Member(bond, role.ChannelModerator), ReasonOutranked, ""},
		"an extra role":             {WithRoles(member, "gone", role.Moderator), ReasonOutranked, ""},
		"a role and no channel":     {Member{User: bond, Role: role.ChannelModerator}, ReasonInvalid, "MemberIf"},
		"another channel":           {elsewhere.Member(bond, role.ChannelModerator), ReasonInvalid, "MemberIf"},
		"another type":              {Member{User: bond, ChannelType: "Messaging", ChannelID: "general"}, ReasonInvalid, "MemberIf"},
		"a user role in a channel":  {general.Member(bond, role.Admin), ReasonInvalid, "admin"},
		"a channel role as a user":  {User{ID: "u", Role: role.ChannelModerator}, ReasonInvalid, "channel_moderator"},
		"a user role's case":        {general.Member(User{ID: "u", Role: "Admin"}, ""), ReasonInvalid, "Admin"},
		"a channel role's case":     {general.Member(bond, "Channel_Moderator"), ReasonInvalid, "Channel_Moderator"},
		"an extra role's case":      {WithRoles(member, "ADMIN"), ReasonInvalid, "ADMIN"},
		"a member without a userID": {general.Member(User{}, ""), ReasonInvalid, ""},
	} {
		target := Target{Channel: general, Who: tt.who}
		d := p.Explain(mod, permission.BanChannelMember, target)
		if d.Reason != tt.want || p.Allowed(mod, permission.BanChannelMember, target) != (tt.want == ReasonGranted) {
			t.Errorf("%s: got %v, want %s", name, d, tt.want)
		}
		wantText(t, d.Detail, tt.detail)
	}
}

func TestTargetsAndTeams(t *testing.T) {
	p := must(t, DefaultPolicy(), Grant(scope.App(), role.Moderator, "ban-user"), Grant(scope.App(), role.Admin, "ban-user"), SetTeamRole("red", "team/lead", 100))
	mod, plain := User{ID: "q", Role: role.Moderator, Teams: []string{"red", "blue"}}, User{ID: "u", Teams: inRed}
	lead := WithTeamRoles(plain, "red", "team/lead")
	for name, tt := range map[string]struct {
		who  Subject
		on   Target
		want Reason
	}{
		"a user":                           {mod, Target{Who: plain}, ReasonGranted},
		"a team's admin, across the app":   {mod, Target{Who: adminOfRed("blue")}, ReasonOutranked},
		"a team's admin, in another team":  {mod, Target{Who: adminOfRed("blue"), Team: "blue"}, ReasonGranted},
		"a team's role, across the app":    {mod, Target{Who: lead}, ReasonOutranked},
		"a team's role is below admin":     {adminOfRed(), Target{Who: lead, Team: "red"}, ReasonGranted},
		"a team's admin outside its team":  {adminOfRed(), Target{Who: plain}, ReasonNoGrant},
		"a user who is not in the team":    {mod, Target{Who: plain, Team: "blue"}, ReasonWrongTeam},
		"a team that is not the channel's": {Server{}, Target{Who: plain, Team: "red", Channel: general}, ReasonInvalid},
	} {
		if d := p.Explain(tt.who, permission.BanUser, tt.on); d.Reason != tt.want {
			t.Errorf("%s: got %v, want %s", name, d, tt.want)
		}
	}
}

func TestWhoGivesWhichRole(t *testing.T) {
	p := must(t, DefaultPolicy(), Grant(scope.App(), role.Admin, "update-user-role"), Grant(scope.App(), role.GlobalAdmin, "update-user-role-any-team"),
		SetTeamRole("red", "team/dj", 0), SetTeamRole("blue", "team/lead", 10))
	boss, ofBoth, ofRed := User{ID: "b", Role: role.Admin, Teams: inRed}, User{ID: "u", Teams: []string{"red", "blue"}}, User{ID: "u", Teams: inRed}
	adminButInBlue := func(to role.Name) User {
		return User{ID: "b", Role: role.Admin, Teams: ofBoth.Teams, TeamRoles: map[string]role.Name{"blue": to}}
	}
	mod, owner, teamAdmin := general.Member(User{ID: "q"}, role.ChannelModerator), general.Member(User{ID: "m"}, role.ChannelModerator), adminOfRed()
	for name, tt := range map[string]struct {
		who  Subject
		on   Target
		role role.Name
		want Reason // empty if it is allowed
	}{
		"within the subject's teams":  {boss, Target{Who: ofRed}, role.Moderator, ""},
		"into another team":           {boss, Target{Who: ofBoth}, role.Moderator, ReasonWrongTeam},
		"demoted in another team":     {adminButInBlue(role.Guest), Target{Who: ofBoth}, role.Moderator, ReasonWrongTeam},
		"demoted where it is moot":    {adminButInBlue(role.Guest), Target{Who: ofRed}, role.Moderator, ""},
		"promoted in another team":    {adminButInBlue(role.GlobalAdmin), Target{Who: ofBoth}, role.Moderator, ""},
		"by staff of every team":      {User{ID: "g", Role: role.GlobalAdmin}, Target{Who: ofBoth}, role.Moderator, ""},
		"in one team":                 {boss, Target{Who: ofBoth, Team: "red"}, role.Moderator, ""},
		"a team's role of rank 0":     {teamAdmin, Target{Who: ofBoth, Team: "red"}, "team/dj", ""},
		"the subject's own rank":      {teamAdmin, Target{Who: ofBoth, Team: "red"}, role.Admin, ReasonOutranked},
		"stepping down in a channel":  {mod, Target{Channel: general, Who: mod}, role.ChannelMember, ""},
		"stepping down to the empty":  {mod, Target{Channel: general, Who: mod}, "", ""},
		"stepping down in the app":    {boss, Target{Who: boss}, "", ""},
		"stepping down in a team":     {teamAdmin, Target{Who: teamAdmin, Team: "red"}, role.User, ""},
		"stepping down to any other":  {boss, Target{Who: boss}, role.Moderator, ReasonOutranked},
		"stepping down with no drop":  {owner, Target{Channel: general, Who: owner}, "", ReasonOutranked},
		"stepping down someone else":  {mod, Target{Channel: general, Who: general.Member(bond, role.ChannelModerator)}, "", ReasonOutranked},
		"stepping down with no grant": {User{ID: "q", Role: role.Moderator}, Target{Who: User{ID: "q", Role: role.Moderator}}, "", ReasonNoGrant},
	} {
		var got Reason
		var denied *DeniedError
		err := p.CheckAssign(tt.who, tt.on, tt.role)
		if errors.As(err, &denied) {
			got = denied.Decision.Reason
		}
		if got != tt.want || (err == nil) != (tt.want == "") {
			t.Errorf("%s: got %q (%v), want %q", name, got, err, tt.want)
		}
	}
	for _, on := range []Target{{Who: ofRed}, {Who: ofRed, Team: "red"}} {
		var problem *Problem
		if err := p.CheckAssign(boss, on, "team/lead"); !errors.As(err, &problem) || problem.Code != CodeUnknownRole {
			t.Errorf("another team's role: %v", err)
		}
	}
}

func TestStoredTestsMayPinACorrectedResult(t *testing.T) {
	p := must(t, DefaultPolicy(), Grant(scope.App(), role.Moderator, "ban-user"))
	mod := User{ID: "q", Role: role.Moderator, Teams: inRed}
	for name, corrected := range map[string]Request{
		"a team's admin":     {mod, permission.BanUser, Target{Who: adminOfRed()}},
		"a malformed target": {mod, permission.BanUser, Target{Who: User{ID: "u", Role: role.ChannelModerator, Teams: inRed}}},
	} {
		test := Test{Request: corrected, Allowed: true}
		if _, err := p.With(SetTests(test)); err == nil {
			t.Errorf("%s is accepted as a new test", name)
		}
		stored, err := p.WithStoredTests(test)
		if err != nil || len(stored.RunTests(stored.Tests()...)) != 1 {
			t.Fatalf("%s: %v", name, err)
		}
		must(t, stored, CreateRole("later"))
	}
	if _, err := p.WithStoredTests(Test{Request: Request{bond, permission.BanUser, Target{Who: admin}}, Allowed: true}); err == nil {
		t.Error("a stored test that was never right is accepted")
	}
}
