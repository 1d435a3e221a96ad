package builtin_test

import (
	"slices"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestMembersOnly(t *testing.T) {
	p, err := chatperm.DefaultPolicy().With(chatperm.SetGrants(scope.ChannelType(builtin.Messaging), builtin.MembersOnly()))
	c, left := chatperm.Channel{Type: builtin.Messaging, ID: "c", CreatedBy: "u"}, chatperm.User{ID: "u"}
	own := chatperm.Message{Channel: c, Sender: "u"}
	if err != nil || !p.Allowed(c.Member(left, ""), permission.UpdateMessage, own) || builtin.Rank(role.Admin) != 70 {
		t.Errorf("a member cannot edit its own message: %v", err)
	}
	for _, d := range p.Catalog().Actions() {
		if got := p.Allowed(left, d.Name, chatperm.NewResource(d.OwnerOf, c, "u")); d.OwnerOf.InChannel() && got != (d.Name == permission.CreateChannel) {
			t.Errorf("a creator who has left: %s is %t", d.Name, got)
		}
	}
	if got := []int{builtin.Rank(role.GlobalAdmin), builtin.Rank(role.GlobalModerator), builtin.Rank(role.GlobalReadOnly), builtin.Rank(role.Moderator)}; !slices.Equal(got, []int{100, 90, 80, 60}) {
		t.Errorf("ranks: %v", got)
	}
}
