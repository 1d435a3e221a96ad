package chatperm_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// contentActions is in the order of Content's fields.
var contentActions = []permission.Action{
	"CreateReply", "AddLinks", "CreateAttachment", "CreateMention", "NotifyChannel", "NotifyHere", "NotifyRole", "NotifyGroup",
	"PinMessage", "CreateSystemMessage", "SendPoll", "ShareLocation", "CreateRestrictedVisibilityMessage",
}

func TestSendAndEditAgreeWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.Policy(t)
		for range 40 {
			var content Content
			var actions []permission.Action
			for v, i := reflect.ValueOf(&content).Elem(), 0; i < v.NumField(); i++ {
				if policytest.Rarely(t) {
					v.Field(i).SetBool(true)
					actions = append(actions, contentActions[i])
				}
			}
			c := policytest.Channel(t)
			s, m := policytest.Subject(t, c), Message{Channel: c, Sender: policytest.Pick(t, "u", "v")}
			firstDenial := func(actions ...permission.Action) error {
				for _, a := range actions {
					if !p.Allowed(s, a, c) {
						return p.Explain(s, a, c).Err()
					}
				}
				return nil
			}
			send, edit := firstDenial(actions...), firstDenial(actions...)
			if err := firstDenial(permission.CreateMessage); err != nil && !content.Reply {
				send = err
			}
			if err := p.Explain(s, permission.UpdateMessage, m).Err(); err != nil {
				edit = err
			}
			got := []error{p.CheckSend(s, c, content), p.CheckEdit(s, m, content)}
			if diff := cmp.Diff([]error{send, edit}, got, cmp.Comparer(func(a, b scope.Scope) bool { return a == b })); diff != "" {
				t.Fatalf("%+v:\n%s", content, diff)
			}
		}
	})
}

func TestEachPartOfAMessageNeedsItsAction(t *testing.T) {
	for i, action := range contentActions {
		var content Content
		reflect.ValueOf(&content).Elem().Field(i).SetBool(true)
		without := must(t, DefaultPolicy(), SetGrants(messaging, grant.Grants{role.User: {}, role.ChannelMember: {"create-message"}}))
		with := must(t, without, Grant(messaging, role.ChannelMember, action.ID(permission.Plain)))
		var denied *DeniedError
		if with.CheckSend(member, general, content) != nil || !errors.As(without.CheckSend(member, general, content), &denied) || denied.Decision.Action != action {
			t.Errorf("%+v does not hang on %s", content, action)
		}
	}
}

func TestReplyOnlyChannel(t *testing.T) {
	p := must(t, DefaultPolicy(), SetGrants(messaging, builtin.ReplyOnly()))
	if err := p.CheckSend(member, general, Content{Reply: true}); err != nil {
		t.Error(err)
	}
	for i, err := range []error{
		p.CheckSend(member, general, Content{}), p.CheckSend(nil, general, Content{Reply: true}), p.CheckSend(admin, Channel{}, Content{}),
		p.CheckEdit(admin, Message{}, Content{}), (*Policy)(nil).CheckSend(Server{}, general, Content{}),
	} {
		if !errors.Is(err, ErrDenied) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
}
