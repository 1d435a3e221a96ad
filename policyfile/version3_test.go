package policyfile_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// The sample is frozen: every release must read it.
func TestVersion3(t *testing.T) {
	want, _ := os.ReadFile("testdata/version3.json")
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

func TestEachNewFeatureAloneTakesVersion3(t *testing.T) {
	u, v := chatperm.User{ID: "u", Teams: []string{"red"}}, chatperm.User{ID: "v", Teams: []string{"red"}}
	test := func(s chatperm.Subject, r chatperm.Resource) chatperm.Change {
		return chatperm.SetTests(chatperm.Test{Request: chatperm.Request{Subject: s, Action: permission.UpdateUserRole, Resource: r}})
	}
	for _, change := range []chatperm.Change{
		chatperm.SetRestriction(restriction.Rule{Name: "r", All: true}),
		chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true, Spare: []permission.Action{permission.AddLinks}}),
		chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true, Only: []role.Name{role.Guest}}),
		chatperm.SetTeamRole("other", role.OfTeam("dj"), 0), chatperm.Revoke(scope.Channel("team", "a").In("red"), role.User, "add-links"),
		test(chatperm.WithRoles(u, role.Guest), v), test(chatperm.WithTeamRoles(u, "red", role.Guest), v),
		test(chatperm.Given(chatperm.WithRoles(u, role.Guest)), v), test(chatperm.WithRoles(chatperm.Given(u), role.Guest), v),
		test(u, chatperm.Target{Who: v, Team: "red"}), test(u, chatperm.Target{Who: chatperm.WithRoles(v, role.Guest)}),
	} {
		p, err := chatperm.DefaultPolicy().With(change)
		if err != nil {
			t.Fatal(err)
		}
		text := write(t, p)
		if back, err := read(text); err != nil || policyfile.Version(p) != 3 || len(back.ChangesTo(p)) > 0 {
			t.Errorf("%v: %v\n%s", change, err, text)
		}
		if _, err := read(strings.Replace(text, `"version": 3`, `"version": 2`, 1)); !strings.HasSuffix(fmt.Sprint(err), `needs "version": 3`) {
			t.Errorf("as version 2: %v\n%s", err, text)
		}
	}
}

func TestRefusalsOfTeams(t *testing.T) {
	var roles []string
	for i := range chatperm.MaxTeamRoles + 1 {
		roles = append(roles, fmt.Sprintf(`"team/r%03d": 0`, i))
	}
	red := func(body string) string { return `"teams": {"red": {` + body + `}}` }
	for body, want := range map[string]string{
		red(`"grants": {"team": {"user": ["!Add-Links-Any-Team"]}}`): `2:48: "user" in "red/team": "add-links-any-team" reaches into every team, so a team's modifiers cannot name it; did you mean "!add-links"?`,
		red(`"grants": {".app": {"user": ["add-links"]}}`):           `2:48: "user" in "red/.app": permission "add-links" has no effect here`,
		red(`"grants": {"teams": {}}`):                               `2:30: unknown channel type "teams"; did you mean "team"?`,
		red(`"grants": {"team": null}`):                              `2:38: expected an object, but found null`,
		red(`"grants": {"blue/team": {}}`):                           `2:30: "blue/team" names a team, which a key of "grants" cannot: write "team" in the "grants" of "blue", under "teams"`,
		red(`"roles": {` + strings.Join(roles, ",") + `}`):           `2:3779: no room for role "team/r250": a team has at most 250 of its own`,
		red(`"roles": {"dj": 1}`):                                    `2:29: "dj" is not the name of a team's role; did you mean "team/dj"?`,
		red(`"roles": {"team/dj": 1, "team/DJ": 1}`):                 `2:43: team "red" already has the role "team/dj"`,
		red(`"roles": ["team/dj"]`):                                  `2:28: expected an object, but found a list`,
		red(`"restrictions": []`):                                    `2:19: unknown key "restrictions": the keys here are roles, grants`,

		red(`"roles": {"team/dj": 101}, "grants": {"team": {"team/dj": []}}`):                        `2:40: a rank is a whole number from 0 to 100`,
		red(`"roles": {"team/dj": 1}, "grants": {"team": {"dj": []}}`):                               `2:64: "dj" in "red/team": unknown role "dj"; did you mean "team/dj"?`,
		`"teams": {"blue": {"roles": {"team/dj": 1}}, "red": {"grants": {"team": {"team/dj": []}}}}`: `2:74: "team/dj" in "red/team": team "red" has no role "team/dj"`,

		`"teams": {"": {"grants": {"team": {"user": []}}}}`:                         `2:11: the team has no name`,
		`"teams": {"red ": {"roles": {"team/a": 1, "team/b": 1}}}`:                  `2:11: team "red " starts or ends with a space; did you mean "red"?`,
		`"teams": {"a\nb": {}}`:                                                     `2:11: team "a\nb"`,
		`"teams": {"red": {}, "red": {}}`:                                           `2:22: the key "red" is here twice`,
		`"teams": {"red": null}`:                                                    `2:18: expected an object, but found null`,
		`"grants": {"red/team:a": {"user": ["!add-links"]}}`:                        `2:12: "red/team:a" names a team`,
		`"grants": {"red/.app": {"user": []}}`:                                      `2:12: "red/.app" names a team`,
		`"grants": {"team": {"team/dj": []}}`:                                       `2:21: "team/dj" in "team": "team/dj" is a team's own role`,
		`"ranks": {"team/dj": 1}`:                                                   `2:11: "team/dj" is a team's own role`,
		`"roles": ["team/dj"]`:                                                      `2:11: `,
		`"channel_types": ["red/news"]`:                                             `2:19: `,
		`"restrictions": [{"name": "r", "all": true, "scopes": ["red/team"]}]`:      `2:18: `,
		`"tests": [{"server": true, "with_team_roles": {"red": "team/dj"}}]`:        `2:55: expected a list, but found quoted text`,
		`"tests": [{"server": true, "action": "BanUser", "with_roles": ["admin"]}]`: `2:11: in this test, the server has no roles`,
	} {
		p, err := read("{\"version\": 3,\n" + body + "}")
		var refused *policyfile.Error
		if p != nil || !errors.As(err, &refused) || len(refused.Problems) != 1 || !strings.HasPrefix(err.Error(), "p.json:"+want) {
			t.Errorf("%.100s:\n got %.300v\nwant %s", body, err, want)
		}
	}
}

