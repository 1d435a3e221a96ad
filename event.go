package chatperm

import (
	"encoding/json"
	"log/slog"

	"github.com/chatperm/chatperm/role"
)

// An Event is one decision, as the callback of [OnDecision] gets it.
type Event struct {
	Request     Request // a copy, which the callback may keep
	Allowed     bool
	Reason      Reason
	Restriction string // the one that denied the request, if one did
	Revision    uint64

	policy   *Policy
	assigned role.Name // what CheckAssign was asked to give
}

// Explain gives the full decision, by the policy that made it, however long ago.
func (e Event) Explain() Decision {
	if t, ok := e.Request.Resource.(Target); ok && e.assigned != "" {
		d, _ := e.policy.explainAssign(e.Request.Subject, t, e.assigned)
		return d
	}
	return e.policy.Explain(e.Request.Subject, e.Request.Action, e.Request.Resource)
}

// LogValue implements [slog.LogValuer]. Through [slog.JSONHandler] it gives the lines
// that "chatperm check -request" and "chatperm replay" read. They hold user IDs.
//
// The fields are allowed, user, team, channel, action, reason, restriction, assign
// (the role that CheckAssign was asked about), revision, and request, which is the
// JSON of the [Request]. Empty ones are left out. A request too malformed to have JSON has
// request_error in its place.
func (e Event) LogValue() slog.Value {
	who, on := flattenSubject(e.Request.Subject), flattenResource(e.Request.Resource)
	attrs := append(make([]slog.Attr, 0, 10), slog.Bool("allowed", e.Allowed))
	attrs = appendNonEmpty(attrs, [][2]string{
		{"user", who.User.ID}, {"team", on.teamName()}, {"channel", cid(on.channel.Type, on.channel.ID)}, {"action", string(e.Request.Action)},
		{"reason", string(e.Reason)}, {"restriction", e.Restriction}, {"assign", string(e.assigned)},
	})
	attrs = append(attrs, slog.Uint64("revision", e.Revision))
	request, err := e.Request.MarshalJSON()
	if err != nil {
		return slog.GroupValue(append(attrs, slog.String("request_error", err.Error()))...)
	}
	return slog.GroupValue(append(attrs, slog.Any("request", json.RawMessage(request)))...)
}

func appendNonEmpty(attrs []slog.Attr, pairs [][2]string) []slog.Attr {
	for _, pair := range pairs {
		if pair[1] != "" {
			attrs = append(attrs, slog.String(pair[0], pair[1]))
		}
	}
	return attrs
}
