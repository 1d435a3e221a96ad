package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// maxLine is the most bytes that a line of a log may have.
const maxLine = 1 << 20

var (
	errLongLine = fmt.Errorf("the line is longer than %d bytes", maxLine)
	errNoEvent  = errors.New(`the line has no decision: no object in it has both "request" and "allowed"`)
)

// An event is a [chatperm.Event] as slog's JSON handler wrote it.
type event struct {
	request  chatperm.Request
	allowed  bool
	reason   chatperm.Reason
	revision uint64
	assign   *role.Name // the role to be given, if the call was CheckAssign

	// These are parts of the request.
	user, cid string
	given     []restriction.Fact
}

type jsonObject = map[string]json.RawMessage

// parseEvent finds the event in a line, under whatever key and groups the host logged it.
func parseEvent(line []byte) (ev event, err error) {
	var top jsonObject
	if err := json.Unmarshal(line, &top); err != nil {
		return ev, errors.New("the line is not one JSON object")
	}
	const maxDepth = 8
	found := eventsIn(top, maxDepth)
	switch len(found) {
	case 0:
		return ev, errNoEvent
	case 1:
		return decodeEvent(found[0])
	}
	return ev, errors.New("the line has more than one decision")
}

func eventsIn(o jsonObject, depth int) (found []jsonObject) {
	if o["request"] != nil && o["allowed"] != nil {
		return []jsonObject{o}
	}
	for _, value := range o {
		var inner jsonObject
		if depth > 0 && value[0] == '{' && json.Unmarshal(value, &inner) == nil {
			found = append(found, eventsIn(inner, depth-1)...)
		}
	}
	return found
}

func decodeEvent(o jsonObject) (ev event, err error) {
	var allowed *bool
	if json.Unmarshal(o["allowed"], &allowed) != nil || allowed == nil {
		return ev, errors.New(`"allowed" is neither true nor false`)
	}
	if err := ev.request.UnmarshalJSON(o["request"]); err != nil {
		return ev, fmt.Errorf(`"request" cannot be read: %w`, err)
	}
	if o["assign"] != nil {
		if _, isTarget := ev.request.Resource.(chatperm.Target); json.Unmarshal(o["assign"], &ev.assign) != nil || !isTarget {
			return ev, errors.New(`"assign" must be a role, and its request must have a "target"`)
		}
	}
	var parts struct {
		User    struct{ ID string }
		Channel struct{ CID string }
		Given   []restriction.Fact
	}
	_ = json.Unmarshal(o["request"], &parts) // it was read above
	// A host may leave these two out of its log.
	_ = json.Unmarshal(o["reason"], &ev.reason)
	_ = json.Unmarshal(o["revision"], &ev.revision)
	ev.allowed, ev.user, ev.cid, ev.given = *allowed, parts.User.ID, parts.Channel.CID, parts.Given
	return ev, nil
}

// allowedBy asks p what the host asked its own policy.
func (ev event) allowedBy(p *chatperm.Policy) bool {
	if ev.assign != nil {
		return ev.explain(p).Allowed
	}
	return p.Allowed(ev.request.Subject, ev.request.Action, ev.request.Resource)
}

func (ev event) explain(p *chatperm.Policy) chatperm.Decision {
	q := ev.request
	d := p.Explain(q.Subject, q.Action, q.Resource)
	if ev.assign == nil {
		return d
	}
	var denied *chatperm.DeniedError
	bare := chatperm.Decision{Subject: d.Subject, Action: d.Action, Resource: d.Resource, Revision: d.Revision}
	switch err := p.CheckAssign(q.Subject, q.Resource.(chatperm.Target), *ev.assign); {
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

// logLines yields each line of r without its outer spaces, in a buffer that the next
// line reuses. A line past maxLine yields errLongLine. Any other error is the last.
func logLines(r io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		in := bufio.NewReaderSize(r, maxLine+1)
		for {
			line, err := in.ReadSlice('\n')
			var fault error
			for errors.Is(err, bufio.ErrBufferFull) {
				line, fault = nil, errLongLine
				_, err = in.ReadSlice('\n')
			}
			if err != nil && !errors.Is(err, io.EOF) {
				yield(nil, err)
				return
			}
			if !yield(bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))), fault) || err != nil {
				return
			}
		}
	}
}
