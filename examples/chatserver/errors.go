package main

import (
	"cmp"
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

// errNotFound is what [chatperm.HTTPStatus] says of another team's things, so the two cannot be told apart.
var errNotFound = failure{http.StatusNotFound, 16, "not found"}

// streamCodes are Stream's own numbers for the statuses.
var streamCodes = map[int]int{http.StatusBadRequest: 4, http.StatusForbidden: 17, http.StatusNotFound: 16}

// failureFor is the one place where an error becomes a status.
func failureFor(who caller, err error) (f failure) {
	switch {
	case errors.As(err, &f):
		return f
	case errors.Is(err, sql.ErrNoRows):
		return errNotFound
	}
	status, text := chatperm.HTTPStatus(err)
	switch {
	case status == http.StatusInternalServerError:
		slog.Error("request failed", "error", err)
	case status == http.StatusBadRequest && who == theServer:
		text = err.Error() // it suggests the policy's names, which are not for clients
	}
	return failure{status, cmp.Or(streamCodes[status], -1), text}
}
