package main

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
)

const failing = `{"version": 1, "grants": {"team:a": {"channel_member": ["!add-links"]}},
"tests": [{"name": "links", "user": {"id": "u"}, "channel_role": "channel_member", "action": "AddLinks", "channel": {"cid": "team:a"}, "allowed": true}]}`

func inFolderWithFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"empty.json":   `{"version": 1}`,
		"failing.json": failing,
		"rules.json": `{"version": 2, "facts": {"muted": ""}, "actions": [{"name": "Wave", "level": "both"}], "grants": {"team": {"guest": ["read-channel"]}}, "restrictions": [
			{"name": "mute", "writes": true, "when": ["muted"]}, {"name": "no-links", "actions": ["AddLinks"], "except": ["admin"]}]}`,
		"fact.json":    `{"version": 2, "facts": {"muted": ""}}`,
		"cleared.json": `{"version": 1, "grants": {"team:a": {}}}`,
		"bad.json":     `{"version": 1, "grants": {"team": {"user": ["SendMessage"]}}}`,
		"type.json":    `{"name": "news", "grants": {"user": ["create-feed"]}}`,
	} {
		putFile(t, name, text)
	}
}

func runWith(t *testing.T, stdin string, args ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = run(t.Context(), args, strings.NewReader(stdin), &out, &errs)
	return status, out.String(), errs.String()
}

