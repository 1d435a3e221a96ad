package chatperm

import "github.com/chatperm/chatperm/permission"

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
	if !content.Reply {
		if err := p.require(s, permission.CreateMessage, &c); err != nil {
			return err
		}
	}
	return p.requireAll(s, &c, content)
}

// CheckEdit is like [Policy.CheckSend] for an edit of m. It takes UpdateMessage,
// and the actions for what the edit adds. Leave out of added what m has already.
func (p *Policy) CheckEdit(s Subject, m Message, added Content) error {
	if err := p.require(s, permission.UpdateMessage, &m); err != nil {
		return err
	}
	return p.requireAll(s, &m.Channel, added)
}

func (p *Policy) requireAll(s Subject, c *Channel, content Content) (err error) {
	ifHas := func(has bool, action permission.Action) {
		if has && err == nil {
			err = p.require(s, action, c)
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

func (p *Policy) require(s Subject, action permission.Action, r Resource) error {
	if p.Allowed(s, action, r) {
		return nil
	}
	// Explain keeps parts of its subject, which would move every s to the heap.
	return p.Explain(cloneSubject(s), action, r).Err()
}
