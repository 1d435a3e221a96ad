package table

import (
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// Obstacles is a set of facts about a request that can stand in its way. The
// bits are in the order of the rules, so the lowest one gives the reason.
type Obstacles uint16

// The obstacles.
const (
	Malformed   Obstacles = 1 << iota // an unknown action, or a nil or foreign argument
	NoUserID                          // a user, not anonymous, has no ID
	UnknownType                       // the policy lacks the channel's type
	NoChannelID                       // the channel has no ID
	InChannel                         // the resource is in a channel
	InApp                             // the resource is outside every channel
	Stale                             // the policy is too old to trust
	Client                            // the subject is not the server
	Anonymous
	Banned
	Distinct
	Disabled
	NoGrant
	Frozen // and the subject lacks UseFrozenChannel
)

// First returns the obstacle that the rules meet first.
func (o Obstacles) First() Obstacles { return o & -o }

// An Action is a compiled action, packed so that it travels in one register.
// The zero Action is unknown.
type Action uint32

// Index returns the position of a's row in each scope.
func (a Action) Index() uint8 { return uint8(a >> 16) }

// OwnerOf returns the kind of resource whose owner counts.
func (a Action) OwnerOf() ownership.Kind { return ownership.Kind(a >> 24) }

// StoppedBy returns the obstacles that matter to a.
func (a Action) StoppedBy() Obstacles { return Obstacles(a) }

// serverOnly are the actions without permissions. They come first in the
// tables, and their rows stay empty.
var serverOnly = [...]permission.Action{permission.AssignChannelRole, permission.UpdateChannelOverrides}

func compileAction(index int, d permission.Definition) Action {
	stops := Malformed | NoUserID | UnknownType | NoChannelID | Stale | Disabled | NoGrant
	if !d.Level.Fits(permission.ChannelLevel) {
		stops |= InChannel
	}
	if !d.Level.Fits(permission.AppLevel) {
		stops |= InApp
	}
	if d.Writes {
		stops |= Anonymous | Banned
	}
	switch d.Name {
	case permission.AssignChannelRole, permission.UpdateChannelOverrides:
		stops |= Client
	case permission.CreateChannel, permission.CreateDistinctChannelForOthers:
		stops &^= NoChannelID
	case permission.RemoveOwnChannelMembership:
		stops &^= Banned
	case permission.UpdateChannelMembers:
		stops |= Distinct
	case permission.ReadChannel, permission.ReadDisabledChannel:
		stops &^= Disabled
	case permission.CreateMessage, permission.CreateReply, permission.CreateReaction,
		permission.DeleteReaction, permission.AddLinks, permission.PinMessage:
		stops |= Frozen
	}
	return Action(d.OwnerOf)<<24 | Action(index)<<16 | Action(stops)
}

// actions is the compiled form of a catalogue.
type actions struct {
	index   *index
	list    []Action
	catalog permission.Catalog
	ids     [][forms]permission.ID // by action and form
	refs    map[permission.ID]ref
}

// A ref is a compiled permission ID.
type ref struct {
	action uint8
	form   permission.Form
}

func compileActions(c permission.Catalog) actions {
	var defs []permission.Definition
	for _, name := range serverOnly {
		defs = append(defs, permission.Definition{Name: name, Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true})
	}
	defs = append(defs, c.Actions()...)

	a := actions{catalog: c, ids: make([][forms]permission.ID, len(defs)), refs: map[permission.ID]ref{}}
	names := make([]permission.Action, len(defs))
	for i, d := range defs {
		names[i] = d.Name
		a.list = append(a.list, compileAction(i, d))
	}
	a.index = newIndex(names, func(i int) uint64 { return uint64(a.list[i]) })
	for _, p := range c.Permissions() {
		i := Action(a.index.find(string(p.Action))).Index()
		a.ids[i][p.Form()] = p.ID
		a.refs[p.ID] = ref{i, p.Form()}
	}
	return a
}
