package scope

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	for text, want := range map[string]Scope{
		"": {}, ".app": App(), "team": ChannelType("team"), "team:a:b c": Channel("team", "a:b c"), "team:a/b": Channel("team", "a/b"),
		"red/.app": App().In("red"), "red/team": ChannelType("team").In("red"), "red/team:a/b": Channel("team", "a/b").In("red"),
		"a%2Fb%3Ac%25/team": ChannelType("team").In("a/b:c%"), ".app/.app": App().In(".app"), "%252F/t": ChannelType("t").In("%2F"),
	} {
		got := App()
		out, err := want.MarshalText()
		if err = errors.Join(err, got.UnmarshalText([]byte(text))); err != nil || got != want || string(out) != text {
			t.Errorf("%q read as %#v and written as %q: %v", text, got, out, err)
		}
	}
	for _, s := range []Scope{ChannelType(".app"), ChannelType("a:b"), Channel("a:b", "c"), ChannelType("a/b")} {
		if text, err := s.MarshalText(); err == nil {
			t.Errorf("%#v was written as %s, which is another scope", s, text)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"": "type is empty", "team:": "ID is empty", ":c": "type is empty", ".App": "leading", "a b": "space", "a/b/c": `"/"`,
		"/team": "no team before", "100%/team": `stray "%"`, "%41/team": `stray "%"`, "red /team": `did you mean "red"?`, "red/": "type is empty",
		strings.Repeat("r", 256) + "/team": "too long", "a\tb/.app": "does not print",
		"team: c": `did you mean "c"?`, "team:\n": "does not print", strings.Repeat("t", 65): "too long", "t:" + strings.Repeat("c", 256): "too long",
	} {
		if s, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) || s.Validate() == nil {
			t.Errorf("%q: got %v, %v; want %s", text, s, err, want)
		}
	}
}

func TestParts(t *testing.T) {
	scopes := []Scope{Channel("a", "2"), ChannelType("b"), Channel("a", "1"), App()}
	slices.SortFunc(scopes, Scope.Compare)
	var got []string
	for _, s := range scopes {
		got = append(got, fmt.Sprintf("%s|%s|%s|%t %t %t", s.Base(), s.Type(), s.ID(), s.IsApp(), s.IsChannelType(), s.IsChannel()))
	}
	if want := []string{".app|||true false false", "b|b||false true false", "a|a|1|false false true", "a|a|2|false false true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestTeams(t *testing.T) {
	general := Channel("a", "general")
	red := general.In("red")
	if red == general || red.Team() != "red" || red.In("") != general || red.In("blue").Team() != "blue" || red.Base() != ChannelType("a") || App().In("red").Base() != App() {
		t.Errorf("got %#v", red)
	}
	if App().In("red").Compare(general) <= 0 || general.In("blue").Compare(App().In("red")) >= 0 {
		t.Error("want the operator's scopes first, and then each team's together")
	}
	if (Scope{}).In("red").Validate() == nil {
		t.Error("a team alone is no scope")
	}
}
