package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

const maxBody = 1 << 20

type object = map[string]any

// An endpoint returns the JSON of an answer.
type endpoint func(*http.Request) (object, error)

func api(e endpoint) http.HandlerFunc     { return e.answering(http.StatusOK, maxBody) }
func created(e endpoint) http.HandlerFunc { return e.answering(http.StatusCreated, maxBody) }

// createdForSDKs answers 201 to Stream's SDKs, one of which takes nothing else, and 200 to other callers.
func createdForSDKs(e endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, version2+"/") || r.URL.Query().Has("api_key") {
			created(e)(w, r)
		} else {
			api(e)(w, r)
		}
	}
}

func tooLarge(limit int64) error {
	return overLimit("the body is larger than the limit of %d bytes", limit)
}

func overLimit(format string, args ...any) error {
	return &failure{StatusCode: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf(format, args...)}
}

func (e endpoint) answering(status int, limit int64) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength > limit {
			writeError(w, tooLarge(limit))
			return
		}
		start := time.Now()
		r.Body = http.MaxBytesReader(w, r.Body, limit)
		answer, err := e(r)
		if err != nil {
			writeError(w, err)
			return
		}
		answer["duration"] = fmt.Sprintf("%.2fms", time.Since(start).Seconds()*1000)
		writeJSON(w, status, answer)
	}
}

func writeJSON(w http.ResponseWriter, status int, v any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // it fails only if the client has gone
}

// A failure is an error in Stream's shape.
type failure struct {
	Code       int                `json:"code"`
	Message    string             `json:"message"`
	StatusCode int                `json:"StatusCode"`
	Problems   []chatperm.Problem `json:"problems,omitempty"`
	// Conflicts names the first things that have changed since a review.
	Conflicts []string `json:"conflicts,omitempty"`
	// Later is the revision that is in the way of an undo.
	Later uint64 `json:"later,omitempty"`

	cause error
}

func (f *failure) Unwrap() error { return f.cause }

func (f *failure) Error() string { return f.Message }

func badRequest(format string, args ...any) error {
	return &failure{StatusCode: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}

// missing turns a refusal into a 404 if it is for want of what the path names.
func missing(err error, code chatperm.Code) error {
	if p := (chatperm.Problem{}); errors.As(err, &p) && p.Code == code && p.Test < 0 {
		return &failure{StatusCode: http.StatusNotFound, Message: strings.TrimSuffix(p.Message, ": create it first")}
	}
	return err
}

func writeError(w http.ResponseWriter, err error) {
	f := failureOf(err)
	f.Code = codeOf(f.StatusCode)
	writeJSON(w, f.StatusCode, f)
}

func failureOf(err error) *failure {
	const mostProblems = 100
	status, safeText := chatperm.HTTPStatus(err)
	var (
		f       = &failure{StatusCode: status, Message: err.Error()}
		refused *chatperm.ChangeError
		undo    *chatperm.UndoError
	)
	switch {
	case errors.As(err, &f):
	case errors.Is(err, chatperm.ErrNoHistory):
		f.StatusCode = http.StatusNotImplemented
	case status == http.StatusInternalServerError:
	case errors.As(err, new(*chatperm.DeniedError)):
		f.Message = safeText
	case errors.As(err, &undo):
		f.Later = undo.Later
	case errors.As(err, &refused):
		f.Problems = refused.Problems[:min(len(refused.Problems), mostProblems)]
		for i, p := range f.Problems {
			f.Problems[i].Value, f.Problems[i].Role = fmt.Sprintf("%.1000s", p.Value), role.Name(fmt.Sprintf("%.1000s", p.Role))
		}
		f.Message = (&chatperm.ChangeError{Problems: f.Problems}).Error()
		if len(refused.Problems) > mostProblems {
			f.Message += "\n\tand more: fix these first"
		}
	}
	return f
}

// codeOf returns Stream's number for a kind of error.
func codeOf(status int) int {
	switch status {
	case http.StatusUnauthorized:
		return 5
	case http.StatusForbidden:
		return 17
	case http.StatusNotFound:
		return 16
	case http.StatusRequestEntityTooLarge:
		return 22
	case http.StatusInternalServerError, http.StatusNotImplemented, http.StatusServiceUnavailable:
		return -1
	}
	return 4
}
