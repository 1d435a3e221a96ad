package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

// A socket is one open WebSocket. It remembers who connected and nothing of what
// they may do, which is asked afresh for each message.
type socket struct {
	caller
	events chan object
	hangUp context.CancelFunc
}

// send never waits: a client that falls behind is cut off.
func (s *socket) send(event object) {
	select {
	case s.events <- event:
	default:
		s.hangUp()
	}
}

func (s *server) connect(w http.ResponseWriter, r *http.Request) {
	who, err := s.verify(r, cmp.Or(r.URL.Query().Get("authorization"), r.Header.Get("Authorization")))
	if err != nil {
		reply(w, nil, err)
		return
	}
	// Any origin will do, because a browser never adds the token by itself.
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{OriginPatterns: []string{"*"}})
	if err != nil {
		return
	}
	defer func() { _ = conn.CloseNow() }()
	ctx, hangUp := context.WithCancel(r.Context())
	defer hangUp()

	socket, id := &socket{who, make(chan object, 256), hangUp}, rand.Text()
	s.mu.Lock()
	me := object{"id": who, "role": s.user(string(who)).Role, "mutes": []any{}, "channel_mutes": []any{}} // clients need both lists
	socket.send(object{"type": "health.check", "connection_id": id, "me": me})
	s.sockets[socket] = true
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.sockets, socket)
	}()

	// All that a client sends is a ping.
	go func() {
		defer hangUp()
		for {
			if _, _, err := conn.Read(ctx); err != nil {
				return
			}
			socket.send(object{"type": "health.check", "connection_id": id})
		}
	}()
	for err == nil {
		select {
		case event := <-socket.events:
			err = wsjson.Write(ctx, conn, event)
		case <-ctx.Done():
			return
		}
	}
}
