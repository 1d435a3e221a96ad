package policyfile_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
)

func TestMain(m *testing.M) { policytest.Main(m) }

func read(text string) (*chatperm.Policy, error) {
	return policyfile.Read("p.json", strings.NewReader(text))
}

func write(t rapid.TB, p *chatperm.Policy) string {
	t.Helper()
	var b strings.Builder
	if err := policyfile.Write(&b, p); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// sample is frozen: every release must read it, and its tests must pass.
func sample(t testing.TB) string {
	data, err := os.ReadFile("testdata/version1.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func encode(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := sample(t)
	edit := func(pattern string, f func(string) string) string {
		return regexp.MustCompile(pattern).ReplaceAllStringFunc(want, f)
	}
	const forgiven = `"(version|roles|grants|tests|name|level|cid|kind|allowed|\.app|message|revoked|UpdateMessage|!?[a-z]+-[a-z-]+)"`
	var utf32 []byte
	for _, r := range "\ufeff" + want {
		utf32 = binary.LittleEndian.AppendUint32(utf32, uint32(r))
	}
	for name, text := range map[string]string{
		"as written":        want,
		"byte-order mark":   "\ufeff" + want,
		"UTF-16LE":          encode("\ufeff"+want, binary.LittleEndian),
		"UTF-16BE":          encode("\ufeff"+want, binary.BigEndian),
		"UTF-16LE, no mark": encode(want, binary.LittleEndian),
		"UTF-16BE, no mark": encode(want, binary.BigEndian),
		"UTF-32":            string(utf32),
		"CRLF":              strings.ReplaceAll(want, "\n", "\r\n"),
		"CR and comments":   "/* top */" + strings.ReplaceAll(want, "\n", " // \"note\", caf\xe9\r"),
		"trailing commas":   edit(`["\]}]\s*[\]}]`, func(s string) string { return s[:1] + "," + s[1:] }),
		"upper case":        edit(forgiven, strings.ToUpper),
		"spaces":            edit(forgiven, func(s string) string { return `" ` + strings.Replace(s[1:len(s)-1], "!", "! ", 1) + ` "` }),
		"case of types":     strings.NewReplacer(`"News:`, `"news:`, `"News": `, `" NEWS": `, `"livestream:`, `"LiveStream :`).Replace(want),
		"escapes":           strings.ReplaceAll(want, "é", `\u00e9`),
	} {
		p, err := read(text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, write(t, p)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.WithTests(t, policytest.Policy(t))
		text := write(t, p)
		back, err := read(text)
		if err != nil || write(t, back) != text || len(back.Tests()) != len(p.Tests()) {
			t.Fatalf("%v\n%s", err, text)
		}
		for range 60 {
			r := policytest.Request(t)
			if a, b := p.Explain(r.Subject, r.Action, r.Resource), back.Explain(r.Subject, r.Action, r.Resource); a.String() != b.String() {
				t.Fatalf("before: %s\nafter: %s", a, b)
			}
		}
	})
}

func TestEachNewFeatureAloneTakesVersion2(t *testing.T) {
	for _, change := range []chatperm.Change{
		chatperm.SetRank("user", 20), chatperm.SetRank("admin", 0), chatperm.DefineFact("muted", ""),
		chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true}),
	} {
		p, err := chatperm.DefaultPolicy().With(change)
		if err != nil {
			t.Fatal(err)
		}
		if back, err := read(write(t, p)); err != nil || policyfile.Version(p) != 2 || len(back.ChangesTo(p)) > 0 {
			t.Errorf("%v: %v\n%s", change, err, write(t, p))
		}
	}
}

func TestRoundTripAtTheLimits(t *testing.T) {
	text := write(t, policytest.AtTheLimits(t, "a"))
	if back, err := read(text); err != nil || write(t, back) != text {
		t.Errorf("%.500v", err)
	}
}

