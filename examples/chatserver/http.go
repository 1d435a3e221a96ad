package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"io"
	"net/http"

	"github.com/chatperm/chatperm"
)

// A request is one call of the API, with the one transaction that serves all of it.
type request struct {
	*server
	caller
	http      *http.Request // nil for the server's own work
	ctx       context.Context
	tx        *sql.Tx
	committed []func() // what to tell sockets, once it is true
}

// transact does all of serve or none. Checks and writes are under one lock, so
// that nothing changes in between.
func (s *server) transact(ctx context.Context, who caller, serve func(*request) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	tx, err := s.db.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	r := &request{server: s, caller: who, ctx: ctx, tx: tx}
	if err := serve(r); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	for _, tell := range r.committed {
		tell()
	}
	return nil
}

func (r *request) onCommit(tell func()) { r.committed = append(r.committed, tell) }

// handle serves a request, and writes its answer.
func handle[Body any](s *server, serve func(*request, Body) (object, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, answer, err := call(s, r, serve)
		reply(w, who, answer, err)
	}
}

// call authenticates a request, decodes its body if it has one, and serves it.
func call[Body any](s *server, hr *http.Request, serve func(*request, Body) (object, error)) (who caller, answer object, err error) {
	if who, err = s.verify(hr, hr.Header.Get("Authorization")); err != nil {
		return who, nil, err
	}
	var body Body
	data, err := io.ReadAll(http.MaxBytesReader(nil, hr.Body, 1<<20))
	if err == nil && len(data) > 0 {
		err = json.Unmarshal(data, &body)
	}
	if err != nil {
		return who, nil, badRequest("the body cannot be read: %v", err)
	}
	err = s.transact(hr.Context(), who, func(r *request) (err error) {
		// While the policy is stale, 503 for some channels and 404 for others would tell which exist.
		if who != theServer && s.az.Status().Stale {
			return chatperm.ErrStale
		}
		r.http = hr
		answer, err = serve(r, body)
		return err
	})
	return who, answer, err
}

func reply(w http.ResponseWriter, who caller, answer any, err error) {
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		f := failureFor(who, err)
		w.WriteHeader(f.StatusCode)
		answer = f
	}
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
}
