package ownership

import (
	"errors"
	"testing"
)

func TestKindText(t *testing.T) {
	for k := Channel; k <= AppResource; k++ {
		var back Kind
		text, err := k.MarshalText()
		if err = errors.Join(err, back.UnmarshalText(text)); err != nil || back != k || k.InChannel() == k.InApp() {
			t.Errorf("%d came back as %d: %v", k, back, err)
		}
	}
	if _, err := ParseKind(""); err == nil || Kind(99).String() != "Kind(99)" {
		t.Error("an invalid kind passed for a valid one")
	}
}

func TestOwner(t *testing.T) {
	if Channel.Owner(Message, "sender", "creator") != "creator" || Message.Owner(Message, "sender", "creator") != "sender" ||
		Message.Owner(Channel, "", "creator") != "" || Message.Owner(Thread, "starter", "creator") != "" {
		t.Error("the wrong owner counted")
	}
	if Owns("", "") || Owns("a", "b") || !Owns("a", "a") {
		t.Error("Owns is wrong")
	}
}

func TestTeams(t *testing.T) {
	for _, tc := range []struct {
		teams []string
		team  string
		want  bool
	}{
		{nil, "", true}, {[]string{"a", "b"}, "b", true},
		{nil, "a", false}, {[]string{"a"}, "", false}, {[]string{"a"}, "b", false}, {[]string{""}, "", false},
	} {
		other := []string{tc.team}
		if tc.team == "" && len(tc.teams) == 0 {
			other = nil
		}
		if InTeam(tc.teams, tc.team) != tc.want || ShareTeam(tc.teams, other) != tc.want || ShareTeam(other, tc.teams) != tc.want {
			t.Errorf("%q and %q: want %v", tc.teams, tc.team, tc.want)
		}
	}
}
