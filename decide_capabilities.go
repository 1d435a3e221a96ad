package chatperm

import (
	"encoding/json"
	"math/bits"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/capability"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// Capabilities is the set of things that a subject can do in a channel, by the
// names that Stream's clients read in own_capabilities. It tells a client which
// buttons to show; the server must still check each request. The zero value is empty.
type Capabilities struct {
	set capabilitySet
	// slowed keeps whether a cooldown would bind the subject, until With is told of one.
	slowed bool
}

// A capabilitySet has a bit for each position in capabilityNames.
type capabilitySet uint64

func (s capabilitySet) has(c capabilitySet) bool              { return s&c != 0 }
func (s capabilitySet) without(c capabilitySet) capabilitySet { return s &^ c }

// A need is an action with the capabilities that depend on it.
type need struct {
	action table.Action
	owned  table.Kinds // set if the action is on the user's own message or thread
	gives  capabilitySet
}

var capabilityNames, capabilityNeeds = compileCapabilities()

func compileCapabilities() (names []string, needs []need) {
	for bit, k := range capability.All() {
		names = append(names, k.Name)
		wanted := need{action: table.Builtin(k.Action)}
		if k.Own {
			wanted.owned = table.KindsOf(wanted.action.OwnerOf())
		}
		i := slices.IndexFunc(needs, func(n need) bool { return n.action == wanted.action && n.owned == wanted.owned })
		if i < 0 {
			i, needs = len(needs), append(needs, wanted)
		}
		needs[i].gives |= 1 << bit
	}
	return names, needs
}

func capabilityNamed(name string) capabilitySet {
	if bit, ok := slices.BinarySearch(capabilityNames, name); ok {
		return 1 << bit
	}
	return 0
}

// The actions that the rules name.
var (
	readChannel   = table.Builtin(permission.ReadChannel)
	createMessage = table.Builtin(permission.CreateMessage)
	createReply   = table.Builtin(permission.CreateReply)
)

// The capabilities that the rules name.
var (
	canJoin          = capabilityNamed("join-channel")
	canUpdateMembers = capabilityNamed("update-channel-members")
	canSendTyping    = capabilityNamed("send-typing-events")
	canSkipSlowMode  = capabilityNamed("skip-slow-mode")
	inSlowMode       = capabilityNamed("slow-mode")
)

// Capabilities returns what s can do in c, with every feature of the channel on
// and no cooldown; see [Capabilities.With]. It agrees with [Policy.Allowed], costs
// a few checks, and does not allocate.
func (p *Policy) Capabilities(s Subject, c Channel) Capabilities {
	var set capabilitySet
	switch who := flattenSubject(s); {
	case who.isUser && p != nil:
		set = p.capabilitiesOf(&who, &c)
	case p.Allowed(s, permission.ReadChannel, &c): // the server
		set = 1<<len(capabilityNames) - 1
	}
	if set.has(canUpdateMembers) {
		set |= canJoin
	}
	// Slow mode binds whoever may read, and may not skip it. It shows only under a cooldown.
	slowed := set.has(inSlowMode) && !set.has(canSkipSlowMode)
	return Capabilities{set.without(inSlowMode), slowed}
}

// capabilitiesOf resolves the user and the channel once, and decides each action.
func (p *Policy) capabilitiesOf(who *flatSubject, c *Channel) (set capabilitySet) {
	// Asking about the user's own message shows whether it can own anything.
	on := flatResource{kind: ownership.Message, channel: *c, owner: who.User.ID}
	layers := on.layers(&p.tables)
	found := layers.Find(0)
	st := table.Standing{Layers: &layers, Found: &found}
	on.resolve(&st, who.bare(), who.wrapped)
	if st.Obstacles&readChannel.StoppedBy() != 0 {
		return 0 // the request is invalid, or the policy stale
	}
	channel, canOwn := st.Owned&table.KindsOf(ownership.Channel), st.Owned != 0
	for _, n := range capabilityNeeds {
		if canOwn {
			st.Owned = channel | n.owned
		}
		if st.Decide(n.action).Allows() {
			set |= n.gives
		}
	}
	// Typing has no action of its own. Whatever stops posting in spite of the grants stops it.
	if st.Obstacles&(table.Anonymous|table.Banned) != 0 || st.Restricting(createMessage) != 0 && st.Restricting(createReply) != 0 {
		set = set.without(canSendTyping)
	}
	if c.Distinct && who.belongsTo(c) {
		set |= canJoin
	}
	return set
}

// Switches are the settings of a channel that bear on capabilities. The host
// owns them and enforces them. The zero value has every feature on, and no cooldown.
type Switches struct {
	NoConnectEvents, NoCustomEvents, NoDeliveryEvents, NoReadEvents, NoTypingEvents bool
	NoQuotes, NoReactions, NoReplies, NoSearch, NoUploads                           bool

	Cooldown bool // the channel is in slow mode
}

// With returns c less what s turns off. Under a cooldown it has "slow-mode",
// unless the subject may skip it.
func (c Capabilities) With(s Switches) Capabilities {
	drop := func(off bool, name string) {
		if off {
			c.set = c.set.without(capabilityNamed(name))
		}
	}
	drop(s.NoConnectEvents, "connect-events")
	drop(s.NoCustomEvents, "send-custom-events")
	drop(s.NoDeliveryEvents, "delivery-events")
	drop(s.NoReadEvents, "read-events")
	drop(s.NoTypingEvents, "typing-events")
	drop(s.NoTypingEvents, "send-typing-events")
	drop(s.NoQuotes, "quote-message")
	drop(s.NoReactions, "send-reaction")
	drop(s.NoReplies, "send-reply")
	drop(s.NoSearch, "search-messages")
	drop(s.NoUploads, "upload-file")
	c.set = c.set.without(inSlowMode)
	if s.Cooldown && c.slowed {
		c.set |= inSlowMode
	}
	return c
}

// Has reports whether c has a capability, such as "send-message".
func (c Capabilities) Has(name string) bool { return c.set.has(capabilityNamed(name)) }

// Names lists the capabilities in order. It is never nil.
func (c Capabilities) Names() []string {
	names := make([]string, 0, bits.OnesCount64(uint64(c.set)))
	for bit, name := range capabilityNames {
		if c.set&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// String returns the names between brackets.
func (c Capabilities) String() string { return "[" + strings.Join(c.Names(), " ") + "]" }

// MarshalJSON returns the list of names.
func (c Capabilities) MarshalJSON() ([]byte, error) { return json.Marshal(c.Names()) }
