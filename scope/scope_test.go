package scope

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	for text, want := range map[string]Scope{"": {}, ".app": App(), "team": ChannelType("team"), "team:a:b c": Channel("team", "a:b c")} {
		got := App()
		out, err := want.MarshalText()
		if err = errors.Join(err, got.UnmarshalText([]byte(text))); err != nil || got != want || string(out) != text {
			t.Errorf("%q read as %#v and written as %q: %v", text, got, out, err)
		}
	}
	for _, s := range []Scope{ChannelType(".app"), ChannelType("a:b"), Channel("a:b", "c")} {
		if text, err := s.MarshalText(); err == nil {
			t.Errorf("%#v was written as %s, which is another scope", s, text)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"": "type is empty", "team:": "ID is empty", ":c": "type is empty", ".App": "leading", "a b": "space", "a/b": `"/"`,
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
