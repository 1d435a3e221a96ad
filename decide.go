package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// The actions that the rules name. Built-in actions compile alike in every policy.
var (
	readChannel         = builtinAction(permission.ReadChannel)
	readDisabledChannel = builtinAction(permission.ReadDisabledChannel)
	useFrozenChannel    = builtinAction(permission.UseFrozenChannel)
)

func builtinAction(name permission.Action) table.Action {
	a, _ := DefaultPolicy().tables.Action(name)
	return a
}

// A query is all that the rules read of a client's request, but for its action.
// Each kind of call prepares one in its own way, and leaves the rest to decide.
type query struct {
	policy *Policy
	user   *User
	standing
	facts table.Facts

	grants  *table.Scope // of the app or the channel's type; nil if that is unknown
	channel *Channel     // zero outside channels
	kind    ownership.Kind
	owner   string  // of anything but a channel
	target  Subject // the Who of a Target

	// A caller with many questions about one channel looks its modifiers up once.
	modifiers    table.Delta
	hasModifiers bool
}

// A verdict is what stands in a request's way, which is nothing if it is allowed.
type verdict struct {
	obstacles    table.Obstacles
	restrictions table.Restrictions // those that apply
}

// decide and afterGrants hold the rules, and nothing else does. From the grants
// on they go past an obstacle, for Explain's sake, and the order in [table.Obstacles] picks the reason.
func (q *query) decide(asked table.Action) (v verdict) {
	heeded := q.obstacles & asked.StoppedBy()
	if heeded&table.BeforeGrants != 0 {
		return verdict{obstacles: heeded & table.BeforeGrants}
	}

	a := q.decidedAs(asked)
	row := &q.grants.Rows[a.Index()]
	anyone, owners := row.Holders.Reach(q.inTeam)
	held := anyone&q.roles != 0 || owners&q.roles != 0 && q.owns(a)
	// Unless some channel could overturn that, this one need not be looked up.
	if row.Overturnable(held)&q.roles != 0 {
		modifiers := q.modifiers
		if !q.hasModifiers {
			modifiers = q.grants.DeltaIfAny(q.channel.ID, a, held)
		}
		if modifiers != (table.Delta{}) {
			held = q.heldUnder(modifiers, a)
		}
	}
	if !held {
		v.obstacles = table.NoGrant
	}
	if heeded == 0 && q.grants.Restrictions == 0 && q.target == nil {
		return v // as most requests do
	}
	return q.afterGrants(v, asked)
}

// heldUnder returns what a channel's modifiers make of its type's grants.
func (q *query) heldUnder(modifiers table.Delta, a table.Action) bool {
	holders := q.grants.Rows[a.Index()].Holders
	modifiers.Apply(&holders, a)
	anyone, owners := holders.Reach(q.inTeam)
	return anyone&q.roles != 0 || owners&q.roles != 0 && q.owns(a)
}

// afterGrants adds the obstacles that stop a request which has its grant.
func (q *query) afterGrants(v verdict, asked table.Action) verdict {
	t := &q.policy.tables
	if q.obstacles&asked.StoppedBy()&table.Frozen != 0 {
		use := q.decide(useFrozenChannel)
		if use.obstacles&table.NoGrant != 0 {
			v.obstacles |= table.Frozen
		}
		v.restrictions = use.restrictions
	}

	if q.grants.Restrictions != 0 {
		candidates := q.grants.Restrictions & (t.Denying(asked) | t.Denying(q.decidedAs(asked)))
		v.restrictions |= t.Applying(candidates, q.facts, q.roles)
		if v.restrictions != 0 {
			v.obstacles |= table.Restricted
		}
	}

	// Ranks cost as much as all the rest, and so wait until nothing else stands in the way.
	if q.target != nil && v.obstacles == 0 && q.rank(t, q.user, q.channel) <= q.policy.rankOf(q.target, q.channel) {
		v.obstacles |= table.Outranked
	}
	return v
}

// decidedAs returns the action whose grants decide a.
func (q *query) decidedAs(a table.Action) table.Action {
	if q.obstacles&table.Disabled != 0 && a == readChannel {
		return readDisabledChannel
	}
	return a
}

// owns reports whether the user owns the resource whose owner counts for a.
func (q *query) owns(a table.Action) bool {
	return q.isOwner(q.user, a.OwnerOf().Owner(q.kind, q.owner, q.channel.CreatedBy))
}
