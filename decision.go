package chatperm

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Reason names the rule that decided a request.
type Reason string

// The reasons for allowing.
const (
	ReasonServer  Reason = "server"  // the server may do everything
	ReasonGranted Reason = "granted" // a role holds a permission whose conditions are met
)

// The reasons for denying, in the order that the rules are tried.
const (
	ReasonInvalid    Reason = "invalid"     // something is nil, empty, unknown or mismatched
	ReasonStale      Reason = "stale"       // the store has been out of reach for too long
	ReasonServerOnly Reason = "server_only" // no client may perform the action
	ReasonAnonymous  Reason = "anonymous"   // an anonymous user tried to write
	ReasonBanned     Reason = "banned"      // a banned user tried to write
	ReasonDistinct   Reason = "distinct"    // a distinct channel's members are fixed
	ReasonDisabled   Reason = "disabled"    // the channel is disabled
	ReasonRevoked    Reason = "revoked"     // a modifier took away what would have allowed it
	ReasonWrongTeam  Reason = "wrong_team"  // the permission held stops at the user's teams
	ReasonNotOwner   Reason = "not_owner"   // the permission held is for the owner only
	ReasonNoGrant    Reason = "no_grant"    // no role holds a permission for the action
	ReasonFrozen     Reason = "frozen"      // the channel is frozen, and no role may use it so
)

func reasons() []Reason {
	return []Reason{
		ReasonServer, ReasonGranted, ReasonInvalid, ReasonStale, ReasonServerOnly, ReasonAnonymous, ReasonBanned,
		ReasonDistinct, ReasonDisabled, ReasonRevoked, ReasonWrongTeam, ReasonNotOwner, ReasonNoGrant, ReasonFrozen,
	}
}

// A Decision is an answer with its evidence. The zero Decision denies.
//
// Allowed and Message are safe to send to a client. The rest, which String,
// LogValue and JSON include, tells how the policy is built and is for the operator.
type Decision struct {
	Allowed bool `json:"allowed"`
	// Message is a short text for the user. It names no role, permission, team or ID.
	Message string `json:"message"`
	Reason  Reason `json:"reason"`

	// The request. Subject and Resource are descriptions in words.
	Subject  string            `json:"subject"`
	Action   permission.Action `json:"action"`
	Resource string            `json:"resource"`
	Revision uint64            `json:"revision"`

	// The grant that allowed the request or came nearest to it. Scope is a
	// channel, and Modifier is set, only if a modifier decided.
	Role       role.Name      `json:"role,omitempty"`
	Scope      scope.Scope    `json:"scope,omitzero"`
	Permission permission.ID  `json:"permission,omitempty"`
	Modifier   grant.Modifier `json:"modifier,omitempty"`

	// What would have allowed a request that lacks a grant: joining the
	// channel, or holding all of Needs, or having one of AllowedRoles.
	NotMember    bool            `json:"not_member,omitempty"`
	Needs        []permission.ID `json:"needs,omitempty"`
	AllowedRoles []role.Name     `json:"allowed_roles,omitempty"`

	// Detail gives the reason in words, and Hints say what else to know or do.
	Detail string   `json:"detail"`
	Hints  []string `json:"hints,omitempty"`
}

// String returns the decision as one sentence, without the hints.
func (d Decision) String() string {
	if d.Reason == "" {
		return "denied"
	}
	verb := "may not"
	if d.Allowed {
		verb = "may"
	}
	return fmt.Sprintf("%s %s %s on %s: %s", d.Subject, verb, quoteUnlessPlain(string(d.Action)), d.Resource, d.Detail)
}

// LogValue implements [slog.LogValuer].
func (d Decision) LogValue() slog.Value {
	attrs := []slog.Attr{slog.Bool("allowed", d.Allowed)}
	for _, a := range [][2]string{
		{"reason", string(d.Reason)}, {"subject", d.Subject}, {"action", string(d.Action)}, {"resource", d.Resource},
		{"role", string(d.Role)}, {"scope", d.Scope.String()}, {"permission", string(d.Permission)},
		{"modifier", string(d.Modifier)}, {"detail", d.Detail},
	} {
		if a[1] != "" {
			attrs = append(attrs, slog.String(a[0], a[1]))
		}
	}
	return slog.GroupValue(append(attrs, slog.Uint64("revision", d.Revision))...)
}

// Err returns nil if the request is allowed, and otherwise a [*DeniedError].
func (d Decision) Err() error {
	if d.Allowed {
		return nil
	}
	return &DeniedError{d}
}

// ErrDenied matches every [*DeniedError].
var ErrDenied = errors.New("permission denied")

// A DeniedError is a denial as an error. Its text is safe to send to a client.
type DeniedError struct{ Decision Decision }

// Error returns the decision's Message, after the text of [ErrDenied].
func (e *DeniedError) Error() string {
	if e.Decision.Message == "" {
		return ErrDenied.Error()
	}
	return ErrDenied.Error() + ": " + e.Decision.Message
}

// Unwrap returns [ErrDenied].
func (e *DeniedError) Unwrap() error { return ErrDenied }
