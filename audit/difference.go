package audit

import (
	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Difference is one line of a [Diff]. Most say that a role gains or loses an action
// on some resources. If Over or Gives is set, the line is about rank instead. If Note
// is set, the line is about a fact.
type Difference struct {
	// Scope is zero for what is so everywhere. Role is empty too, for a Fact, and
	// for the server's gain or loss of an action that only one of the policies defines.
	Scope  scope.Scope       `json:"scope,omitzero"`
	Role   role.Name         `json:"role,omitempty"`
	Action permission.Action `json:"action"`
	Gains  bool              `json:"gains"` // see [Difference.IsGain]
	Reach  Reach             `json:"reach"`
	// Banned marks a difference that only banned users see, which takes a
	// custom action that writes in just one of the policies.
	Banned bool `json:"banned,omitempty"`
	// MaskedBy is set if subjects who also have the usual second role, user or
	// channel_member, see no change in the action at all.
	MaskedBy role.Name `json:"masked_by,omitempty"`
	// Except lists the channels and the teams' scopes inside Scope where the rest
	// of this is not so. Any difference there is listed by itself.
	Except []scope.Scope `json:"except,omitempty"`
	// Example is a request that the two policies decide differently. If it gives a
	// fact that one of them lacks, ask that policy without the fact.
	Example chatperm.Request `json:"example"`

	// Restriction is set if it, and not a grant, makes the difference. The
	// difference then holds under Given, and may not under other facts.
	Restriction string             `json:"restriction,omitempty"`
	Given       []restriction.Fact `json:"given,omitempty"` // the facts of the example
	// With marks a difference that takes this role beside Role, and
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

	// Note marks the line about a Fact, which is neither a gain nor a loss. Gains
	// then says only that the newer policy is the one that defines the fact.
	Note bool `json:"note,omitempty"`
	// Gives is set if what Role gains or loses is the right to give that role, as
	// [chatperm.Policy.CheckAssign] judges it for the subject and target of Example.
	Gives role.Name `json:"gives,omitempty"`
	// Team is set if the difference is in one team's scope, or about its own roles.
	Team string `json:"team,omitempty"`
	// Also lists any roles that the difference takes beside Role and With.
	Also []role.Name `json:"also,omitempty"`
	// Unless lists the facts that would lift Restriction.
	Unless []restriction.Fact `json:"unless,omitempty"`
	// Extra marks a difference that takes the role anonymous as an extra role. A user
	// who has it that way is not anonymous, and so may write and own.
	Extra bool `json:"extra,omitempty"`
	// For is set if a restriction bars UseFrozenChannel and spares this action, so that only
	// this action shows the difference. The subject of Example must be granted it too.
	For permission.Action `json:"for,omitempty"`
}

// Creator stands for a channel's creator in a difference of rank. No role can have the name.
const Creator role.Name = "channel/creator"

// IsGain reports whether someone may do something that was denied before. A note is no gain.
func (d Difference) IsGain() bool { return d.Gains && !d.Note }

// A claim is what a difference says, apart from where and with which example.
type claim struct {
	role, with, over, gives, maskedBy role.Name
	action, forAction                 permission.Action
	reach                             Reach
	gains, banned, disabled, extra    bool
	restriction, given, unless, also  string
}

func (d *Difference) claim() claim {
	c := claim{
		d.Role, d.With, d.Over, d.Gives, d.MaskedBy, d.Action, d.For, d.Reach, d.Gains, d.Banned, d.Disabled, d.Extra,
		d.Restriction, text.List(d.Given), text.List(d.Unless), text.List(d.Also),
	}
	if d.Over != "" || d.Gives != "" {
		c.action = "" // which is only the example's
	}
	return c
}

// isBorneOutBy reports whether a line of an inner scope says the same. The claim
// need not say that it is masked there, but must not say so falsely.
func (c claim) isBorneOutBy(l *line) bool {
	if c.role != l.Role || c.restriction != l.Restriction {
		return false // without the cost of the rest
	}
	inner := l.claim()
	if c.maskedBy == "" {
		inner.maskedBy = ""
	}
	return c == inner
}
