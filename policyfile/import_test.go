package policyfile_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/scope"
)

const (
	appAnswer = `{"app": {"permission_version": "v2", "multi_tenant_enabled": false, "disable_permissions_checks": true,
"grants": {"guest": [], "anonymous": [], "admin": [], "moderator": [], "global_admin": [], "global_moderator": [],
"user": ["search-user", "create-feed", "read-channel"], "host": ["end-call"]}}, "duration": "1ms"}`
	typesAnswer    = `{"channel_types": {"news": {"automod": "AI", "permissions": [{}], "grants": {"editor": ["create-message"]}}}}`
	typeAnswer     = `{"name": "team", "grants": {"user": ["read-channel", "Add-Links"]}}`
	rolesAnswer    = `{"roles": [{"name": "user", "custom": false}, {"name": "host", "custom": false}, {"name": "idle", "custom": true}]}`
	channelsAnswer = `{"channels": [{"channel": {"cid": "news:a", "config": {"grants": {"editor": ["!create-message", "!send-links"]}}}},
{"channel": {"type": "team", "id": "plain", "config": {}}}]}`
)

func runImport(texts ...string) (*chatperm.Policy, []policyfile.Problem, error) {
	var answers []policyfile.Answer
	for i, text := range texts {
		answers = append(answers, policyfile.Answer{Name: fmt.Sprint("f", i), JSON: strings.NewReader(text)})
	}
	return policyfile.Import(answers...)
}

func TestImport(t *testing.T) {
	texts := []string{appAnswer, typesAnswer, typeAnswer, rolesAnswer, channelsAnswer, typesAnswer}
	p, warnings, err := runImport(texts...)
	if err != nil {
		t.Fatal(err)
	}
	for s, want := range map[scope.Scope]grant.Grants{
		scope.App():                {"user": {"search-user"}},
		scope.ChannelType("news"):  {"editor": {"create-message"}},
		scope.ChannelType("team"):  {"user": {"read-channel"}},
		scope.Channel("news", "a"): {},
	} {
		got, _ := p.Grants(s)
		for name, ids := range got {
			if !slices.Equal(ids, want[name]) {
				t.Errorf("%s in %s has %v", name, s, ids)
			}
		}
	}
	if p.ValidateUser(chatperm.User{ID: "u", Role: "idle"}) != nil || p.ValidateUser(chatperm.User{ID: "u", Role: "host"}) == nil {
		t.Errorf("roles: %v", p.Roles())
	}

	var got []string
	for _, w := range warnings {
		got = append(got, fmt.Sprintf("%s:%d %s %s", w.File, w.Line, w.Code, w.Value))
	}
	want := []string{
		"f0:1 setting ", "f0:1 setting ", "f0:3 unknown_permission create-feed", "f0:3 wrong_level read-channel",
		"f0:3 unknown_permission end-call", "f2:1 unknown_permission Add-Links", "f3:1 unknown_role host", "f4:1 unknown_permission !send-links", "f0:0 unlisted global_read_only",
		":0 unlisted commerce", ":0 unlisted gaming", ":0 unlisted livestream", ":0 unlisted messaging",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}

	slices.Reverse(texts)
	if reversed, _, err := runImport(texts...); err != nil || write(t, reversed) != write(t, p) {
		t.Errorf("the order matters: %v", err)
	}
}

