package grant

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestOver(t *testing.T) {
	base := Grants{"user": {"b", "a", "a-owner"}, "admin": {"a"}}
	before := base.Clone()
	mods := Modifiers{"user": {Revoke("a"), Add("c"), "b", "!d", "d"}, "guest": {"e"}}.Clone()
	got := mods.Over(base)
	if diff := cmp.Diff(Grants{"user": {"a-owner", "b", "c"}, "admin": {"a"}, "guest": {"e"}}, got) + cmp.Diff(before, base); diff != "" {
		t.Error(diff)
	}
	if !mods.Over(nil).Has("guest", "e") || got.Has("user", "a") || !mods["user"][0].Revokes() || mods["user"][1].Revokes() {
		t.Error("Has or Revokes is wrong")
	}
}
