package chatperm

import (
	"context"

	"github.com/chatperm/chatperm/permission"
)

// Content says what is in a message, as far as permissions go. The zero Content
// is plain text.
type Content struct {
	Reply           bool // needs CreateReply, in place of CreateMessage
	Links           bool // needs AddLinks
	Attachments     bool // needs CreateAttachment; the upload is a request of its own
	MentionsUsers   bool // needs CreateMention
	MentionsChannel bool // needs NotifyChannel
	MentionsHere    bool // needs NotifyHere
	MentionsRole    bool // needs NotifyRole
	MentionsGroup   bool // needs NotifyGroup
	Pinned          bool // needs PinMessage
	System          bool // needs CreateSystemMessage
	Poll            bool // needs SendPoll
	Location        bool // needs ShareLocation
	Restricted      bool // visible to chosen users only; needs CreateRestrictedVisibilityMessage
}

// CheckSend returns nil if s may send a message with that content to c.
// Otherwise it returns a [*DeniedError] that explains the first action denied,
// in the order of the fields of [Content]. Only a denial allocates.
func (p *Policy) CheckSend(s Subject, c Channel, content Content) error {
	return enforcer{p: p}.checkSend(context.Background(), s, &c, content)
}

// CheckEdit is like [Policy.CheckSend] for an edit of m. It takes UpdateMessage,
// and the actions for what the edit adds. Leave out of added what m has already.
func (p *Policy) CheckEdit(s Subject, m Message, added Content) error {
	return enforcer{p: p}.checkEdit(context.Background(), s, &m, added)
}

func (e enforcer) checkSend(ctx context.Context, s Subject, c *Channel, content Content) error {
	if !content.Reply {
		if err := e.require(ctx, s, permission.CreateMessage, c); err != nil {
			return err
		}
	}
	return e.requireAll(ctx, s, c, content)
}

func (e enforcer) checkEdit(ctx context.Context, s Subject, m *Message, added Content) error {
	if err := e.require(ctx, s, permission.UpdateMessage, m); err != nil {
		return err
	}
	return e.requireAll(ctx, s, &m.Channel, added)
}

func (e enforcer) requireAll(ctx context.Context, s Subject, c *Channel, content Content) (err error) {
	ifHas := func(has bool, action permission.Action) {
		if has && err == nil {
			err = e.require(ctx, s, action, c)
		}
	}
	ifHas(content.Reply, permission.CreateReply)
	ifHas(content.Links, permission.AddLinks)
	ifHas(content.Attachments, permission.CreateAttachment)
	ifHas(content.MentionsUsers, permission.CreateMention)
	ifHas(content.MentionsChannel, permission.NotifyChannel)
	ifHas(content.MentionsHere, permission.NotifyHere)
	ifHas(content.MentionsRole, permission.NotifyRole)
	ifHas(content.MentionsGroup, permission.NotifyGroup)
	ifHas(content.Pinned, permission.PinMessage)
	ifHas(content.System, permission.CreateSystemMessage)
	ifHas(content.Poll, permission.SendPoll)
	ifHas(content.Location, permission.ShareLocation)
	ifHas(content.Restricted, permission.CreateRestrictedVisibilityMessage)
	return err
}
