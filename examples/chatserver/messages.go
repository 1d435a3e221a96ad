package main

import (
	"cmp"
	"crypto/rand"
	"regexp"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
)

type message struct {
	ID        string    `json:"id"`
	CID       string    `json:"cid"`
	CreatedAt time.Time `json:"created_at"`
	UserID    string    `json:"user_id"`
	User      user      `json:"user"`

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

var link = regexp.MustCompile(`(?i)\b(https?://|www\.)\S`)

func (m *message) content() chatperm.Content {
	return chatperm.Content{
		Reply: m.ParentID != "", Links: link.MatchString(m.Text), Attachments: len(m.Attachments) > 0,
		MentionsUsers: len(m.MentionedUsers) > 0, MentionsChannel: m.MentionedChannel, MentionsHere: m.MentionedHere,
		MentionsRole: len(m.MentionedRoles) > 0, MentionsGroup: len(m.MentionedGroups) > 0,
		Pinned: m.Pinned, System: m.Type == "system", Poll: m.PollID != "", Location: m.Location != nil, Restricted: len(m.VisibleTo) > 0,
	}
}

// readers returns a test of who may see m. It looks the channel up once, however
// many it is asked about.
func (m *message) readers(p *chatperm.Policy, c *channel) func(caller, chatperm.Subject) bool {
	readers, seeAll := p.Audience(permission.ReadChannel, c.Channel), p.Audience(permission.ReadRestrictedVisibilityMessage, c.Channel)
	return func(who caller, s chatperm.Subject) bool {
		meantFor := len(m.VisibleTo) == 0 || string(who) == m.UserID || slices.Contains(m.VisibleTo, string(who))
		return readers.Includes(s) && (meantFor || seeAll.Includes(s))
	}
}

func (s *server) sendMessage(r request, body struct{ Message message }) (object, error) {
	c, m := s.channels[r.channel], body.Message
	if c == nil {
		return nil, notFound("channel", r.channel)
	}
	if err := r.policy.CheckSend(s.subject(r.caller, c), c.Channel, m.content()); err != nil {
		return nil, err
	}
	// Or anything could pass for a reply.
	if m.ParentID != "" && !slices.ContainsFunc(c.messages, func(parent message) bool { return parent.ID == m.ParentID }) {
		return nil, notFound("message", m.ParentID)
	}

	// Only the server may say that someone else is the sender.
	m.UserID = cmp.Or(string(r.caller), m.UserID, m.User.ID)
	m.ID, m.CID, m.CreatedAt, m.User = rand.Text(), r.channel.String(), time.Now().UTC(), s.user(m.UserID)
	if m.Type != "system" {
		m.Type = "regular"
	}
	c.messages = append(c.messages, m)

	event := object{"type": "message.new", "cid": m.CID, "channel_type": c.Type, "channel_id": c.ID, "message": m, "user": m.User, "created_at": m.CreatedAt}
	mayRead := m.readers(r.policy, c)
	for socket := range s.sockets {
		if mayRead(socket.caller, s.subject(socket.caller, c)) {
			socket.send(event)
		}
	}
	return object{"message": m}, nil
}
