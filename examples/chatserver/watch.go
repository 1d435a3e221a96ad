package main

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

// A watcher is what one socket was last told of one channel.
type watcher struct {
	capabilities chatperm.Capabilities
	timer        *time.Timer // for the end of a timeout, which no request announces
}

func eventIn(c scope.Scope, kind string, more object) object {
	maps.Copy(more, object{"type": kind, "cid": c, "channel_type": c.Type(), "channel_id": c.ID(), "created_at": now()})
	return more
}

func (r *request) socket() (*socket, error) {
	socket := r.sockets[r.http.URL.Query().Get("connection_id")]
	if socket == nil || socket.caller != r.caller {
		return nil, badRequest(`watching needs the "connection_id" of one of the user's own sockets`)
	}
	return socket, nil
}

// watch is for a caller who may read c.
func (r *request) watch(c channel) error {
	socket, err := r.socket()
	if err != nil {
		return err
	}
	p, err := r.person(string(r.caller), c.Channel)
	r.onCommit(func() { r.remember(socket, c, p) })
	return err
}

func (r *request) remember(to *socket, c channel, p person) {
	r.drop(to, c.Scope())
	w := &watcher{capabilities: r.capabilities(p.asking(), c)}
	if left := time.Until(p.timeout); left > 0 {
		s := r.server
		w.timer = time.AfterFunc(left, func() { s.recheck(slices.Values([]scope.Scope{c.Scope()})) })
	}
	if r.watchers[c.Scope()] == nil {
		r.watchers[c.Scope()] = map[*socket]*watcher{}
	}
	r.watchers[c.Scope()][to], to.watching[c.Scope()] = w, true
}

func (s *server) drop(from *socket, c scope.Scope) {
	if w := s.watchers[c][from]; w != nil && w.timer != nil {
		w.timer.Stop()
	}
	delete(from.watching, c)
	delete(s.watchers[c], from)
	if len(s.watchers[c]) == 0 {
		delete(s.watchers, c)
	}
}

func (r *request) stopWatching(struct{}) (object, error) {
	socket, err := r.socket()
	if err == nil {
		r.drop(socket, scope.Channel(r.http.PathValue("type"), r.http.PathValue("id")))
	}
	return object{}, err
}

// recheck looks again at those who watch where the policy has changed.
func (s *server) recheck(scopes iter.Seq[scope.Scope]) {
	err := s.transact(context.Background(), theServer, func(r *request) (err error) {
		for changed := range scopes {
			if changed.IsChannel() {
				err = cmp.Or(err, r.recheckChannel(changed))
				continue
			}
			for c := range r.watchers {
				if c.Base() == changed {
					err = cmp.Or(err, r.recheckChannel(c))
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

func (r *request) recheckChannel(c scope.Scope) (err error) {
	for socket := range r.watchers[c] {
		err = cmp.Or(err, r.recheckWatcher(socket, c))
	}
	return err
}

func (r *request) recheckUser(id string) (err error) {
	for _, socket := range r.sockets {
		if socket.caller != caller(id) {
			continue
		}
		for c := range socket.watching {
			err = cmp.Or(err, r.recheckWatcher(socket, c))
		}
	}
	return err
}

// recheckWatcher tells a watcher that its access has ended and drops it, or sends it fresh capabilities.
func (r *request) recheckWatcher(socket *socket, where scope.Scope) error {
	c, err := r.channel(where.String())
	if err != nil {
		return err
	}
	p, err := r.person(string(socket.caller), c.Channel)
	r.onCommit(func() {
		w := r.watchers[where][socket]
		switch denial := r.require(p.asking(), permission.ReadChannel, c.Channel); {
		case w == nil:
		case denial != nil:
			r.drop(socket, where)
			socket.send(eventIn(where, "channel.kicked", object{"reason": denial.Error(), "retry": errors.Is(denial, chatperm.ErrStale)}))
		default:
			if w.capabilities != r.capabilities(p.asking(), c) {
				socket.send(eventIn(where, "channel.updated", object{"channel": r.describe(p.asking(), c)}))
			}
			r.remember(socket, c, p)
		}
	})
	return err
}