func putFile(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func runLine(t *testing.T, line string) (status int, stdout, stderr string) {
	return runWith(t, failing, strings.Fields(line)...)
}

func TestCommands(t *testing.T) {
	inFolderWithFiles(t)
	for _, tc := range []struct {
		line   string
		status int
		want   string // on standard error if the status is 2
	}{
		{"check -member createmessage", 0, "allowed (granted)\nu (user, channel_member) may CreateMessage on messaging:any"},
		{"check ReadChannel team:a", 1, "not a member of this channel"},
		{"check ReadChannel team:a -owner u", 0, "own channel"},
		{"check -member -owner q DeleteMessage messaging:general", 1, "denied (not_owner)"},
		{"check -member -frozen CreateReaction", 1, "denied (frozen)"},
		{"check -teams a,b -team b -team-role admin DeleteChannel", 0, "admin holds delete-channel"},
		{"check -server AssignChannelRole", 0, "(server)"},
		{"check UpdateUser", 1, "which is only for acting on oneself"},
		{"check ClosePoll", 1, "only for the app resource's owner"},
		{"check -owner u UpdateUser", 0, "in .app"},
		{"check -on user -role admin BanUser .app", 1, "may not BanUser on user not-u"},
		{"check -policy - -member AddLinks team:a", 1, "denied (revoked)"},
		{"check -policy rules.json -member -given muted CreateMessage", 1, "the restriction mute denies writes when muted"},
		{"check -policy rules.json -given mute CreateMessage", 2, `did you mean "muted"?`},
		{"check -role moderator -target-role admin BanChannelMember", 1, "denied (outranked)"},
		{"check -role moderator -target m -created-by m -target-channel-role channel_moderator BanChannelMember", 0, "the target m"},
		{"check -role admin -target-role user MuteUser", 0, "in .app"},
		{"check -target-role Admin BanChannelMember", 2, `did you mean "admin"?`},
		{"who -policy rules.json AddLinks", 0, "anyone's, but always restricted\nadmin              user     anyone's, unless restricted"},
		{"matrix -policy rules.json", 0, "!: always restricted\nRoles with nothing here: [\"anonymous\" \"guest\"]\n\nRestrictions that bear on this:\n  mute denies"},
		{"lint rules.json -ignore open-to-non-members=team", 0, "0 findings"},
		{"lint rules.json -ignore open-to-non-members=gaming", 1, "1 finding"},
		{"lint rules.json -ignore open-to-nonmembers", 2, `did you mean "open-to-non-members"?`},
		{"check -role admin BanUser", 1, "may not BanUser on user not-u"},
		{"check -role admin BanUser messaging", 0, "on messaging:any"},
		{"check -role admin -target-channel-role channel_member BanUser", 0, "in messaging:any"},
		{"who BanUser", 0, "Only the server may BanUser in .app"},
		{"who -policy rules.json Wave", 0, "Only the server may Wave in .app"},
		{"check", 2, "expected ACTION [SCOPE] or -request LINE"},
		{"check read-channel", 2, `did you mean "ReadChannel"?`},
		{"check -role Admin ReadChannel", 2, `did you mean "admin"?`},
		{"check ReadChannel mesaging", 2, `did you mean "messaging"?`},
		{"check -on user ReadChannel", 2, "messaging has no resource of kind user"},
		{"check -member UpdateUser", 2, "membership does not count"},
		{"check -owner a -created-by b ReadChannel", 2, "give only one"},
		{"check -policy= ReadChannel", 2, "no such file"},
		{"check -nope", 2, `run "chatperm help check"`},
		{"who DeleteMessage", 0, "channel_moderator  member   anyone's\n"},
		{"who AssignChannelRole", 0, "Only the server"},
		{"who", 2, "expected ACTION [SCOPE]"},
		{"matrix .app", 0, "UpdateUser"},
		{"matrix -policy failing.json team:a", 0, `Roles with nothing here: ["anonymous" "guest"]`},
		{"lint empty.json", 0, "0 findings"},
		{"lint failing.json", 1, `fix: to block it, add the modifiers "user": ["!add-links-owner"]`},
		{"lint bad.json", 2, `bad.json:1:45: "user" in "team": unknown permission "SendMessage"; did you mean "create-message"?`},
		{"lint \x1b[31m", 2, "open ?[31m"},
		{"test empty.json", 0, `"empty.json" has no tests, so nothing was checked`},
		{"test failing.json", 1, `FAIL failing.json:2:11: test "links" expects allowed, but`},
		{"diff empty.json empty.json", 0, "no difference"},
		{"diff -- empty.json failing.json", 1, "1 difference, and no one gains"},
		{"diff -fail-on gains empty.json failing.json", 0, "- channel_member loses"},
		{"diff -fail-on gains failing.json empty.json", 1, "+ channel_member gains"},
		{"diff -fail-on gains -json empty.json failing.json", 0, `"gains": false`},
		{"diff -fail-on gains -format json failing.json empty.json", 1, `"gains": true`},
		{"diff -fail-on gains -all empty.json fact.json", 0, "note: "},
		{"diff -fail-on gains -json empty.json fact.json", 0, `"note": true`},
		{"diff -fail-on losses empty.json empty.json", 2, "use any or gains"},
		{"diff -spare failing.json empty.json", 0, "left out 1 channel that push would spare\nno difference"},
		{"diff -spare failing.json cleared.json", 1, "+ channel_member gains"},
		{"diff -spare empty.json http://127.0.0.1:1", 2, "give the URL first"},
		{"diff - -", 2, "only one of"},
		{"diff -format html empty.json empty.json", 2, "use one of text, json"},
		{"diff -json -format markdown empty.json empty.json", 2, "give either"},
		{"diff -all empty.json failing.json", 1, "- channel_member loses AddLinks (anyone's) in team:a\n    example: u (user, channel_member)"},
		{"diff empty.json gone.json", 2, "gone.json"},
		{"import type.json", 0, `"news"`},
		{"import empty.json", 2, "needs no import"},
		{"serve", 2, "-policy is missing"},
		{"serve -policy bad.json -addr :0", 2, "bad.json:1:45"},
		{"serve -policy empty.json -addr 80", 2, "HOST:PORT"},
		{"version", 0, " go1."},
		{"--version", 0, " go1."},
		{"help", 0, "Exit status"},
		{"", 2, "Usage"},
		{"dif", 2, `did you mean "diff"?`},
	} {
		status, got, stderr := runLine(t, tc.line)
		if tc.status == exitUnusable {
			got = stderr
		}
		if status != tc.status || !strings.Contains(got, tc.want) {
			t.Errorf("chatperm %s: status %d, want %d with %q:\n%s%s", tc.line, status, tc.status, tc.want, got, stderr)
		}
	}
}

func TestJSON(t *testing.T) {
	inFolderWithFiles(t)
	for line, key := range map[string]string{
		"check ReadChannel": "not_member", "who ReadChannel": "holders", "matrix": "rows", "lint failing.json": "findings",
		"test failing.json": "failures", "diff empty.json failing.json": "differences", "lint bad.json": "problems", "import type.json": "version",
	} {
		var report map[string]any
		if _, stdout, _ := runLine(t, line+" -json"); json.Unmarshal([]byte(stdout), &report) != nil || report[key] == nil {
			t.Errorf("chatperm %s -json has no %q:\n%s", line, key, stdout)
		}
	}
	if _, _, stderr := runLine(t, "check -frozen BanUser .app"); !strings.Contains(stderr, "do not count in .app") {
		t.Errorf("a flag was ignored without a word: %s", stderr)
	}
	if _, _, stderr := runLine(t, "import type.json"); !strings.Contains(stderr, `warning: type.json:1:38: dropped "create-feed"`) {
		t.Errorf("got %s", stderr)
	}
}

func TestHelpHasAnExample(t *testing.T) {
	for _, c := range commands() {
		if status, stdout, _ := runLine(t, "help "+c.name); status != 0 || !strings.Contains(stdout, "Example:\n  chatperm "+c.name+" "+c.example) {
			t.Errorf("%s: %s", c.name, stdout)
		}
	}
}
