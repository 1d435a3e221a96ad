package chatperm

import (
	"strings"

	"github.com/chatperm/chatperm/role"
)

// clone returns a deep copy of r, in which an invalid subject or resource is nil.
// Even the strings are copies, which lets the compiler keep the originals on the caller's stack.
func (r Request) clone() Request {
	var c copier
	who, on := flattenSubject(r.Subject), flattenResource(r.Resource)
	copied := flatResource{
		kind: on.kind, owner: copyText(&c, on.owner), team: copyText(&c, on.team), teams: copyTexts(&c, on.teams),
		channel: Channel{
			copyText(&c, on.channel.Type), copyText(&c, on.channel.ID), copyText(&c, on.channel.CreatedBy), copyText(&c, on.channel.Team),
			on.channel.Frozen, on.channel.Disabled, on.channel.Distinct,
		},
	}
	if on.target != nil {
		target := flattenSubject(on.target)
		copied.target = c.subject(&target)
	}
	return Request{c.subject(&who), copyText(&c, r.Action), copied.resource()}
}

// A copier packs many short strings into few allocations.
type copier struct{ buffer strings.Builder }

func copyText[S ~string](c *copier, text S) S {
	const usual = 160 // bytes in the strings of one request
	if text == "" {
		return ""
	}
	if c.buffer.Cap()-c.buffer.Len() < len(text) {
		c.buffer.Reset()
		c.buffer.Grow(max(usual, len(text)))
	}
	start := c.buffer.Len()
	c.buffer.WriteString(string(text))
	return S(c.buffer.String()[start:])
}

func copyTexts[S ~string](c *copier, texts []S) []S {
	if len(texts) == 0 {
		return nil
	}
	copies := make([]S, len(texts))
	for i, text := range texts {
		copies[i] = copyText(c, text)
	}
	return copies
}

func (c *copier) subject(who *flatSubject) (s Subject) {
	u := User{ID: copyText(c, who.User.ID), Role: copyText(c, who.User.Role), Teams: copyTexts(c, who.User.Teams), Banned: who.User.Banned}
	if who.User.TeamRoles != nil {
		u.TeamRoles = make(map[string]role.Name, len(who.User.TeamRoles))
		for team, name := range who.User.TeamRoles {
			u.TeamRoles[copyText(c, team)] = copyText(c, name)
		}
	}
	switch {
	case who.isMember:
		s = Member{u, copyText(c, who.ChannelType), copyText(c, who.ChannelID), copyText(c, who.Role)}
	case who.isUser:
		s = u
	case who.isServer:
		s = Server{}
	}
	if who.wrapped == nil {
		return s
	}
	return extrasOf(who.wrapped).wrap(s)
}
