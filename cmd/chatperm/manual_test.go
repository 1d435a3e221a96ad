package main

import (
	"flag"
	"os"
	"regexp"
	"strings"
	"testing"
)

func manual(t *testing.T, name string) string {
	page, err := os.ReadFile("../../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// matches returns the groups of each match of a pattern, of which there must be one.
func matches(t *testing.T, pattern, page string) [][]string {
	found := regexp.MustCompile(pattern).FindAllStringSubmatch(page, -1)
	if len(found) == 0 {
		t.Fatalf("the page has no %s", pattern)
	}
	return found
}

func TestManualShowsTheRealOutput(t *testing.T) {
	page := manual(t, "command.md")
	t.Chdir(t.TempDir())
	putFile(t, "policy.json", matches(t, "(?s)```jsonc\n(.*?)```", page)[0][1])
	putFile(t, "old.json", `{"version": 1}`)
	putFile(t, "decisions.log", matches(t, "(?s)```json\n(.*?)```", page)[0][1])
	expect(t, "lint policy.json", 0, "0 findings")
	for _, m := range matches(t, "(?s)\\$ chatperm ([^\n]*)\n(.*?)```", page) {
		if _, stdout, stderr := runLine(t, m[1]); stderr+stdout != m[2] {
			t.Errorf("chatperm %s prints:\n%s%s", m[1], stderr, stdout)
		}
	}
}

func TestManualHasEveryFlag(t *testing.T) {
	pages := manual(t, "command.md") + manual(t, "admin.md")
	for _, c := range commands() {
		flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
		c.setup(flags, new(env))
		flags.VisitAll(func(f *flag.Flag) {
			if !regexp.MustCompile("[` ]-" + f.Name + "[` ]").MatchString(pages) {
				t.Errorf("the manual lacks -%s of %s", f.Name, c.name)
			}
		})
	}
}

func TestTheWorkflowsCommandsRun(t *testing.T) {
	workflow := matches(t, "(?s)```yaml\n(.*?)```", manual(t, "ci.md"))[0][1]
	t.Chdir(t.TempDir())
	putFile(t, "policy.json", starter)
	putFile(t, "old.json", starter)
	for _, m := range matches(t, `(?m)(?:^ +|run: )chatperm ([^|>\n]*)`, workflow) {
		expect(t, strings.ReplaceAll(m[1], `"$RUNNER_TEMP/old.json"`, "old.json"), 0, "")
	}
}
