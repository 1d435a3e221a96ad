package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
)

const maxBody = 1 << 20

type object = map[string]any

// An endpoint returns the JSON of an answer.
type endpoint func(*http.Request) (object, error)

func api(e endpoint) http.HandlerFunc     { return e.answering(http.StatusOK) }
func created(e endpoint) http.HandlerFunc { return e.answering(http.StatusCreated) }

func (e endpoint) answering(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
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
}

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
	const mostProblems = 100
	var (
		f       = &failure{StatusCode: http.StatusInternalServerError, Message: err.Error()}
		refused *chatperm.ChangeError
	)
	switch {
	case errors.As(err, &f):
	case errors.As(err, &refused):
		f.StatusCode, f.Problems = http.StatusBadRequest, refused.Problems[:min(len(refused.Problems), mostProblems)]
		f.Message = (&chatperm.ChangeError{Problems: f.Problems}).Error()
		if more := len(refused.Problems) - mostProblems; more > 0 {
			f.Message += fmt.Sprintf("\n\tand %d more", more)
		}
		if errors.Is(err, chatperm.ErrConflict) {
			f.StatusCode = http.StatusConflict
		}
	case errors.As(err, new(chatperm.Problem)):
		f.StatusCode = http.StatusBadRequest
	}
	f.Code = codeOf(f.StatusCode)
	writeJSON(w, f.StatusCode, f)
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
	case http.StatusInternalServerError:
		return -1
	}
	return 4
}

// readBody decodes a JSON object. It refuses duplicate keys and broken text,
// which encoding/json would drop or alter in silence.
func readBody(r *http.Request, into any) error {
	tooLarge := &failure{StatusCode: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the body is larger than the limit of %d bytes", maxBody)}
	if r.ContentLength > maxBody {
		return tooLarge
	}
	data, err := io.ReadAll(r.Body)
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return tooLarge
	case err != nil:
		return badRequest("the body could not be read: %v", err)
	}
	doc, syntax := jsonc.Parse(data)
	switch {
	case syntax != nil:
		line, column := doc.Locator()(syntax.Offset)
		return badRequest("the body is not JSON: at %d:%d, %s", line, column, strings.ReplaceAll(syntax.Message, "the file", "it"))
	case doc.Root.Kind() != jsonc.Object:
		return badRequest("the body must be a JSON object")
	}
	if key, found := duplicateKey(doc.Root); found {
		return badRequest("the body has the key %.80q twice", key)
	}
	return decode("the body", []byte(doc.Root.Raw()), into)
}

// duplicateKey ignores letter case, as encoding/json does.
func duplicateKey(v jsonc.Value) (string, bool) {
	seen := map[string]bool{}
	for key, value := range v.Members {
		folded := strings.ToLower(strings.ToUpper(key.Text()))
		if seen[folded] {
			return key.Text(), true
		}
		seen[folded] = true
		if key, found := duplicateKey(value); found {
			return key, true
		}
	}
	for item := range v.Elements {
		if key, found := duplicateKey(item); found {
			return key, true
		}
	}
	return "", false
}

func decode(what string, data []byte, into any) error {
	var mistyped *json.UnmarshalTypeError
	switch err := json.Unmarshal(data, into); {
	case errors.As(err, &mistyped):
		if mistyped.Field != "" {
			what = fmt.Sprintf("%.80q", mistyped.Field)
		}
		return badRequest("%s has a JSON %s where another type belongs", what, mistyped.Value)
	case err != nil:
		return badRequest("%v", err) // of a value that parses itself, such as a scope
	}
	return nil
}
