package audit

import (
	"fmt"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/text"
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
}

// Creator stands for a channel's creator in a difference of rank. No role can have the name.
const Creator role.Name = "channel/creator"

// String returns the difference as one sentence, without the example.
func (d Difference) String() string {
	verb := "loses"
	if d.Gains {
		verb = "gains"
	}
	switch {
	case d.Fact != "":
		return d.describeFact()
	case d.Over != "":
		return fmt.Sprintf("%s %s rank over %s", nameOf(d.Role), verb, nameOf(d.Over))
	case d.Role == "":
		return fmt.Sprintf("the server %s %s", verb, d.Action)
	}
	var b strings.Builder
	b.WriteString(string(d.Role))
	if d.With != "" {
		fmt.Fprintf(&b, " who is also %s", d.With)
	}
	fmt.Fprintf(&b, " %s %s (%s) in %s", verb, d.Action, d.Reach, d.Scope)
	if d.Banned {
		b.WriteString(" when banned")
	}
	if d.Disabled {
		b.WriteString(" when the channel is disabled")
	}
	if len(d.Given) > 0 {
		b.WriteString(" given " + text.List(d.Given))
	}
	if d.Restriction != "" {
		b.WriteString(", by the restriction " + d.Restriction)
	}
	if len(d.Except) > 0 {
		b.WriteString(", except on " + listChannels(d.Except, len(d.Except)))
	}
	if d.MaskedBy != "" {
		fmt.Fprintf(&b, "; no change for those who are also %s", d.MaskedBy)
	}
	return b.String()
}

func (d Difference) describeFact() string {
	if !d.Gains {
		return fmt.Sprintf("every client's request that gives the fact %s becomes invalid", d.Fact)
	}
	s := fmt.Sprintf("requests may now give the fact %s", d.Fact)
	for _, r := range d.Restrictions {
		s += "; " + r.String()
	}
	return s
}

func nameOf(name role.Name) string {
	switch name {
	case Creator:
		return "a channel's creator"
	case nobody:
		return "a role that the policy lacks"
	}
	return string(name)
}
