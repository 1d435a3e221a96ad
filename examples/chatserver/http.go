package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

type object = map[string]any

// A request is one call of the API, with the one policy that decides all of it.
type request struct {
	caller
	policy  *chatperm.Policy
	channel scope.Scope // the one in the path
}

// require returns the library's denial, if there is one.
func (r request) require(s chatperm.Subject, action permission.Action, on chatperm.Resource) error {
	if r.policy.Allowed(s, action, on) {
		return nil
	}
	return r.policy.Explain(s, action, on).Err()
}

// handle authenticates a request, decodes its body, and serves it under the lock.
func handle[Body any](s *server, serve func(request, Body) (object, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, err := s.verify(r, r.Header.Get("Authorization"))
		var body Body
		if err == nil {
			err = json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&body)
		}
		var answer object
		if err == nil {
			s.mu.Lock()
			answer, err = serve(request{who, s.az.Policy(), scope.Channel(r.PathValue("type"), r.PathValue("id"))}, body)
			s.mu.Unlock()
		}
		reply(w, answer, err)
	}
}

// A failure is an error in Stream's shape.
type failure struct {
	StatusCode int    `json:"StatusCode"`
	Code       int    `json:"code"`
	Message    string `json:"message"`
}

func (f failure) Error() string { return f.Message }

func notFound(what string, name any) error {
	return failure{http.StatusNotFound, 16, fmt.Sprintf("there is no %s %.80q", what, name)}
}

func reply(w http.ResponseWriter, answer any, err error) {
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		f := failure{http.StatusBadRequest, 4, err.Error()}
		if denied := new(chatperm.DeniedError); errors.As(err, &denied) {
			// The client gets the short text, and the operator the whole story.
			f.StatusCode, f.Code = http.StatusForbidden, 17
			slog.Info("denied", "decision", denied.Decision)
		}
		errors.As(err, &f)
		w.WriteHeader(f.StatusCode)
		answer = f
	}
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
}