// The sample is frozen: every release must read it.
func TestVersion2(t *testing.T) {
	want, _ := os.ReadFile("testdata/version2.json")
	p, err := read(string(want))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(want), write(t, p)); diff != "" {
		t.Error(diff)
	}
	if back, _ := p.With(p.ChangesTo(chatperm.DefaultPolicy())...); write(t, back) != "{\n  \"version\": 1\n}\n" {
		t.Errorf("without what is new: %s", write(t, back))
	}
}

func TestRefusals(t *testing.T) {
	const test = `"user": {"id": "u"}, "channel": {"cid": "team:c"}, "allowed": false`
	for body, want := range map[string]string{
		`"grant": {}`:                                          `2:1: unknown key "grant"; did you mean "grants"?`,
		`"roles": [], " Roles": []`:                            `2:14: the key " Roles" is here twice: merge the two`,
		`"roles": "agent"`:                                     `2:10: expected a list, but found quoted text`,
		`"roles": ["a", "A"]`:                                  `2:16: role "a" already exists: choose a name that differs by more than letter case`,
		`"grants": {"team": {}, "Team": {}}`:                   `2:24: the key "Team" is here twice: merge the two`,
		`"grants": {"team": null}`:                             `2:20: expected an object, but found null`,
		`"grants": {"team": {"user": null}}`:                   `2:29: null is not a list: write [] to leave "user" nothing, or remove the key`,
		`"grants": {"team:a": {"user": [], "user": []}}`:       `2:35: the key "user" is here twice: merge the two`,
		`"grants": {"team:a": {"User": []}}`:                   `2:23: "User" in "team:a": unknown role "User"; did you mean "user"?`,
		`"grants": {"teams:a": {}}`:                            `2:12: unknown channel type "teams"; did you mean "team"?`,
		`"grants": {"team:a ": {}}`:                            `did you mean "team:a"?`,
		`"grants": {"team": {"user": [1]}}`:                    `2:30: expected quoted text, but found a number`,
		`"grants": {"team": {"user": ["ReadChannel"]}}`:        `2:30: "user" in "team": "ReadChannel" is an action, not a permission; did you mean "read-channel"?`,
		`"grants": {"team:a": {"user": ["!upload-file"]}}`:     `2:32: "user" in "team:a": "upload-file" is a capability, not a permission; did you mean "!upload-attachment"?`,
		`"grants": {".app": {"user": ["Add-Links"]}}`:          `2:30: "user" in ".app": permission "add-links" has no effect here: it belongs in a channel type or channel`,
		`"grants": {"team": {"user": ["!add-links"]}}`:         `2:30: "user" in "team": "!add-links" is a modifier`,
		`"actions": [{"name": "Fly", "writes": "no"}]`:         `2:39: expected true or false, but found quoted text`,
		`"actions": [{"name": "Fly", "owner_of": "poll"}]`:     `2:41: `,
		`"tests": [{` + test + `}]`:                            `2:11: in this test, "action" is missing`,
		`"tests": [{"action": "Raed Channel", ` + test + `}]`:  `2:11: test 1: unknown action "Raed Channel"; did you mean "ReadChannel"?`,
		`"tests": [{"action": "CreateChannel", ` + test + `}]`: `2:11: test 1 expects denied, but u (user) may CreateChannel`,
		`"tests": [{"on": {"kinds": "user"}}]`:                 `2:19: unknown key "kinds"; did you mean "kind"?`,
		`"roles": [` + strings.Repeat(`"a",`, 10_001) + `]`:    `2:40011: this list has more than the limit of 10000 items`,
	} {
		p, err := read("{\"version\": 1,\n" + body + "}")
		var refused *policyfile.Error
		if p != nil || !errors.As(err, &refused) || len(refused.Problems) != 1 || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "p.json:2:") {
			t.Errorf("%.100s:\n got %.300v\nwant %s", body, err, want)
		}
	}
}

