package sqlfilter_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/sqlfilter"
)

// The tests in dbtest run the conditions on real databases.
func TestRefusals(t *testing.T) {
	type call struct {
		sqlfilter.Query
		policy  *chatperm.Policy
		subject chatperm.Subject
		action  permission.Action
	}
	stale, err := chatperm.Open(t.Context(), standby{}, chatperm.MaxStaleness(time.Hour), chatperm.OnStoreError(func(error) {}))
	if err != nil {
		t.Fatal(err)
	}
	defer stale.Close()
	for want, edit := range map[string]func(*call){
		`did you mean "ReadChannel"?`:     func(c *call) { c.action = "read-channel" },
		`unknown fact "a"`:                func(c *call) { c.subject = chatperm.Given(c.subject, "a") },
		`unknown fact "b"`:                func(c *call) { c.Facts = map[restriction.Fact]string{"b": "true"} },
		"no expression for MemberRole":    func(c *call) { c.MemberRole = " " },
		"unknown dialect":                 func(c *call) { c.Dialect = "" },
		"cannot be negative":              func(c *call) { c.FirstArg = -1 },
		"each row has its own membership": func(c *call) { c.subject = chatperm.Member{} },
		"is *chatperm.Server":             func(c *call) { c.subject = (*chatperm.Server)(nil) },
		"not text that a database holds":  func(c *call) { c.subject = chatperm.User{ID: "u", Teams: []string{"a\xff"}} },
		"the policy is empty":             func(c *call) { c.policy = nil },
		"cannot be checked right now":     func(c *call) { c.policy = stale.Policy() },
	} {
		c := call{sqlfilter.Query{Dialect: sqlfilter.SQLite, Type: "t", ID: "i", CreatedBy: "''", Team: "''", Frozen: "false", Disabled: "false", Distinct: "false", MemberRole: "NULL", Banned: "false"},
			chatperm.DefaultPolicy(), chatperm.User{ID: "u"}, permission.ReadChannel}
		edit(&c)
		where, _, err := c.Channels(c.policy, c.subject, c.action)
		if where != "" || !strings.Contains(fmt.Sprint(err), want) || errors.Is(err, chatperm.ErrStale) != (c.policy == stale.Policy()) {
			t.Errorf("got %q, %v; want %s", where, err, want)
		}
	}
}

type standby struct{ chatperm.Store }

func (standby) Load(context.Context) (*chatperm.Policy, error) { return chatperm.DefaultPolicy(), nil }
func (standby) Lagging() error                                 { return errors.New("behind") }