func TestAFaultInALargeTeamIsReportedOnce(t *testing.T) {
	gap := strings.Repeat(" ", 1<<20) // which ends a batch
	_, err := read(`{"version": 3, "teams": {"red": {"roles": {"team/dj": 1}, "grants": {"nonsense": {},` + gap + `"team:a": {}, "team:b": {"team/dj": []}}}}}`)
	if got := fmt.Sprint(err); !strings.Contains(got, "nonsense") || strings.Contains(got, "\n") {
		t.Errorf("got %s", got)
	}
}

func TestADraftNamesWhatItClears(t *testing.T) {
	d, err := policyfile.ReadDraft("", strings.NewReader(`{"version": 3, "grants": {"team:a": {}}, "teams": {
		"a": {}, "b": {"roles": {"team/x": null}, "grants": {"team:b": {"user": []}}},
		"c": {"roles": {"team/x": 0}}, "d": {"grants": {"team": {"user": ["add-links"]}, "team:c": {}}}}}`))
	if err != nil || fmt.Sprint(d.Cleared, d.ClearedTeams) != "[team:a b/team:b d/team:c] [a]" {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestWriteTeam(t *testing.T) {
	p, err := policyfile.ReadFile("testdata/version3.json")
	if err != nil {
		t.Fatal(err)
	}
	for team, tests := range map[string]int{"red": 8, "a/b:c%": 5, "no rules": 5} {
		var b strings.Builder
		if err := policyfile.WriteTeam(&b, p, team); err != nil {
			t.Fatal(err)
		}
		d, err := policyfile.ReadDraft("", strings.NewReader(b.String()))
		if err != nil || len(d.Failures) > 0 || len(d.Tests) != tests || d.HasComments != (tests < 8) {
			t.Fatalf("%v\n%s", err, &b)
		}
		if named := slices.AppendSeq(d.ClearedTeams, d.Policy.Teams()); !slices.Equal(named, []string{team}) || d.Policy.NumModifiedChannels() > 0 {
			t.Errorf("it names %q:\n%s", named, &b)
		}
		for _, c := range p.ChangesTo(d.Policy) {
			if c.Team == team || c.Scope.Team() != "" || c.Op != chatperm.OpDeleteTeam && c.Op != chatperm.OpSetTests && !c.Scope.IsChannel() {
				t.Errorf("the document of %s makes the change %v", team, c)
			}
		}
	}
	for team, p := range map[string]*chatperm.Policy{"": p, "red\n": p, "red": nil} {
		var b strings.Builder
		if err := policyfile.WriteTeam(&b, p, team); err == nil || b.Len() > 0 {
			t.Errorf("%q: got %s", team, &b)
		}
	}
}
