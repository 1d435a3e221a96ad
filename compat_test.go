package chatperm_test

import (
	"reflect"
	"strings"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
)

// A caller may fill these in by position, or convert to them, so that even an
// unexported or reordered field would break it. apidiff allows both.
func TestStructsThatCallersFillInAreFrozen(t *testing.T) {
	for _, tc := range []struct {
		value  any
		fields string
	}{
		{User{}, "ID Role Teams TeamRoles Banned"},
		{Member{}, "User ChannelType ChannelID Role"},
		{Server{}, ""},
		{Channel{}, "Type ID CreatedBy Team Frozen Disabled Distinct"},
		{Message{}, "Channel Sender"},
		{Attachment{}, "Channel Uploader"},
		{Reaction{}, "Channel Author"},
		{Thread{}, "Channel CreatedBy"},
		{AppResource{}, "Owner Team"},
		{Content{}, "Reply Links Attachments MentionsUsers MentionsChannel MentionsHere MentionsRole MentionsGroup Pinned System Poll Location Restricted"},
		{Switches{}, "NoConnectEvents NoCustomEvents NoDeliveryEvents NoReadEvents NoTypingEvents NoQuotes NoReactions NoReplies NoSearch NoUploads Cooldown"},
		{Request{}, "Subject Action Resource"},
		{Test{}, "Name Request Allowed Reason"},
		{permission.Definition{}, "Name Level OwnerOf Writes Description"},
		{policyfile.Answer{}, "Name JSON"},
	} {
		var names []string
		for _, field := range reflect.VisibleFields(reflect.TypeOf(tc.value)) {
			names = append(names, field.Name)
		}
		if got := strings.Join(names, " "); got != tc.fields {
			t.Errorf("%T has the fields %q, and was released with %q", tc.value, got, tc.fields)
		}
	}
}
