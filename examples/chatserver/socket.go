package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

// A socket is one open WebSocket. It remembers who connected and what they watch.
// What they may do is asked afresh for each message.
type socket struct {
	caller
	events   chan object
	hangUp   context.CancelFunc
	watching map[string]bool // by the channel's key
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
	if err == nil && who == theServer {
		err = badRequest("only a user connects")
	}
	if err != nil {
		reply(w, who, nil, err)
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

	socket, id := &socket{who, make(chan object, 256), hangUp, map[string]bool{}}, rand.Text()
	err = s.transact(ctx, who, func(r *request) error {
		u, err := r.user(string(who))
		if err != nil {
			return err
		}
		me := object{"id": who, "role": u.Role, "teams": u.Teams, "mutes": []any{}, "channel_mutes": []any{}} // clients need both lists
		r.onCommit(func() {
			s.sockets[id] = socket
			socket.send(object{"type": "health.check", "connection_id": id, "me": me})
		})
		return r.exec("INSERT OR IGNORE INTO users VALUES (?, '{}')", who)
	})
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.sockets, id)
		for key := range socket.watching {
			s.drop(socket, key)
		}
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
