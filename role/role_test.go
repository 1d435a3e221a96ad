package role

import (
	"fmt"
	"strings"
	"testing"
)

func TestValidate(t *testing.T) {
	for name, want := range map[Name]string{
		"agent": "<nil>", "<b>Special Agent": "<nil>", Name(strings.Repeat("é", 64)): "<nil>",
		"": "needs a name", Name(strings.Repeat("a", 65)): "too long", "a/b": `"/"`, " a": "space", "a ": "space",
		"a\n": "does not print", "a\u200b": "does not print", "\xff": "does not print",
	} {
		if got := fmt.Sprint(name.Validate()); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
	}
}

func TestFits(t *testing.T) {
	for name, want := range map[Name][2]bool{Admin: {true, false}, ChannelModerator: {false, true}, "agent": {true, true}} {
		if got := [2]bool{name.Fits(UserLevel), name.Fits(ChannelLevel)}; got != want {
			t.Errorf("%s fits %v, want %v", name, got, want)
		}
	}
}

func TestOfTeam(t *testing.T) {
	if dj := OfTeam("dj"); dj != "team/dj" || !dj.IsOfTeam() || dj.Builtin() || dj.Validate() == nil || Name("team").IsOfTeam() {
		t.Errorf("%q could be taken for one of the operator's roles", dj)
	}
}
