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
	"github.com/chatperm/chatperm/scope"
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
		c := call{query(), chatperm.DefaultPolicy(), chatperm.User{ID: "u"}, permission.ReadChannel}
		edit(&c)
		where, _, err := c.Channels(c.policy, c.subject, c.action)
		if where != "" || !strings.Contains(fmt.Sprint(err), want) || errors.Is(err, chatperm.ErrStale) != (c.policy == stale.Policy()) {
			t.Errorf("got %q, %v; want %s", where, err, want)
		}
	}
}

func TestRequireFacts(t *testing.T) {
	rule := func(name string, action permission.Action, scopes ...scope.Scope) chatperm.Change {
		return chatperm.SetRestriction(restriction.Rule{Name: name, Actions: []permission.Action{action}, When: []restriction.Fact{"a"}, Unless: []restriction.Fact{"b"}, Scopes: scopes})
	}
	p, err := chatperm.DefaultPolicy().With(chatperm.DefineFact("a", ""), chatperm.DefineFact("b", ""),
		rule("uploads", permission.UploadAttachment, scope.ChannelType("gaming")), rule("bans", permission.BanUser, scope.App()),
		rule("disabled", permission.ReadDisabledChannel), rule("frozen", permission.UseFrozenChannel))
	if err != nil {
		t.Fatal(err)
	}
	u := chatperm.User{ID: "u"}
	for _, tc := range []struct {
		subject chatperm.Subject
		action  permission.Action
		facts   map[restriction.Fact]string
		want    string
	}{
		{u, permission.UploadAttachment, nil, `"uploads" on UploadAttachment reads the fact "a"`},
		{chatperm.Given(u, "a"), permission.UploadAttachment, nil, `reads the fact "b"`},
		{u, permission.UploadAttachment, map[restriction.Fact]string{"b": "x"}, `reads the fact "a"`},
		{u, permission.ReadChannel, nil, `"disabled" on ReadChannel`},
		{u, permission.CreateMessage, nil, `"frozen" on CreateMessage`},
		{chatperm.Given(u, "a"), permission.UploadAttachment, map[restriction.Fact]string{"b": "false"}, "<nil>"},
		{u, permission.UpdateChannel, nil, "<nil>"},
		{u, permission.BanUser, nil, "<nil>"}, // whose restriction is not on channels
		{chatperm.Server{}, permission.UploadAttachment, nil, "<nil>"},
	} {
		q := query()
		q.Facts = tc.facts
		if _, _, err := q.Channels(p, tc.subject, tc.action); err != nil {
			t.Errorf("without RequireFacts: %v", err)
		}
		q.RequireFacts = true
		if where, _, err := q.Channels(p, tc.subject, tc.action); !strings.Contains(fmt.Sprint(err), tc.want) || (where == "") != (err != nil) {
			t.Errorf("%s with %v: got %q, %v; want %s", tc.action, tc.facts, where, err, tc.want)
		}
	}
}

func query() sqlfilter.Query {
	return sqlfilter.Query{Dialect: sqlfilter.SQLite, Type: "t", ID: "i", CreatedBy: "''", Team: "team", Frozen: "false", Disabled: "false", Distinct: "false", MemberRole: "NULL", Banned: "false"}
}

type standby struct{ chatperm.Store }

func (standby) Load(context.Context) (*chatperm.Policy, error) { return chatperm.DefaultPolicy(), nil }
func (standby) Lagging() error                                 { return errors.New("behind") }
