package suggest

import (
	"strings"
	"testing"

	"github.com/chatperm/chatperm/permission"
)

func TestPermission(t *testing.T) {
	for input, want := range map[permission.ID]permission.ID{
		"ReadChannel": "read-channel", "read_channel": "read-channel", "raed-channel": "read-channel", "add links": "add-links",
		"SendMessage": "create-message", "SendReaction": "create-reaction", "edit-own-message": "update-message-owner",
		"UpdateOwnMessage": "update-message-owner", "DeleteOwnReaction": "delete-reaction-owner", "delete-any-message": "delete-message",
		"ban-channel-members": "ban-channel-member", "upload-file": "upload-attachment", "typing-events": "read-channel",
		"create-thread": "create-reply", "send-event": "send-custom-event", "pin-message-ownr": "pin-message-owner",
		"": "", "x": "", "add-bookmark-owner": "", permission.ID(strings.Repeat("a", 1<<20)): "",
	} {
		if got, _ := Permission(permission.Builtin(), input); got != want {
			t.Errorf("%.40q: got %q, want %q", input, got, want)
		}
	}
}

func TestAction(t *testing.T) {
	for input, want := range map[permission.Action]permission.Action{
		"delete-message-owner": "DeleteMessage", "send-links": "AddLinks", "AssignChannelRoles": "AssignChannelRole", "Fly": "",
	} {
		if got := Action(permission.Builtin(), input); got != want {
			t.Errorf("%q: got %q, want %q", input, got, want)
		}
	}
}
