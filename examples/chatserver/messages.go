package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
)

// readers returns a test of who may see m. It looks the channel up once, however
// many it is asked about.
func (m *message) readers(p *chatperm.Policy, c chatperm.Channel) func(caller, chatperm.Subject) bool {
	readers, seeAll := p.Audience(permission.ReadChannel, c), p.Audience(permission.ReadRestrictedVisibilityMessage, c)
	return func(who caller, s chatperm.Subject) bool {
		meantFor := len(m.VisibleTo) == 0 || string(who) == m.UserID || slices.Contains(m.VisibleTo, string(who))
		return readers.Includes(s) && (meantFor || seeAll.Includes(s))
	}
}

func (r *request) latestMessages(me chatperm.Subject, c chatperm.Channel) ([]message, error) {
	rows, err := r.column("SELECT fields FROM messages WHERE cid = ? ORDER BY rowid DESC LIMIT 100", cidOf(c))
	messages := []message{}
	for _, row := range slices.Backward(rows) {
		var m message
		err = cmp.Or(err, json.Unmarshal([]byte(row), &m))
		if m.readers(r.policy, c)(r.caller, me) {
			messages = append(messages, m)
		}
	}
	return messages, err
}

// visibleMessage is like visibleChannel. A message that the caller may not see is not found.
func (r *request) visibleMessage(id string) (m message, c channel, me chatperm.Subject, err error) {
	if err = r.tx.QueryRow("SELECT fields FROM messages WHERE id = ?", id).Scan(asJSON{&m}); err != nil {
		return m, c, nil, err
	}
	c, me, err = r.visibleChannel(m.CID)
	if err == nil && !m.readers(r.policy, c.Channel)(r.caller, me) {
		err = errNotFound
	}
	return m, c, me, err
}

func (r *request) sendMessage(body struct{ Message message }) (object, error) {
	m := body.Message
	c, me, err := r.visibleChannel(r.cidInPath())
	if err != nil {
		return nil, err
	}
	if err := r.policy.CheckSend(me, c.Channel, m.addedTo(&message{})); err != nil {
		return nil, err
	}
	// Or anything could pass for a reply.
	if m.ParentID != "" {
		if parent, _, _, err := r.visibleMessage(m.ParentID); err != nil || parent.CID != r.cidInPath() {
			return nil, cmp.Or(err, error(errNotFound))
		}
	}

	// Only the server may say that someone else is the sender.
	named, _ := m.User["id"].(string)
	sender, err := r.user(cmp.Or(string(r.caller), m.UserID, named))
	m.ID, m.CID, m.CreatedAt, m.UserID, m.User = rand.Text(), r.cidInPath(), time.Now().UTC(), sender.ID, sender.card()
	if m.Type != "system" {
		m.Type = "regular"
	}
	return object{"message": m}, cmp.Or(err, r.exec("INSERT INTO messages VALUES (?, ?, ?)", m.ID, m.CID, asJSON{m}), r.deliver("message.new", m, c))
}

func (r *request) editMessage(body struct{ Message message }) (object, error) {
	m := body.Message
	old, c, me, err := r.visibleMessage(r.http.PathValue("id"))
	if err != nil {
		return nil, err
	}
	if m.ParentID != "" && m.ParentID != old.ParentID || m.Type != "" && m.Type != old.Type || m.VisibleTo != nil && !slices.Equal(m.VisibleTo, old.VisibleTo) {
		return nil, badRequest("a message keeps its type, its parent and who may see it")
	}
	m.ID, m.CID, m.CreatedAt, m.UserID, m.User = old.ID, old.CID, old.CreatedAt, old.UserID, old.User
	m.Type, m.ParentID, m.VisibleTo = old.Type, old.ParentID, old.VisibleTo
	if time.Since(old.CreatedAt) < r.editWindow {
		me = chatperm.Given(me, recent)
	}
	if err := r.policy.CheckEdit(me, chatperm.Message{Channel: c.Channel, Sender: old.UserID}, m.addedTo(&old)); err != nil {
		return nil, err
	}
	return object{"message": m}, cmp.Or(r.exec("UPDATE messages SET fields = ? WHERE id = ?", asJSON{m}, m.ID), r.deliver("message.updated", m, c))
}

func (r *request) deleteMessage(struct{}) (object, error) {
	m, c, me, err := r.visibleMessage(r.http.PathValue("id"))
	if err != nil {
		return nil, err
	}
	if r.http.URL.Query().Has("delete_for_me") {
		return nil, badRequest("this server deletes a message for everyone or no one")
	}
	if err := r.require(me, permission.DeleteMessage, chatperm.Message{Channel: c.Channel, Sender: m.UserID}); err != nil {
		return nil, err
	}
	m = message{ID: m.ID, CID: m.CID, CreatedAt: m.CreatedAt, UserID: m.UserID, User: m.User, Type: "deleted", ParentID: m.ParentID, VisibleTo: m.VisibleTo}
	return object{"message": m}, cmp.Or(r.exec("DELETE FROM messages WHERE id = ?", m.ID), r.deliver("message.deleted", m, c))
}

// deliver asks about each watcher afresh, since a recheck may still be on its way.
func (r *request) deliver(kind string, m message, c channel) error {
	mayRead := m.readers(r.policy, c.Channel)
	for socket := range r.watchers[c.Scope()] {
		s, err := r.subject(socket.caller, c.Channel)
		if err != nil {
			return err
		}
		if mayRead(socket.caller, s) {
			r.onCommit(func() { socket.send(eventIn(c.Scope(), kind, object{"message": m, "user": m.User})) })
		}
	}
	return nil
}
