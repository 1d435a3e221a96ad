package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func TestDiffShowsTheEditAndThenEachRole(t *testing.T) {
	t.Chdir(t.TempDir())
	var roles []string
	grants := map[string][]string{}
	for i := range 25 {
		roles = append(roles, fmt.Sprint("role", i))
		grants[roles[i]] = []string{"read-channel", "create-message", "create-reply"}
	}
	for name, except := range map[string][]string{"old.json": {}, "new.json": {"admin"}} {
		document, _ := json.Marshal(map[string]any{
			"version": 2, "roles": roles, "grants": map[string]any{"messaging": grants}, "facts": map[string]string{"timed_out": ""},
			"restrictions": []any{map[string]any{"name": "timeout", "writes": true, "when": []string{"timed_out"}, "except": except}},
		})
		putFile(t, name, string(document))
	}
	_, short, _ := runLine(t, "diff old.json new.json")
	lines := strings.Split(strings.TrimSpace(short), "\n")
	if first := lines[0]; !strings.HasPrefix(first, "~ changed the restriction timeout") || !strings.Contains(first, "admin") || len(lines) > 4 || !strings.Contains(short, "\n+ admin") {
		t.Errorf("got %d lines:\n%s", len(lines), short)
	}
	if _, all, _ := runLine(t, "diff -all old.json new.json"); !strings.HasPrefix(all, lines[0]) || !strings.Contains(lines[len(lines)-1], fmt.Sprint(strings.Count(all, "example: "), " differences")) {
		t.Errorf("-all prints:\n%s", all)
	}
}

func TestDiffAndPushHideNothing(t *testing.T) {
	az, url := serveAdmin(t)
	for _, tc := range []struct {
		before, after, want string
		gains               int
	}{
		{``, `, "facts": {"verified": ""}, "grants": {"team:a": {"channel_member": ["notify-channel"]}},
			"restrictions": [{"name": "r", "actions": ["NotifyChannel"], "unless": ["verified"]}]`, "\n+ channel_member gains NotifyChannel given verified", 1},
		{``, `, "facts": {"new_user": ""}, "restrictions": [{"name": "r", "actions": ["AddLinks"], "when": ["new_user"]}]`, "\n- channel_member loses AddLinks given new_user", 0},
		{`, "facts": {"flagged": ""}, "restrictions": [{"name": "a", "actions": ["AddLinks"], "when": ["flagged"]}, {"name": "b", "actions": ["AddLinks"]}]`,
			`, "facts": {"flagged": ""}`, "\n+ channel_member gains AddLinks in ", 1},
		{`, "roles": ["vip"]`, `, "roles": ["vip"], "ranks": {"vip": 10}`, "\n+ channel_moderator gains the right to give the role vip", 1},
	} {
		putFile(t, "before.json", `{"version": 2`+tc.before+`}`)
		putFile(t, "after.json", `{"version": 2`+tc.after+`}`)
		expectAt(t, url, "push -yes before.json URL", 0, "")
		revision := az.Policy().Revision()
		expectAt(t, url, "diff -fail-on gains before.json after.json", tc.gains, tc.want)
		if expectAt(t, url, "push -dry-run -yes after.json URL", 0, tc.want); az.Policy().Revision() != revision {
			t.Error("a dry run changed the policy")
		}
	}
}

func TestFormatsKeepUsersTextAsText(t *testing.T) {
	t.Chdir(t.TempDir())
	const id = "```` @all <img src=x> [a](b) 100%0A::error::x"
	putFile(t, "empty.json", `{"version": 1}`)
	putFile(t, "a,b.json", `{"version": 1, "grants": {"team:`+id+`": {"channel_member": ["!add-links"]}}}`)
	putFile(t, "bad,.json", "{\"version\": 1,\n\"grants\": {\"team\": {\"user\": [\""+id+"\"]}}}")
	for _, tc := range []struct{ command, annotation string }{
		{"diff empty.json a,b.json", "::notice title=Loss,file=a%2Cb.json::channel_member loses"},
		{"lint a,b.json", "::warning title=Finding,file=a%2Cb.json::"},
		{"lint bad,.json", "::error title=Error,file=bad%2C.json,line=2::"},
	} {
		_, out, _ := runLine(t, tc.command+" -format markdown")
		heading, block, _ := strings.Cut(out, "\n`````diff\n")
		block, rest, closed := strings.Cut(block, "\n`````\n")
		if !closed || !strings.Contains(block, id) || strings.Contains(heading+rest, "@all") {
			t.Errorf("%s in markdown:\n%s", tc.command, out)
		}

		_, out, errs := runLine(t, tc.command+" -format github")
		if errs != "" || !strings.Contains(out, tc.annotation) || !strings.Contains(out, "100%250A") {
			t.Errorf("%s for GitHub:\n%s%s", tc.command, out, errs)
		}
		for line := range strings.Lines(out) {
			if strings.Contains(line, "@all") && !strings.Contains(line, " title=") {
				t.Errorf("%s has users' text outside an annotation: %s", tc.command, line)
			}
		}
	}
}

// printed returns what a report comes to.
func printed(t *testing.T, e env, r *report, all bool) string {
	var out strings.Builder
	e.stdout = bufio.NewWriter(&out)
	e.printReport(r, all)
	if err := e.stdout.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestMarkdownFitsInAComment(t *testing.T) {
	r := &report{command: "diff"}
	for range 1000 {
		r.add(gainEntry, strings.Repeat("x", 97), "")
	}
	if out := printed(t, env{format: formatMarkdown}, r, false); len(out) > 32_000 || !strings.Contains(out, "700 more lines did not fit") {
		t.Errorf("%d bytes, which end %q", len(out), out[len(out)-100:])
	}
	if out := printed(t, env{format: formatMarkdown}, r, true); strings.Count(out, "\n+ x") != 1000 {
		t.Error("-all leaves lines out")
	}
}

func TestColour(t *testing.T) {
	t.Setenv("WT_SESSION", "1")
	for _, tc := range []struct {
		noColor, term string
		want          bool
	}{{"", "xterm", true}, {"1", "xterm", false}, {"", "dumb", false}} {
		t.Setenv("NO_COLOR", tc.noColor)
		t.Setenv("TERM", tc.term)
		if terminalTakesColour() != tc.want {
			t.Errorf("%+v", tc)
		}
	}
	r := &report{entries: []entry{{gainEntry, "a\n\x1b[2Jb", ""}}}
	if out := printed(t, env{canColour: true}, r, false); out != "\x1b[32m+ a??[2Jb\x1b[0m\n\n" {
		t.Errorf("a terminal gets %q", out)
	}
	for _, e := range []env{{}, {canColour: true, format: formatMarkdown}, {canColour: true, format: formatGitHub}} {
		if out := printed(t, e, r, false); strings.Contains(out, "\x1b") {
			t.Errorf("format %q has %q", e.format, out)
		}
	}
}
