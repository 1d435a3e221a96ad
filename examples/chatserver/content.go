package main

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"mvdan.cc/xurls/v2"

	"github.com/chatperm/chatperm"
)

type message struct {
	ID        string    `json:"id"`
	CID       string    `json:"cid"`
	CreatedAt time.Time `json:"created_at"`
	UserID    string    `json:"user_id"`
	User      object    `json:"user"`

	Type             string   `json:"type"`
	Text             string   `json:"text"`
	ParentID         string   `json:"parent_id,omitempty"`
	Attachments      []object `json:"attachments,omitempty"`
	MentionedUsers   []any    `json:"mentioned_users,omitempty"`
	MentionedChannel bool     `json:"mentioned_channel,omitempty"`
	MentionedHere    bool     `json:"mentioned_here,omitempty"`
	MentionedRoles   []string `json:"mentioned_roles,omitempty"`
	MentionedGroups  []string `json:"mentioned_group_ids,omitempty"`
	Pinned           bool     `json:"pinned"`
	PollID           string   `json:"poll_id,omitempty"`
	Location         object   `json:"shared_location,omitempty"`
	VisibleTo        []string `json:"restricted_visibility,omitempty"`
}

var linkFinder = xurls.Relaxed()

// links finds those in the text and anywhere in an attachment. It first takes
// out Markdown's emphasis, which a client would not show.
func (m *message) links() []string {
	all := fmt.Sprint(m.Text, " ", m.Attachments)
	return append(linkFinder.FindAllString(all, -1), linkFinder.FindAllString(strings.NewReplacer("_", "", "*", "", "~", "", "`", "").Replace(all), -1)...)
}

// addedTo says what m has that old lacks. For a new message, old is empty.
func (m *message) addedTo(old *message) chatperm.Content {
	return chatperm.Content{
		Reply: m.ParentID != old.ParentID, Links: adds(m.links(), old.links()), Attachments: adds(m.Attachments, old.Attachments),
		MentionsUsers: adds(m.MentionedUsers, old.MentionedUsers), MentionsRole: adds(m.MentionedRoles, old.MentionedRoles),
		MentionsGroup:   adds(m.MentionedGroups, old.MentionedGroups),
		MentionsChannel: m.MentionedChannel && !old.MentionedChannel, MentionsHere: m.MentionedHere && !old.MentionedHere,
		Pinned: m.Pinned != old.Pinned, System: m.Type == "system" && old.Type != "system", Poll: m.PollID != "" && m.PollID != old.PollID,
		Location: m.Location != nil && !reflect.DeepEqual(m.Location, old.Location), Restricted: !slices.Equal(m.VisibleTo, old.VisibleTo),
	}
}

func adds[T any](now, old []T) bool {
	had := map[string]bool{}
	for _, item := range old {
		had[fmt.Sprint(item)] = true
	}
	return slices.ContainsFunc(now, func(item T) bool { return !had[fmt.Sprint(item)] })
}
