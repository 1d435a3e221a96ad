package table

import (
	"slices"

	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// Obstacles is a set of rules that stand in a request's way. The bits are in the
// order of the rules, so the lowest one gives the reason.
//
// A request raises every obstacle that it could meet, and its action says which
// of them stop it: a ban raises Banned, which stops only an action that writes.
type Obstacles uint32

// The obstacles.
const (
	Malformed   Obstacles = 1 << iota // an unknown action, or a nil or foreign argument
	UnknownFact                       // the policy lacks a fact that was given
	NoUserID                          // a user, not anonymous, has no ID
	UnknownType                       // the policy lacks the channel's type
	BadTarget                         // a role or the membership of the user acted on is a mistake
	NoChannelID                       // the channel has no ID
	AppOnly                           // the action is not done in a channel
	ChannelOnly                       // the action is not done outside a channel
	Stale                             // the policy is too old to trust
	ServerOnly                        // no client performs the action
	Anonymous
	Banned
	Distinct
	Disabled
	NotInTeam // the user acted on is not in the team that the request is about
	NoGrant
	Frozen // and the subject lacks UseFrozenChannel
	Restricted
	Outranked
)

// BeforeGrants are the obstacles that no grant can overcome.
const BeforeGrants = NoGrant - 1

// First returns the obstacle that the rules meet first.
func (o Obstacles) First() Obstacles { return o & -o }

// An Action is a compiled action, packed so that it travels in one register.
// The zero Action is unknown.
type Action uint64

var builtinActions = compileActions(permission.Builtin(), nil)

// Builtin returns a built-in action, which is the same in every policy.
func Builtin(name permission.Action) Action { return Action(builtinActions.index.find(string(name))) }

// Index returns the position of a's row in each scope.
func (a Action) Index() uint8 { return uint8(a >> 32) }

// OwnerOf returns the kind of resource whose owner counts.
func (a Action) OwnerOf() ownership.Kind { return ownership.Kind(a >> 56) }

// StoppedBy returns the obstacles that stop a, if a request raises them.
func (a Action) StoppedBy() Obstacles { return Obstacles(a) }

// Fits reports whether a is done at a level, which is the app's or a channel's.
func (a Action) Fits(level permission.Level) bool {
	if level == permission.AppLevel {
		return a.StoppedBy()&ChannelOnly == 0
	}
	return a.StoppedBy()&AppOnly == 0
}

func compileAction(index int, d permission.Definition) Action {
	stops := Malformed | UnknownFact | NoUserID | UnknownType | BadTarget | NoChannelID | Stale | Disabled | NotInTeam
	if !d.Level.Fits(permission.ChannelLevel) {
		stops |= AppOnly
	}
	if !d.Level.Fits(permission.AppLevel) {
		stops |= ChannelOnly
	}
	if d.Writes {
		stops |= Anonymous | Banned
	}
	if slices.Contains(permission.ServerOnly(), d.Name) {
		stops |= ServerOnly
	}
	switch d.Name {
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
	return Action(d.OwnerOf)<<56 | Action(index)<<32 | Action(stops)
}

// actions is the compiled form of a catalogue.
type actions struct {
	index   *index
	list    []Action            // by index; zero where an action was deleted
	names   []permission.Action // likewise
	catalog permission.Catalog
	ids     [][forms]permission.ID // by action and form
	refs    map[permission.ID]ref
}

// A ref is a compiled permission ID.
type ref struct {
	action uint8
	form   permission.Form
}

// compileActions keeps the index of each action that old has, since modifiers
// refer to it. The server's own actions come first, and their rows stay empty.
func compileActions(c permission.Catalog, old []permission.Action) actions {
	var defs []permission.Definition
	for _, name := range permission.ServerOnly() {
		defs = append(defs, permission.Definition{Name: name, Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true})
	}
	defs = append(defs, c.Actions()...)
	names := make([]permission.Action, len(defs))
	for i, d := range defs {
		names[i] = d.Name
	}

	a := actions{catalog: c, names: renumber(old, names), refs: map[permission.ID]ref{}}
	a.list, a.ids = make([]Action, len(a.names)), make([][forms]permission.ID, len(a.names))
	for _, d := range defs {
		i := slices.Index(a.names, d.Name)
		a.list[i] = compileAction(i, d)
	}
	a.index = newIndex(a.names, func(i int) uint64 { return uint64(a.list[i]) })
	for _, p := range c.Permissions() {
		i := Action(a.index.find(string(p.Action))).Index()
		a.ids[i][p.Form()] = p.ID
		a.refs[p.ID] = ref{i, p.Form()}
	}
	return a
}

// renumber gives each of names its position in old, or else the first free one.
func renumber[S ~string](old, names []S) []S {
	numbered := slices.Clone(old)
	for i, name := range numbered {
		if !slices.Contains(names, name) {
			numbered[i] = ""
		}
	}
	for _, name := range names {
		switch free := slices.Index(numbered, ""); {
		case slices.Contains(numbered, name):
		case free >= 0:
			numbered[free] = name
		default:
			numbered = append(numbered, name)
		}
	}
	return numbered
}
