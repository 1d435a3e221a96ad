package audit

import (
	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Difference says that a role gains or loses an action on some resources, or
// rank over another role, or that requests may give a fact.
type Difference struct {
	// Scope is zero for what is so everywhere. Role is empty too, for a Fact, and
	// for the server's gain or loss of an action that only one of the policies defines.
	Scope  scope.Scope       `json:"scope,omitzero"`
	Role   role.Name         `json:"role,omitempty"`
	Action permission.Action `json:"action"`
	Gains  bool              `json:"gains"`
	Reach  Reach             `json:"reach"`
	// Banned marks a difference that only banned users see, which takes a
	// custom action that writes in just one of the policies.
	Banned bool `json:"banned,omitempty"`
	// MaskedBy is set if subjects who also have the usual second role, user or
	// channel_member, see no change in the action at all.
	MaskedBy role.Name `json:"masked_by,omitempty"`
	// Except lists the channels of a type on which the rest of this is not so.
	// Any difference there is listed by itself.
	Except []scope.Scope `json:"except,omitempty"`
	// Example is a request that the two policies decide differently.
	Example chatperm.Request `json:"example"`

	// Restriction is set if it, and not a grant, makes the difference. The
	// difference then holds under Given, and may not under other facts.
	Restriction string             `json:"restriction,omitempty"`
	Given       []restriction.Fact `json:"given,omitempty"` // the facts of the example
	// With marks a difference that takes this channel role beside Role, and
	// Disabled one that shows only on a disabled channel.
	With     role.Name `json:"with,omitempty"`
	Disabled bool      `json:"disabled,omitempty"`
	// Over is set if what Role gains or loses is rank over that role, for every
	// action on a target. Either may be [Creator].
	Over role.Name `json:"over,omitempty"`
	// Fact is set if only one policy defines it, so that the other denies every
	// client's request that gives it. Restrictions are those that name it.
	Fact         restriction.Fact   `json:"fact,omitempty"`
	Restrictions []restriction.Rule `json:"restrictions,omitempty"`

	// Note marks a line that is neither a gain nor a loss, such as the line about a
	// Fact. Gains then says only that the newer policy is the one that allows Example.
	Note bool `json:"note,omitempty"`
	// Gives is set if what Role gains or loses is the right to give that role, as
	// [chatperm.Policy.CheckAssign] judges it for the subject and target of Example.
	Gives role.Name `json:"gives,omitempty"`
	// Also lists any roles that the difference takes beside Role and With.
	Also []role.Name `json:"also,omitempty"`
	// Team is set if the difference shows only in that team.
	Team string `json:"team,omitempty"`
}

// Creator stands for a channel's creator in a difference of rank. No role can have the name.
const Creator role.Name = "channel/creator"
