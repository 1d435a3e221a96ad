// Package logline reads a [chatperm.Event] back from a line that slog wrote.
package logline

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// MaxLen is the most bytes that a line may have.
const MaxLen = 1 << 20

// Errors of [Parse] that callers tell apart.
var (
	ErrTooLong = fmt.Errorf("the line is longer than %d bytes", MaxLen)
	ErrNoEvent = errors.New(`the line has no decision, with the fields "allowed" and "request"`)
)

// An Event is what a line says of one decision.
type Event struct {
	Request  chatperm.Request
	Allowed  bool
	Reason   chatperm.Reason // empty if the host left it out
	Revision uint64
	Assign   *role.Name // the role to be given, if the call was CheckAssign

	// These are parts of Request.
	User, CID string
	Given     []restriction.Fact
}

// fields are those of one group of a line, each as JSON.
type fields map[string]json.RawMessage

func (f fields) isEvent() bool {
	return f["allowed"] != nil && (f["request"] != nil || f["request_error"] != nil)
}

// Parse finds the event in a line of slog's JSON or text handler, under whatever
// key and groups the host logged it.
func Parse(line []byte) (Event, error) {
	if len(line) > MaxLen {
		return Event{}, ErrTooLong
	}
	found, err := eventsIn(line)
	switch {
	case err != nil:
		return Event{}, err
	case len(found) == 0:
		return Event{}, ErrNoEvent
	case len(found) > 1:
		return Event{}, errSeveral
	}
	return found[0].decode()
}

var errSeveral = errors.New("the line has more than one decision")

func (f fields) decode() (ev Event, err error) {
	var allowed *bool
	if json.Unmarshal(f["allowed"], &allowed) != nil || allowed == nil {
		return ev, errors.New(`"allowed" is neither true nor false`)
	}
	if f["request"] == nil {
		return ev, fmt.Errorf("the request was too malformed to be logged: %.200s", f["request_error"])
	}
	if err := ev.Request.UnmarshalJSON(f["request"]); err != nil {
		return ev, fmt.Errorf(`"request" cannot be read: %w`, err)
	}
	if f["assign"] != nil {
		if _, isTarget := ev.Request.Resource.(chatperm.Target); json.Unmarshal(f["assign"], &ev.Assign) != nil || !isTarget {
			return ev, errors.New(`"assign" must be a role, and its request must have a "target"`)
		}
	}
	var parts struct {
		User    struct{ ID string }
		Channel struct{ CID string }
		Given   []restriction.Fact
	}
	_ = json.Unmarshal(f["request"], &parts) // it was read above
	// A host may leave these two out of its log.
	_ = json.Unmarshal(f["reason"], &ev.Reason)
	_ = json.Unmarshal(f["revision"], &ev.Revision)
	ev.Allowed, ev.User, ev.CID, ev.Given = *allowed, parts.User.ID, parts.Channel.CID, parts.Given
	return ev, nil
}

// AllowedBy asks p what the host asked its own policy.
func (ev Event) AllowedBy(p *chatperm.Policy) bool {
	if ev.Assign != nil {
		return ev.Explain(p).Allowed
	}
	return p.Allowed(ev.Request.Subject, ev.Request.Action, ev.Request.Resource)
}

// Explain is [Event.AllowedBy] with the reasons.
func (ev Event) Explain(p *chatperm.Policy) chatperm.Decision {
	q := ev.Request
	d := p.Explain(q.Subject, q.Action, q.Resource)
	if ev.Assign == nil {
		return d
	}
	var denied *chatperm.DeniedError
	bare := chatperm.Decision{Subject: d.Subject, Action: d.Action, Resource: d.Resource, Revision: d.Revision}
	switch err := p.CheckAssign(q.Subject, q.Resource.(chatperm.Target), *ev.Assign); {
	case errors.As(err, &denied):
		return denied.Decision
	case err != nil:
		bare.Reason, bare.Detail = chatperm.ReasonInvalid, err.Error()
		return bare
	case !d.Allowed:
		bare.Allowed, bare.Reason, bare.Detail = true, chatperm.ReasonGranted, "a user may step down to the default role"
		return bare
	}
	return d
}
