package sqlfilter

import (
	"fmt"
	"sync"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestAPolicyRemembersAFewListsOfChannels(t *testing.T) {
	actions := []permission.Action{"ReadChannel", "CreateMessage", "AddLinks", "CreateReaction", "CreateReply", "UploadAttachment"}
	var changes []chatperm.Change
	for _, a := range actions {
		changes = append(changes, chatperm.Revoke(scope.Channel("livestream", string(a)), role.User, a.ID(permission.Plain)))
	}
	p, err := chatperm.DefaultPolicy().With(changes...)
	if err != nil {
		t.Fatal(err)
	}
	list := func(p *chatperm.Policy, a permission.Action, d Dialect) map[string][]class {
		return modifiedChannels(p, table.Builtin(a), d)
	}

	var calls sync.WaitGroup
	for _, a := range actions {
		for _, d := range []Dialect{Postgres, SQLite} {
			calls.Go(func() {
				if got := list(p, a, d)["livestream"]; len(got) != 1 || got[0].quoted != fmt.Sprintf("%q", a) {
					t.Errorf("%s: got %v", a, got)
				}
			})
		}
	}
	calls.Wait()
	for _, a := range actions {
		if first, second := list(p, a, Postgres), list(p, a, Postgres); &first["livestream"][0] != &second["livestream"][0] {
			t.Errorf("%s is worked out again", a)
		}
	}
	if n := len(table.Memo(p).Load().([]remembered)); n != maxRemembered {
		t.Errorf("the policy remembers %d lists", n)
	}
	if list(chatperm.DefaultPolicy(), actions[0], Postgres); table.Memo(chatperm.DefaultPolicy()).Load() != nil {
		t.Error("the default policy, which all share, was written to")
	}
}
