package chatperm

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/text"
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
	ReasonRestricted Reason = "restricted"  // a restriction applies
	ReasonOutranked  Reason = "outranked"   // the subject ranks no higher than its [Target]
)

func reasons() []Reason {
	return []Reason{
		ReasonServer, ReasonGranted, ReasonInvalid, ReasonStale, ReasonServerOnly, ReasonAnonymous, ReasonBanned,
		ReasonDistinct, ReasonDisabled, ReasonRevoked, ReasonWrongTeam, ReasonNotOwner, ReasonNoGrant, ReasonFrozen,
		ReasonRestricted, ReasonOutranked,
	}
}

// A Decision is an answer with its evidence. The zero Decision denies.
//
// Allowed and Message are safe to send to a client. The rest, which String,
// LogValue and JSON include, tells how the policy is built and is for the operator.
type Decision struct {
	Allowed bool `json:"allowed"`
	// Message is a short text for the user. It names no role, permission, team or
	// ID, unless a restriction's own message does. A user of another team is told
	// nothing of the resource's state.
	Message string `json:"message"`
	Reason  Reason `json:"reason"`
	// OtherTeam says that the resource lies outside the user's teams, whatever the
	// reason. MayRead says that the user may read that channel all the same.
	// [HTTPStatus] hides the resource unless it may.
	OtherTeam bool `json:"other_team,omitempty"`
	MayRead   bool `json:"may_read,omitempty"`

	// The request. Subject and Resource are descriptions in words.
	Subject  string            `json:"subject"`
	Action   permission.Action `json:"action"`
	Resource string            `json:"resource"`
	Revision uint64            `json:"revision"`

	// The grant that allowed the request or came nearest to it. Scope is the layer that
	// decided. It is a channel or a team's scope, and Modifier is set, only if a modifier did.
	Role       role.Name      `json:"role,omitempty"`
	Scope      scope.Scope    `json:"scope,omitzero"`
	Permission permission.ID  `json:"permission,omitempty"`
	Modifier   grant.Modifier `json:"modifier,omitempty"`

	// Restriction names the one that denied the request, the first by name of several.
	Restriction string `json:"restriction,omitempty"`
	// The ranks of the subject and of its [Target], if the resource is one.
	Rank       int `json:"rank,omitempty"`
	TargetRank int `json:"target_rank,omitempty"`

	// What would have allowed a request that lacks a grant: joining the
	// channel, or holding all of Needs, or having one of AllowedRoles.
	// Needs is not enough if a restriction or a rank stands in the way too.
	NotMember    bool            `json:"not_member,omitempty"`
	Needs        []permission.ID `json:"needs,omitempty"`
	AllowedRoles []role.Name     `json:"allowed_roles,omitempty"`

	// Detail gives the reason in words, and Hints say what else to know or do.
	Detail string   `json:"detail"`
	Hints  []string `json:"hints,omitempty"`
}

// withholdFromOtherTeams keeps a denial from telling one tenant of another's
// channel: that it is disabled, say, or what restricts it.
func (d *Decision) withholdFromOtherTeams() {
	if d.OtherTeam && !d.Allowed && d.Reason != ReasonStale && d.Reason != ReasonInvalid {
		d.Message = notAllowed
	}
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
	return fmt.Sprintf("%s %s %s on %s: %s", d.Subject, verb, text.Quote(d.Action), d.Resource, d.Detail)
}

// LogValue implements [slog.LogValuer].
func (d Decision) LogValue() slog.Value {
	attrs := appendNonEmpty([]slog.Attr{slog.Bool("allowed", d.Allowed)}, [][2]string{
		{"reason", string(d.Reason)}, {"subject", d.Subject}, {"action", string(d.Action)}, {"resource", d.Resource},
		{"role", string(d.Role)}, {"scope", d.Scope.String()}, {"permission", string(d.Permission)},
		{"modifier", string(d.Modifier)}, {"restriction", d.Restriction}, {"detail", d.Detail},
	})
	return slog.GroupValue(append(attrs, slog.Uint64("revision", d.Revision))...)
}

// Err returns nil if the request is allowed, and otherwise a [*DeniedError].
func (d Decision) Err() error {
	if d.Allowed {
		return nil
	}
	return &DeniedError{d}
}

// The errors that a [*DeniedError] matches. It always matches ErrDenied. It
// matches one of the others too if the fault is not the user's.
var (
	ErrDenied  = errors.New("permission denied")
	ErrStale   = errors.New("the policy is stale")      // for [ReasonStale], an outage
	ErrInvalid = errors.New("the request is not valid") // for [ReasonInvalid], often the host's bug
)

// A DeniedError is a denial as an error. Its text and its JSON are safe to send
// to a client; its Decision is for the operator.
type DeniedError struct{ Decision Decision }

// Error returns the decision's Message, after the text of [ErrDenied].
func (e *DeniedError) Error() string {
	if e.Decision.Message == "" {
		return ErrDenied.Error()
	}
	return ErrDenied.Error() + ": " + e.Decision.Message
}

// LogValue implements [slog.LogValuer]. A log is for the operator, and so gets the decision.
func (e *DeniedError) LogValue() slog.Value { return e.Decision.LogValue() }

// Unwrap returns [ErrDenied].
func (e *DeniedError) Unwrap() error { return ErrDenied }

// Is matches [ErrStale] and [ErrInvalid], by the decision's reason.
func (e *DeniedError) Is(target error) bool {
	return target == ErrStale && e.Decision.Reason == ReasonStale || target == ErrInvalid && e.Decision.Reason == ReasonInvalid
}

// MarshalJSON returns an object with the decision's "message", and nothing else.
func (e DeniedError) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]string{"message": e.Decision.Message})
}
