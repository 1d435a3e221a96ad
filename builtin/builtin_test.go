package builtin

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Stored policies list only how they differ from the defaults, so an edit here
// would change what they allow. These digests must never be updated; the
// generated docs/defaults.md shows what a failing one got wrong.
func TestDefaultsAreFrozen(t *testing.T) {
	for text, want := range map[string]string{
		".app":       "04e5108d7fad0989",
		"commerce":   "20c8220ebfde40bb",
		"gaming":     "0b647eb4892adb02",
		"livestream": "5882d4b20c1f9a09",
		"messaging":  "518c722bb85b9593",
		"team":       "518c722bb85b9593",
		"custom":     "518c722bb85b9593",
	} {
		s, _ := scope.Parse(text)
		data, err := json.Marshal(Grants(s))
		if got := fmt.Sprintf("%.8x", sha256.Sum256(data)); err != nil || got != want {
			t.Errorf("the defaults of %s changed: %s, %v", s, data, err)
		}
	}
	if Grants(scope.Scope{}) != nil {
		t.Error("the zero scope has grants")
	}
}

// includes reports whether a holds everything of b's, or a wider form of it.
func includes(a, b []permission.ID) bool {
	for _, id := range b {
		need, _ := permission.Builtin().Permission(id)
		if !slices.ContainsFunc(a, func(id permission.ID) bool {
			p, _ := permission.Builtin().Permission(id)
			return p.Action == need.Action && p.Form().Covers(need.Owner, need.SameTeam)
		}) {
			return false
		}
	}
	return true
}

func TestSeniorRolesIncludeJuniorOnes(t *testing.T) {
	all := []grant.Grants{Grants(scope.App()), Broadcast(), ReplyOnly()}
	for _, name := range ChannelTypes() {
		all = append(all, Grants(scope.ChannelType(name)))
	}
	for i, g := range all {
		for _, pair := range [][2]role.Name{
			{role.GlobalAdmin, role.Admin}, {role.GlobalAdmin, role.GlobalModerator}, {role.GlobalModerator, role.Moderator},
			{role.GlobalModerator, role.GlobalReadOnly}, {role.Admin, role.Moderator}, {role.Admin, role.User}, {role.Guest, role.Anonymous},
		} {
			if !includes(g[pair[0]], g[pair[1]]) {
				t.Errorf("grants %d: %s lacks something of %s", i, pair[0], pair[1])
			}
		}
	}
}

func TestPresets(t *testing.T) {
	for i, g := range []grant.Grants{Broadcast(), ReplyOnly()} {
		if !includes(g[role.ChannelMember], []permission.ID{"read-channel", "create-reaction"}) || !g.Has(role.ChannelModerator, "create-message") {
			t.Errorf("preset %d: members must read and react, and moderators post", i)
		}
		if includes(append(g[role.ChannelMember], g[role.User]...), []permission.ID{"create-message-owner"}) {
			t.Errorf("preset %d: a plain member or creator posts", i)
		}
		if g.Has(role.ChannelMember, "create-reply") != (i == 1) {
			t.Errorf("preset %d: replying is wrong", i)
		}
	}
}
