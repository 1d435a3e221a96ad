package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/logline"
)

// logged is a line in which a member was allowed, or denied for a reason.
func logged(user, action, reason string) string {
	return fmt.Sprintf(`{"msg": "decision", "event": {"allowed": %t, "reason": %q, "revision": 7, "request": `+
		`{"user": {"id": %q}, "channel_role": "channel_member", "action": %q, "channel": {"cid": "team:a"}}}}`+"\n", reason == "granted", reason, user, action)
}

func TestReplay(t *testing.T) {
	inFolderWithFiles(t)
	log := "\ufeff" + logged("a", "AddLinks", "granted") + logged("b", "AddLinks", "granted") + "\r\n" + logged("a", "AddLinks", "granted") +
		logged("a", "ReadChannel", "granted") + logged("c", "CreateMessage", "revoked") + logged("d", "ReadChannel", "stale") +
		"starting up\n" + `{"msg": "other", "request": {"path": "/"}}` + "\n" + strings.Repeat("x", 2*logline.MaxLen+5) + "\n" +
		strings.Replace(logged("e", "AddLinks", "granted"), "true", "null", 1) + strings.Replace(logged("e", "AddLinks", "granted"), "channel_role", "chanel_role", 1) +
		logged("e", "AddLinks", "granted")[:60]
	status, out, errs := runWith(t, log, "replay", "-", "rules.json")
	if status != exitNo {
		t.Errorf("status %d: %s", status, errs)
	}
	for _, want := range []string{
		"- AddLinks in team would be denied (by the restriction no-links): 3 requests by 2 users\n    line 1: a (user, channel_member) may not AddLinks",
		"+ CreateMessage in team would be allowed (was revoked): 1 request by 1 user\n    line 6: ",
		"taken to be false: muted", "left out 1 request denied only because", "could not read 6 lines", "line 8: the line has no decision",
		"line 9: the line has no decision", "line 10: the line is longer", `line 11: "allowed" is neither`, `"chanel_role"`, "and 1 more",
		"5 requests replayed: 4 would be decided differently, for 3 users",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	var got struct {
		Different, Unread int
		Groups            []struct{ Users struct{ Count int } }
	}
	if _, out, _ := runWith(t, log, "replay", "-json", "-", "rules.json"); json.Unmarshal([]byte(out), &got) != nil || fmt.Sprint(got) != "{4 6 [{{2}} {{1}}]}" {
		t.Errorf("-json prints %s", out)
	}

	for log, want := range map[string]int{
		logged("a", "AddLinks", "granted"): exitYes, "": exitUnusable, "level=INFO msg=decision\n": exitUnusable, logged("a", "AddLinks", "stale"): exitUnusable,
	} {
		if status, out, errs := runWith(t, log, "replay", "-", "empty.json"); status != want {
			t.Errorf("%q: status %d: %s%s", log, status, out, errs)
		}
	}
}

func TestReplayNamesALogThatIsNotText(t *testing.T) {
	inFolderWithFiles(t)
	for log, want := range map[string]string{"\x1f\x8b\x08": "compressed", "\xff\xfe{\x00": "UTF-16"} {
		if status, _, errs := runWith(t, log, "replay", "-", "empty.json"); status != exitUnusable || !strings.Contains(errs, want) {
			t.Errorf("%q: status %d: %s", log, status, errs)
		}
	}
}

func TestReplayKeepsFewGroups(t *testing.T) {
	var log strings.Builder
	for i := range maxGroups + 20 {
		log.WriteString(logged("u", fmt.Sprint("Action", i, strings.Repeat("x", 2*maxName)), "granted"))
	}
	r, err := replayLog(strings.NewReader(log.String()), chatperm.DefaultPolicy())
	if err != nil {
		t.Fatal(err)
	}
	if rest := r.Groups[0]; len(r.Groups) != maxGroups+1 || rest.Requests != 20 || rest.Action != "" || len(r.Groups[1].Action) != maxName {
		t.Errorf("%d groups, and the largest is %+v", len(r.Groups), rest)
	}
}

func TestUserCount(t *testing.T) {
	var c userCount
	for n := 1; n <= 3*exactUsers; n++ {
		c.add(fmt.Sprint("user", n))
		c.add("user1")
		if off := math.Abs(float64(c.total()-n)) / float64(n); c.isEstimate() != (n > exactUsers) || off > 0 && !c.isEstimate() || off > 0.03 {
			t.Fatalf("%d users count as %s", n, &c)
		}
	}
	if len(c.smallest) != exactUsers+1 {
		t.Errorf("it keeps %d hashes", len(c.smallest))
	}
}

func TestCheckRequest(t *testing.T) {
	inFolderWithFiles(t)
	line := logged("a", "AddLinks", "restricted")
	for _, tc := range []struct {
		line, more string
		status     int
		want       string
	}{
		{line, "-policy rules.json", exitNo, "the restriction no-links denies"},
		{"-", "-policy rules.json", exitNo, "denied (restricted)"},
		{line, "-policy empty.json", exitYes, "The log says denied (restricted), so the server's policy at revision 7 was not this one"},
		{line, "", exitYes, "this is the answer of the default policy"},
		{logged("a", "AddLinks", "stale"), "", exitYes, "lost touch with its store"},
		{logged("a", "Wave", "invalid"), "", exitNo, "denied (invalid)"},
		{logged("a", "Wave", "granted"), "", exitUnusable, "Wave"},
		{`{"user": {"id": "u"}, "action": "ReadChannel", "channel": {"cid": "team:a"}}`, "", exitNo, "not a member"},
		{`{"a": ` + line + `, "b": ` + line + `}`, "", exitUnusable, "more than one decision"},
		{line + line, "", exitUnusable, "takes one line of a log"},
		{`{"msg": "hello"}`, "", exitUnusable, "has no decision"},
		{"", "", exitUnusable, "has no decision"},
		{line, "-role admin", exitUnusable, "gives the whole request"},
		{line, "ReadChannel", exitUnusable, "gives the whole request"},
	} {
		status, out, errs := runWith(t, line, append([]string{"check", "-request", tc.line}, strings.Fields(tc.more)...)...)
		if status != tc.status || !strings.Contains(out+errs, tc.want) {
			t.Errorf("%s %s: status %d, want %d with %q:\n%s%s", tc.line, tc.more, status, tc.status, tc.want, out, errs)
		}
	}
}
