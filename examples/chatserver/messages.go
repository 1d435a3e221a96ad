package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"
)

func (v visit) latestMessages() ([]message, error) {
	rows, err := v.column("SELECT fields FROM messages WHERE channel = ? ORDER BY rowid DESC LIMIT 100", v.c.key)
	if err != nil {
		return nil, err
	}
	messages, sees := []message{}, v.readersOf(v.c)
	for _, row := range slices.Backward(rows) {
		var m message
		if err := json.Unmarshal([]byte(row), &m); err != nil {
			return nil, err
		}
		if sees(v.me, m) {
			messages = append(messages, m)
		}
	}
	return messages, nil
}

// findMessage visits a message's channel. A message that the caller may not see is not found.
func (r *request) findMessage(id string) (m message, v visit, err error) {
	var key string
	if err = r.tx.QueryRow("SELECT channel, fields FROM messages WHERE id = ?", id).Scan(&key, asJSON{&m}); err != nil {
		return m, v, err
	}
	if v, err = r.visitByKey(r.caller, key); err == nil && !r.readersOf(v.c)(v.me, m) {
		err = errNotFound
	}
	return m, v, err
}

func (r *request) sendMessage(body struct{ Message message }) (object, error) {
	m := body.Message
	v, err := r.visitInPath()
	if err != nil {
		return nil, err
	}
	if err := v.maySend(m.addedTo(&message{})); err != nil {
		return nil, err
	}
	// Without this, any message could pass for a reply.
	if m.ParentID != "" {
		if _, there, err := r.findMessage(m.ParentID); err != nil || there.c.key != v.c.key {
			return nil, cmp.Or(err, error(errNotFound))
		}
	}

	// Only the server may say that someone else is the sender.
	named, _ := m.User["id"].(string)
	sender, err := r.user(cmp.Or(string(r.caller), m.UserID, named))
	if err != nil {
		return nil, err
	}
	m.ID, m.CID, m.CreatedAt, m.UserID, m.User = rand.Text(), v.c.Scope().String(), time.Now().UTC(), sender.ID, sender.card()
	if m.Type != "system" {
		m.Type = "regular"
	}
	if err := r.exec("INSERT INTO messages VALUES (?, ?, ?)", m.ID, v.c.key, asJSON{m}); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.new", m, v.c)
}

func (r *request) editMessage(body struct{ Message message }) (object, error) {
	m := body.Message
	old, v, err := r.findMessage(r.http.PathValue("id"))
	if err != nil {
		return nil, err
	}
	if m.ParentID != "" && m.ParentID != old.ParentID || m.Type != "" && m.Type != old.Type || m.VisibleTo != nil && !slices.Equal(m.VisibleTo, old.VisibleTo) {
		return nil, badRequest("a message keeps its type, its parent and who may see it")
	}
	m.ID, m.CID, m.CreatedAt, m.UserID, m.User = old.ID, old.CID, old.CreatedAt, old.UserID, old.User
	m.Type, m.ParentID, m.VisibleTo = old.Type, old.ParentID, old.VisibleTo
	if err := v.mayEdit(old, m.addedTo(&old)); err != nil {
		return nil, err
	}
	if err := r.exec("UPDATE messages SET fields = ? WHERE id = ?", asJSON{m}, m.ID); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.updated", m, v.c)
}

func (r *request) deleteMessage(struct{}) (object, error) {
	m, v, err := r.findMessage(r.http.PathValue("id"))
	if err != nil {
		return nil, err
	}
	if r.http.URL.Query().Has("delete_for_me") {
		return nil, badRequest("this server deletes a message for everyone or no one")
	}
	if err := v.mayDelete(m); err != nil {
		return nil, err
	}
	m = message{ID: m.ID, CID: m.CID, CreatedAt: m.CreatedAt, UserID: m.UserID, User: m.User, Type: "deleted", ParentID: m.ParentID, VisibleTo: m.VisibleTo}
	if err := r.exec("DELETE FROM messages WHERE id = ?", m.ID); err != nil {
		return nil, err
	}
	return object{"message": m}, r.deliver("message.deleted", m, v.c)
}

// deliver asks about each watcher afresh, since a recheck may still be on its way.
func (r *request) deliver(kind string, m message, c channel) error {
	sees := r.readersOf(c)
	for socket := range r.watchers[c.key] {
		p, err := r.person(string(socket.caller), c)
		if err != nil {
			return err
		}
		if sees(p, m) {
			r.onCommit(func() { socket.send(eventIn(c, kind, object{"message": m, "user": m.User})) })
		}
	}
	return nil
}
