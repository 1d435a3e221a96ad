package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chatperm/chatperm/scope"
)

const withTeams = `{"version": 3, "roles": ["vip"], "grants": {"messaging": {"vip": ["delete-channel"]}, ".app": {"admin": ["ban-user"]}},
"teams": {"red": {"roles": {"team/dj": 10}, "grants": {
	".app": {"team/dj": ["ban-user"]},
	"messaging": {"team/dj": ["delete-message"]},
	"messaging:any": {"channel_member": ["!create-message"]},
	"messaging:general": {"channel_member": ["!add-links"]}}}}}`

// expect runs a line, and looks for want in all that it prints.
func expect(t *testing.T, line string, status int, want string) {
	t.Helper()
	if got, stdout, stderr := runLine(t, line); got != status || !strings.Contains(stdout+stderr, want) {
		t.Errorf("chatperm %s: status %d, want %d with %q:\n%s%s", line, got, status, want, stdout, stderr)
	}
}

func TestCheckInATeam(t *testing.T) {
	inFolderWithFiles(t)
	putFile(t, "teams.json", withTeams)
	for _, tc := range []struct {
		line   string
		status int
		want   string
	}{
		{"-member AddLinks red/messaging:general", 1, "in team red's rules for this channel"},
		{"-member -team red -teams red AddLinks messaging:general", 1, "denied (revoked)"},
		{"-member AddLinks messaging:general", 0, "allowed"},
		{"-member AddLinks rde/messaging:general", 0, `team "rde" has no rules of its own; did you mean "red"?`},
		{"-member CreateMessage red/messaging", 0, "messaging:any-2"},
		{"-member -team red -teams red CreateMessage", 0, "messaging:any-2"},
		{"-member -teams= ReadChannel red/messaging", 1, "denied (wrong_team)"},
		{"-member -team red ReadChannel", 1, "denied (wrong_team)"},
		{"-team blue ReadChannel red/messaging", 2, "give only one"},

		{"-with-roles guest,vip DeleteChannel", 0, "vip holds delete-channel"},
		{"-with-roles vip -with-roles guest DeleteChannel", 0, "vip holds delete-channel"},
		{"-with-team-roles vip DeleteChannel blue/messaging", 0, "vip holds delete-channel"},
		{"-with-team-roles team/dj DeleteMessage red/messaging", 0, `a modifier gives "team/dj" delete-message`},
		{"-with-team-roles team/dj DeleteMessage blue/messaging", 2, `team "blue" has no role "team/dj"`},
		{"-with-team-roles dj DeleteMessage red/messaging", 2, `did you mean "team/dj"?`},
		{"-with-team-roles team/DJ DeleteMessage red/messaging", 2, `did you mean "team/dj"?`},
		{"-with-team-roles team/dj DeleteMessage", 2, "needs a team"},
		{"-team-role team/dj DeleteMessage red/messaging", 2, "give it with -with-team-roles"},
		{"-with-roles team/dj DeleteMessage red/messaging", 2, "give it with -with-team-roles"},
		{"-with-roles Vip DeleteChannel", 2, `did you mean "vip"?`},
		{"-with-roles channel_moderator DeleteChannel", 2, "is a channel role"},
		{"-server -with-roles vip DeleteChannel", 2, "the server has no roles"},

		{"-with-team-roles team/dj BanUser red/.app", 0, "only as a target"},
		{"-with-team-roles team/dj -target-with-team-roles team/dj BanUser red/.app", 1, "denied (outranked)"},
		{"-team-role admin -target v BanUser red/.app", 0, "admin holds ban-user"},
		{"-team-role admin -team red -teams red -target v BanUser", 1, "denied (no_grant)"},
		{"-role admin -target-team-role admin BanUser red/.app", 1, "denied (outranked)"},
		{"-role moderator -target-with-roles admin BanChannelMember", 1, "denied (outranked)"},
		{"-role moderator -target-with-roles admn BanChannelMember", 2, `did you mean "admin"?`},
	} {
		expect(t, "check -policy teams.json "+tc.line, tc.status, tc.want)
	}
}

func TestAuditsOfATeam(t *testing.T) {
	inFolderWithFiles(t)
	putFile(t, "teams.json", withTeams)
	putFile(t, "lowered.json", `{"version": 1, "roles": ["vip"], "grants": {"messaging": {"vip": ["delete-channel"]}}}`)
	expect(t, "who -policy teams.json DeleteMessage red/messaging", 0, "team/dj            user in the team  anyone's")
	expect(t, "who -policy teams.json DeleteMessage rde/messaging", 0, `did you mean "red"?`)
	expect(t, "matrix -policy teams.json red/.app", 0, "team/dj\n")
	expect(t, "matrix -policy teams.json rde/.app", 0, `did you mean "red"?`)
	expect(t, "lint teams.json -ignore still-replies -ignore bypassed-revoke=red/messaging", 0, "0 findings")
	expect(t, "lint teams.json -ignore still-replies -ignore bypassed-revoke=blue/messaging", 1, "matches no finding")
	expect(t, "diff -spare teams.json lowered.json", 1, "- team/dj loses BanUser in red/.app")
}

func TestTeamsWithOddNames(t *testing.T) {
	inFolderWithFiles(t)
	for _, team := range []string{"a/b:c%", "other", ".app", "x,y"} {
		putFile(t, "odd.json", fmt.Sprintf(`{"version": 3, "teams": {%q: {"grants": {"messaging": {"channel_member": ["!add-links"]}}}}}`, team))
		where := scope.ChannelType("messaging").In(team).String()
		expect(t, "check -policy odd.json -member AddLinks "+where, 1, "denied (revoked)")
		expect(t, "diff empty.json odd.json", 1, "- channel_member loses AddLinks in "+where+"\n")
		expect(t, "lint odd.json", 1, where+": revoking AddLinks")
		expect(t, "lint odd.json -ignore bypassed-revoke="+where, 0, "0 findings")
		expect(t, "matrix -policy odd.json "+where, 0, "\n"+where+" ")
		if _, holders, _ := runLine(t, "who -policy odd.json AddLinks "+where); strings.Contains(holders, "channel_member") || !strings.Contains(holders, "channel_moderator") {
			t.Errorf("in %s: %s", where, holders)
		}
		expect(t, "check -policy odd.json -member CreateMessage "+where, 0, "allowed")
		expect(t, "check -policy odd.json -role moderator -target v BanChannelMember "+where, 0, "allowed")
	}
}
