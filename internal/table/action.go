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

// An Action is a compiled action. It fits in a register.
type Action struct {
	Index     uint8 // of its row in each scope
	OwnerOf   ownership.Kind
	StoppedBy Obstacles
}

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
	return Action{uint8(index), d.OwnerOf, stops}
}

// actions is the compiled form of a catalogue.
type actions struct {
	index   index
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
	a.index = newIndex(names)
	for _, p := range c.Permissions() {
		i := a.index.find(string(p.Action))
		a.ids[i][p.Form()] = p.ID
		a.refs[p.ID] = ref{uint8(i), p.Form()}
	}
	return a
}
