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

// readers is who may see the messages of one channel. It looks the channel up
// once, however many users and messages it is asked about.
type readers struct{ ofChannel, ofRestricted *chatperm.Audience }

func (r *request) readersOf(c chatperm.Channel) readers {
	return readers{r.policy.Audience(permission.ReadChannel, c), r.policy.Audience(permission.ReadRestrictedVisibilityMessage, c)}
}

func (rs readers) maySee(who caller, s chatperm.Subject, m message) bool {
	meantFor := len(m.VisibleTo) == 0 || string(who) == m.UserID || slices.Contains(m.VisibleTo, string(who))
	return rs.ofChannel.Includes(s) && (meantFor || rs.ofRestricted.Includes(s))
}

func (r *request) latestMessages(me chatperm.Subject, c chatperm.Channel) ([]message, error) {
	rows, err := r.column("SELECT fields FROM messages WHERE cid = ? ORDER BY rowid DESC LIMIT 100", cidOf(c))
	if err != nil {
		return nil, err
	}
	messages, readers := []message{}, r.readersOf(c)
	for _, row := range slices.Backward(rows) {
		var m message
		if err := json.Unmarshal([]byte(row), &m); err != nil {
			return nil, err
		}
		if readers.maySee(r.caller, me, m) {
			messages = append(messages, m)
		}
	}
	return messages, nil
}

// visibleMessage is like visibleChannel. A message that the caller may not see is not found.
func (r *request) visibleMessage(id string) (m message, c channel, me chatperm.Subject, err error) {
	if err = r.tx.QueryRow("SELECT fields FROM messages WHERE id = ?", id).Scan(asJSON{&m}); err != nil {
		return m, c, nil, err
	}
	c, me, err = r.visibleChannel(m.CID)
	if err == nil && !r.readersOf(c.Channel).maySee(r.caller, me, m) {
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
	if err != nil {
		return nil, err
	}
	m.ID, m.CID, m.CreatedAt, m.UserID, m.User = rand.Text(), r.cidInPath(), time.Now().UTC(), sender.ID, sender.card()
	if m.Type != "system" {
		m.Type = "regular"
	}
	if err := r.exec("INSERT INTO messages VALUES (?, ?, ?)", m.ID, m.CID, asJSON{m}); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.new", m, c)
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
	if err := r.exec("UPDATE messages SET fields = ? WHERE id = ?", asJSON{m}, m.ID); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.updated", m, c)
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
	if err := r.exec("DELETE FROM messages WHERE id = ?", m.ID); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.deleted", m, c)
}

// deliver asks about each watcher afresh, since a recheck may still be on its way.
func (r *request) deliver(kind string, m message, c channel) error {
	readers := r.readersOf(c.Channel)
	for socket := range r.watchers[c.Scope()] {
		s, err := r.subject(socket.caller, c.Channel)
		if err != nil {
			return err
		}
		if readers.maySee(socket.caller, s, m) {
			r.onCommit(func() { socket.send(eventIn(c.Scope(), kind, object{"message": m, "user": m.User})) })
		}
	}
	return nil
}