func TestImportRefusals(t *testing.T) {
	for want, texts := range map[string][]string{
		"f0:1:32: the app uses version 1 permissions, whose ordered": {`{"app": {"permission_version": "v1", "grants": {}}}`},
		`f0:1:10: channel type "a" has only version 1 permissions`:   {`{"name": "a", "permissions": [{"action": "Allow"}]}`},
		`f0:1:9: the app has no "grants"`:                            {`{"app": {}}`},
		`f0:1:15: the grants of channel type "news" are in none`:     {channelsAnswer},
		`f1:1:10: "team" has other grants in "f0"`:                   {typeAnswer, `{"name": "team", "grants": {}}`},
		"f0:1:1: this is not an answer of":                           {`{"code": 5, "message": "bad token"}`},
		"f0:1:1: this is a policy document already":                  {`{"version": 1}`},
		`f0:1:15: this is not a channel`:                             {`{"channels": [{}]}`},
		`f0:1:41: the key "user" is here twice`:                      {`{"name": "team", "grants": {"user": [], "user": []}}`},
		"there is nothing to import":                                 nil,
	} {
		if p, _, err := runImport(texts...); p != nil || !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestImportReadsEachShape(t *testing.T) {
	const (
		typ     = `{"name": "team", "grants": {"user": []}}`
		channel = `{"cid": "team:a", "Type": "group", "CID": 1, "Config": {}, "channel": "x", "version": 3, "config": {"grants": {"guest": ["!add-links"]}}}`
	)
	for text, want := range map[string]string{
		`{"name": "demo", "organization": "o", "grants": {"user": []}}`: "[.app]",
		`{"App": {"PermissionVersion": "v2", "Grants": {"user": []}}}`:  "[.app]",
		`{"team": ` + typ + `}`:    "[team]",
		`{"team": {"grants": []}}`: "[team]",
		`{"app": {"name": "app", "grants": []}, "data": {"name": "data", "grants": []}}`:                                     "[app data]",
		`{"ratelimit": null, "Data": {"channelTypes": {"team": ` + typ + `}}}`:                                               "[team]",
		`{"channel_types": [], "roles": []}`:                                                                                 "[]",
		`[` + channel + `]`:                                                                                                  "[team:a]",
		`[{"channel": ` + channel + `, "members": []}]`:                                                                      "[team:a]",
		`{"channels": [{"channel": {"cid": "gaming:a", "config": {"grants": []}, "config_overrides": []}}]}`:                 "none of the 1 channels has modifiers",
		typ + "\n\ufeff" + `{"channels": [{"channel": {"cid": "gaming:a", "config": {"grants": {"user": ["add-links"]}}}}]}`: "[team gaming:a]",
		`{"name": "demo", "permissionVersion": "v1", "grants": {}}`:                                                          "version 1",
		`{"app": {"permission_version": "v2", "Permission-Version": "V1", "grants": {}}}`:                                    "version 1",
		`{"name": "a", "permissions": [{}], "grants": {}}`:                                                                   "version 1",
		`{"Channels": [{"cid": "team:a", "config": {}}], "ratelimit": {}}`:                                                   "drop a channel's modifiers",
		`{"cid": "team:a", "config": {}, "messages": [], "read": []}`:                                                        "drop a channel's modifiers",
		`{"grants": {"user": []}}`:                                                                                           "not an answer", `{}`: "not an answer", `[1]`: "expected an object",
		`{"name": "team", "grants": {"user": ["if-ok"]}} {"permissions": [{"id": "if-ok", "custom": true, "condition": {"$subject.ok": true}}]}`: `lose that access: grant its action, and write its condition {"$subject.ok": true}`,
		`{"name": "team", "grants": {"user": ["if-ok"]}}`: "its holders lose access",
	} {
		p, warnings, err := runImport(text)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(slices.SortedFunc(chatperm.Applied{Old: chatperm.DefaultPolicy(), New: p}.Scopes(), scope.Scope.Compare), warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestImportWarnsOfFeaturesThatAreOff(t *testing.T) {
	const (
		app   = `{"app": {"grants": {}, "channel_configs": {"news": {"replies": false, "search": false}}}}`
		types = `{"channel_types": {"news": {"replies": false, "uploads": true, "grants": {"user": ["create-reply", "create-reaction"]}},
"team": {"Replies": false, "customEvents": false, "reactions": false, "uploads": false, "polls": false, "shared_locations": false, "grants": {}}}}`
		channels = `{"channels": [{"channel": {"cid": "news:a", "config": {"replies": false}}},
{"channel": {"cid": "news:b", "config": {"replies": false, "reactions": false}, "config_overrides": {"reactions": false}}}]}`
	)
	want := []string{
		`"custom_events" is off in team, `, `"polls" is off in team, `, `"reactions" is off in news:b, `, `"reactions" is off in team, `,
		`"replies" is off in news, team, `, `"search" is off in news, `, `"shared_locations" is off in team, `, `"uploads" is off in team, `,
	}
	for _, texts := range [][]string{{app, types, channels}, {channels, types, app}} {
		p, warnings, err := runImport(texts...)
		if err != nil {
			t.Fatal(err)
		}
		var got, rules []string
		for _, w := range warnings {
			if start, advice, isOff := strings.Cut(w.Message, "and that is not imported"); isOff {
				got = append(got, start)
				if _, rule, ok := strings.Cut(advice, "2): "); ok {
					rules = append(rules, rule)
				}
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Fatal(cmp.Diff(want, got))
		}

		// Pasted into the document, the advice turns the features off again.
		advice := `"version": 2, "facts": {"reactions_off": ""}, "restrictions": [` + strings.Join(rules, ",") + "]"
		fixed, err := read(strings.Replace(write(t, p), `"version": 1`, advice, 1))
		if err != nil {
			t.Fatal(err)
		}
		user, news := chatperm.User{ID: "u"}, chatperm.Channel{Type: "news", ID: "b"}
		if !p.Allowed(user, "CreateReply", news) || fixed.Allowed(user, "CreateReply", news) ||
			!fixed.Allowed(user, "CreateReaction", news) || fixed.Allowed(chatperm.Given(user, "reactions_off"), "CreateReaction", news) {
			t.Errorf("the advice does not work: %s", advice)
		}
	}
}
