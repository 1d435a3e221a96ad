package main

import (
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/chatperm/chatperm"
)

// A failure is an error in Stream's shape.
type failure struct {
	StatusCode int    `json:"StatusCode"`
	Code       int    `json:"code"`
	Message    string `json:"message"`
}

func (f failure) Error() string { return f.Message }

func badRequest(format string, args ...any) error {
	return failure{http.StatusBadRequest, 4, fmt.Sprintf(format, args...)}
}

// errNotFound is the same for what is missing and for what is another team's.
var errNotFound = failure{http.StatusNotFound, 16, "there is no such channel, user or message"}

// failureFor is the one place where an error becomes a status. A client gets the
// short text, and the log the whole story.
func failureFor(who caller, err error) (f failure) {
	var denied *chatperm.DeniedError
	if errors.As(err, &denied) {
		slog.Info("denied", "decision", denied.Decision)
	}
	switch {
	case errors.As(err, &f):
		return f
	case errors.Is(err, chatperm.ErrStale):
		return failure{http.StatusServiceUnavailable, -1, "permissions cannot be checked right now"}
	case errors.Is(err, sql.ErrNoRows), denied != nil && denied.Decision.OtherTeam:
		return errNotFound
	case errors.Is(err, chatperm.ErrInvalid), errors.As(err, new(chatperm.Problem)):
		if who != theServer {
			err = chatperm.ErrInvalid // a problem suggests the policy's names
		}
		return failure{http.StatusBadRequest, 4, err.Error()}
	case denied != nil:
		return failure{http.StatusForbidden, 17, denied.Error()}
	}
	slog.Error("request failed", "error", err)
	return failure{http.StatusInternalServerError, -1, "the server failed"}
}
