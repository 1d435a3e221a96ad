package main

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
)

// A watcher is what one socket was last told of one channel.
type watcher struct {
	channel channel
	offered []string
	timer   *time.Timer // for the end of a timeout, which no request announces
}

func eventIn(c channel, kind string, more object) object {
	maps.Copy(more, object{"type": kind, "team": c.Team, "cid": c.Scope(), "channel_type": c.Type, "channel_id": c.ID, "created_at": now()})
	return more
}

func (r *request) socket() (*socket, error) {
	socket := r.sockets[r.http.URL.Query().Get("connection_id")]
	if socket == nil || socket.caller != r.caller {
		return nil, badRequest(`watching needs the "connection_id" of one of the user's own sockets`)
	}
	return socket, nil
}

// watch is for a caller who may read the channel.
func (v visit) watch() error {
	socket, err := v.socket()
	if err == nil {
		v.onCommit(func() { v.remember(socket) })
	}
	return err
}

func (v visit) remember(to *socket) {
	s, c := v.server, v.c
	s.drop(to, c.key)
	w := &watcher{channel: c, offered: v.offered()}
	if left := time.Until(v.me.timeout); left > 0 {
		w.timer = time.AfterFunc(left, func() { s.recheck(func(other chatperm.Channel) bool { return other.ID == c.ID }) })
	}
	if s.watchers[c.key] == nil {
		s.watchers[c.key] = map[*socket]*watcher{}
	}
	s.watchers[c.key][to], to.watching[c.key] = w, true
}

func (s *server) drop(from *socket, key string) {
	if w := s.watchers[key][from]; w != nil && w.timer != nil {
		w.timer.Stop()
	}
	delete(from.watching, key)
	delete(s.watchers[key], from)
	if len(s.watchers[key]) == 0 {
		delete(s.watchers, key)
	}
}

// stopWatching looks only at the socket's own channels, so its answer tells of no other.
func (r *request) stopWatching(struct{}) (object, error) {
	socket, err := r.socket()
	if err != nil {
		return nil, err
	}
	team, named := r.namedTeam()
	for key := range socket.watching {
		if c := r.watchers[key][socket].channel; c.Type == r.http.PathValue("type") && c.ID == r.http.PathValue("id") && (!named || c.Team == team) {
			r.drop(socket, key)
		}
	}
	return object{}, nil
}

// recheck looks again at those who watch a channel on which a decision may have changed.
func (s *server) recheck(touches func(chatperm.Channel) bool) {
	err := s.transact(context.Background(), theServer, func(r *request) (err error) {
		for key, watchers := range r.watchers {
			for socket, w := range watchers {
				if touches(w.channel.Channel) {
					err = cmp.Or(err, r.recheckWatcher(socket, key))
				}
			}
		}
		return err
	})
	if err != nil {
		slog.Error("cannot recheck the watchers, so all are cut off", "error", err)
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, socket := range s.sockets {
			socket.hangUp()
		}
	}
}

func (r *request) recheckChannel(key string) (err error) {
	for socket := range r.watchers[key] {
		err = cmp.Or(err, r.recheckWatcher(socket, key))
	}
	return err
}

func (r *request) recheckUser(id string) (err error) {
	for _, socket := range r.sockets {
		if socket.caller != caller(id) {
			continue
		}
		for key := range socket.watching {
			err = cmp.Or(err, r.recheckWatcher(socket, key))
		}
	}
	return err
}

// recheckWatcher tells a watcher that its access has ended and drops it, or sends it fresh capabilities.
func (r *request) recheckWatcher(socket *socket, key string) error {
	v, err := r.visitByKey(socket.caller, key)
	if err != nil {
		return err
	}
	r.onCommit(func() {
		w := r.watchers[key][socket]
		switch status, reason := chatperm.HTTPStatus(v.reading().Err()); {
		case w == nil:
		case status != http.StatusOK:
			r.drop(socket, key)
			// The channel is named as it was, in case it has moved to another team.
			socket.send(eventIn(w.channel, "channel.kicked", object{"reason": reason, "retry": status == http.StatusServiceUnavailable}))
		default:
			if !slices.Equal(w.offered, v.offered()) {
				socket.send(eventIn(v.c, "channel.updated", object{"channel": v.describe()}))
			}
			v.remember(socket)
		}
	})
	return nil
}