func TestVersions(t *testing.T) {
	for text, want := range map[string]string{
		`{"future": 1, "version": 4}`: `p.json:1:26: the document has version 4, and this release of chatperm reads up to 3: upgrade it`,
		`{"version": "1"}`:            `p.json:1:13: "version" must be the number 1, 2 or 3`,
		`{"version": null}`:           `p.json:1:13: "version" must be the number 1, 2 or 3`,
		`{}`:                          `p.json:1:1: "version" is missing: add "version": 3`,
		`{"version": 2, "restrictions": [{"name": "a", "all": true}]}`:                   `p.json:1:54: "all" needs "version": 3`,
		`{"version": 1, "$schema": "policy.schema.json"}`:                                `<nil>`,
		`{"version": 1, "ranks": {}}`:                                                    `p.json:1:25: "ranks" needs "version": 2`,
		`{"version": 2, "ranks": {"user": "9"}}`:                                         `p.json:1:34: a rank is a whole number from 0 to 100, without quotes`,
		`{"version": 2, "restrictions": [{"name": "a", "writes": true}, {"name": "a"}]}`: `p.json:1:64: the restriction "a" is here twice: rename one, or it would replace the other`,
		"```json\n{}\n```": "p.json:1:1: this is inside a Markdown fence: remove the lines of ``` before and after it",
		`[]`:               `p.json:1:1: expected an object, but found a list`,
		`{"app": {}}`:      `p.json:1:1: this looks like an answer of Stream's API, and not a policy document: convert it with "chatperm import"`,
	} {
		if _, err := read(text); fmt.Sprint(err) != want {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestAllProblemsAtOnce(t *testing.T) {
	_, err := read(`{"grants": {
		"team:a": {"user": ["!x-1", "add-links", "!x-1"]},
		"team:b": {"user": ["!x-1", "add-links", "!x-1"]},
		".app": {"nobody": ["x-2"]}},
		"extra": 1, "version": 1}`)
	var got []string
	for _, p := range err.(*policyfile.Error).Problems { //nolint:errorlint // Read promises this type
		got = append(got, fmt.Sprintf("%d:%d %s %s", p.Line, p.Column, p.Code, p.Value))
	}
	want := []string{
		"2:23 unknown_permission !x-1", "2:44 unknown_permission !x-1", "3:23 unknown_permission !x-1", "3:44 unknown_permission !x-1",
		"4:12 unknown_role nobody", "4:23 unknown_permission x-2", "5:3 invalid extra",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func channels(n int, id string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, `"team:%0200d": {"user": [%q]},`, i, id)
	}
	return `{"version": 1, "grants": {` + b.String() + `}}`
}

func TestOneRequestIsNotBothAllowedAndDenied(t *testing.T) {
	for _, request := range []string{
		`"action": "BanChannelMember", "channel": {"cid": "messaging:c"}, "target": {"user": {"id": "v"}, "member_of": "Messaging:c"}`,
		`"action": "ReadChannel", "channel": {"cid": "Messaging:c"}`,
	} {
		start := `{"user": {"id": "u", "role": "admin"}, ` + request
		allowed, denied, invalid := start+`, "allowed": true}`, start+`, "allowed": false}`, start+`, "allowed": false, "reason": "invalid"}`
		for tests, want := range map[string]string{
			allowed + "," + allowed: "<nil>", invalid + "," + invalid: "<nil>", allowed + "," + denied: "test 2 expects denied",
			allowed + "," + invalid: "an earlier test has the same request", invalid + "," + allowed: "an earlier test has the same request",
		} {
			if _, err := read(`{"version": 2, "tests": [` + tests + `]}`); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s: got %v, want %s", tests, err, want)
			}
		}
		// An earlier release took such a pair.
		if _, err := policyfile.ReadStored("", strings.NewReader(`{"version": 2, "tests": [`+allowed+","+invalid+`]}`)); err != nil {
			t.Error(err)
		}
	}
}

func TestLargeFiles(t *testing.T) {
	// This spans more than one batch.
	if p, err := read(channels(20_000, "!add-links")); err != nil || p.NumModifiedChannels() != 20_000 {
		t.Errorf("%d channels: %v", p.NumModifiedChannels(), err)
	}
	if _, err := read(channels(2000, "nonsense")); strings.Count(fmt.Sprint(err), "\n") != 100 || !strings.HasSuffix(err.Error(), "stopped after 100 problems: fix these and try again") {
		t.Errorf("got %.200v", err)
	}
	path := filepath.Join(t.TempDir(), "huge.json")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, policyfile.MaxSize+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := policyfile.ReadFile(path); fmt.Sprint(err) != path+": the file is larger than the limit of 512 MiB" {
		t.Errorf("got %v", err)
	}
}

func TestDraftKeepsFailingTests(t *testing.T) {
	d, err := policyfile.ReadDraft("p.json", strings.NewReader("// why\n"+strings.Replace(sample(t), `, "!add-links"`, "", 1)))
	if err != nil || !d.HasComments || len(d.Tests) != 6 || len(d.Failures) != 1 || d.Failures[0].Value != "no links" || d.Failures[0].Line != 37 {
		t.Fatalf("got %+v, %v", d, err)
	}
}

func TestAnEmptyPolicyIsNotWrittenAsTheDefaults(t *testing.T) {
	if policyfile.Write(new(bytes.Buffer), nil) == nil {
		t.Error("no error")
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{sample(f), appAnswer, typesAnswer, channelsAnswer, rolesAnswer, `{"version":1,"grants":{"":{"":[""]}},"tests":[{},null],"actions":[{}]}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := read(string(data))
		if err != nil {
			p, _, err = policyfile.Import(policyfile.Answer{JSON: bytes.NewReader(data)})
		}
		if err != nil {
			if refused := new(policyfile.Error); !errors.As(err, &refused) || refused.Problems[0].Line == 0 {
				t.Fatalf("an error without a place: %v", err)
			}
			return
		}
		text := write(t, p)
		if back, err := read(text); err != nil || write(t, back) != text {
			t.Fatalf("%v\n%s", err, text)
		}
	})
}

func TestNullCountsAsAbsent(t *testing.T) {
	const test = `{"action": "SearchUser", "allowed": true, "user": {"id": "u"%s}%s}`
	for with, without := range map[string]string{
		`"ranks": {"admin": null, "nobody": null, "user": 5}`:                                   `"ranks": {"user": 5}`,
		`"facts": {"a": null, "b": ""}`:                                                         `"facts": {"b": ""}`,
		`"facts": null, "ranks": null, "restrictions": null, "grants": null`:                    `"roles": []`,
		`"restrictions": [{"name": "r", "writes": true, "when": null, "message": null}]`:        `"restrictions": [{"name": "r", "writes": true}]`,
		`"tests": [` + fmt.Sprintf(test, `, "teams_role": {"red": null}`, `, "on": null`) + `]`: `"tests": [` + fmt.Sprintf(test, "", "") + `]`,
	} {
		got, err := read(`{"version": 2, ` + with + `}`)
		want, _ := read(`{"version": 2, ` + without + `}`)
		if err != nil || write(t, got) != write(t, want) {
			t.Errorf("%s: %v", with, err)
		}
	}
}

func TestADraftListsEveryFailure(t *testing.T) {
	text := `{"version": 1, "tests": [` + strings.Repeat(`{"server": true, "action": "BanUser", "allowed": false},`, 150) + `]}`
	if d, err := policyfile.ReadDraft("", strings.NewReader(text)); err != nil || len(d.Failures) != 150 {
		t.Errorf("got %.200v", err)
	}
	if _, err := read(text); strings.Count(fmt.Sprint(err), "\n") != 100 {
		t.Errorf("got %.200v", err)
	}
}
