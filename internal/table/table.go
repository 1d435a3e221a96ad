// Package table holds a policy in the form that checks read: immutable, with
// names turned into small numbers and sets of roles into machine words. The rules
// that read it are here too, and [Standing.Decide] has their order.
//
// It trusts its caller to have validated every name.
package table

import (
	"iter"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// MaxCustomRoles is the most roles that a policy may add to the ten built-in ones.
const MaxCustomRoles = 25

const maxRoles = 10 + MaxCustomRoles

const forms = 4

// Roles is a set of roles, one bit for each.
type Roles uint64

// bits yields the position of each role.
func (r Roles) bits(yield func(int) bool) {
	for ; r != 0 && yield(bits.TrailingZeros64(uint64(r))); r &= r - 1 {
	}
}

// The roles that the rules name. The built-in roles are added first and in a fixed order.
const (
	User          Roles = 1 << 2
	ChannelMember Roles = 1 << 3
	Admin         Roles = 1 << 6

	// AnyTeamRole stands in a [Row] for all the roles that teams have of their own.
	AnyTeamRole Roles = 1 << maxRoles
)

// A Row is what one scope says about one action.
type Row struct {
	Holders Holders
	// Added and Revoked are the roles for which any channel at all adds or
	// revokes a form of the action. They let most checks skip the channel.
	Added, Revoked Roles
	// TeamsAdded and TeamsRevoked are the same for the modifiers of teams, here or on a channel.
	TeamsAdded, TeamsRevoked Roles
}

// MayChange returns the roles for which some channel's modifiers might change the
// scope's answer: only a revoke can undo a yes, and only an addition a no.
func (r *Row) MayChange(granted bool) Roles {
	roles, revoked := r.Added, r.Revoked
	if granted {
		roles = revoked
	}
	return roles
}

// Named returns the roles that the scope grants the action, and those for which
// its channels modify it.
func (r *Row) Named() (granted, modified Roles) {
	anyone, owners := r.Holders.Reach(true)
	return anyone | owners, r.Added | r.Revoked
}

// A Scope is the app or a channel type.
type Scope struct {
	Rows []Row // by action
	// Restrictions are those in force here, whatever the action.
	Restrictions Restrictions
	typ          string // empty for the app
	channels     trie
	uses         []*uses // by action; nil where no modifier ever named it
}

// uses counts the modifiers of one action by role, so that the sets in a Row
// can shrink without a walk over the channels and teams.
type uses struct{ operator, teams counts }

type counts struct{ added, revoked [maxRoles + 1]int32 }

// Delta returns a channel's modifiers. A nil scope has none.
func (s *Scope) Delta(id string) Delta {
	if s == nil {
		return Delta{}
	}
	return s.channels.get(id, anyTopic)
}

// DeltaAgainst is like Delta, but may return the zero Delta if the channel has no
// modifier that could change the scope's answer about a. That is mostly far cheaper.
func (s *Scope) DeltaAgainst(id string, a Action, granted bool) Delta {
	return s.channels.get(id, topicOf(a.Index(), granted))
}

// Tables is a compiled policy. The zero Tables knows no name.
type Tables struct {
	// Raised are the obstacles that every client meets: [Stale], or none.
	Raised Obstacles

	actions actions

	roleIndex *index
	roleNames []role.Name // by bit; "" for a deleted role
	// The roles that count at each level.
	userRoles, channelRoles Roles
	ranks                   [64]uint8 // by bit

	restrictions *restrictions

	typeIndex   *index   // 1 + the position in typeNames
	typeNames   []string // sorted
	messagingAt int      // in typeNames
	types       []*Scope // in the order of typeNames
	app         *Scope

	teams teamIndex
}

// IsStale reports whether the policy is too old to trust, and so denies every client.
func (t *Tables) IsStale() bool { return t.Raised&Stale != 0 }

// Action looks up an action.
func (t *Tables) Action(name permission.Action) (Action, bool) {
	a := Action(t.actions.index.find(string(name)))
	return a, a != 0
}

// ID returns the ID of one of a's permissions.
func (t *Tables) ID(a Action, f permission.Form) permission.ID { return t.actions.ids[a.Index()][f] }

// Grantable reports whether id is a permission that has an effect at a level.
func (t *Tables) Grantable(id permission.ID, level permission.Level) bool {
	ref, ok := t.actions.refs[id]
	return ok && t.actions.list[ref.action].Fits(level)
}

// Catalog returns the actions and permissions.
func (t *Tables) Catalog() permission.Catalog { return t.actions.catalog }

// Role returns the set of just that role, which is empty if it is unknown.
func (t *Tables) Role(name role.Name) Roles { return Roles(t.roleIndex.find(string(name))) }

// UserRole is like Role, but also empty for a built-in channel role.
func (t *Tables) UserRole(name role.Name) Roles {
	if name == role.User {
		return User & t.userRoles // which most users have
	}
	return t.Role(name) & t.userRoles
}

// ChannelRole is like Role, but also empty for a built-in user role.
func (t *Tables) ChannelRole(name role.Name) Roles {
	if name == role.ChannelMember {
		return ChannelMember & t.channelRoles
	}
	return t.Role(name) & t.channelRoles
}

// HasRoleLike reports whether a role has that name, but for letter case and outer spaces.
func (t *Tables) HasRoleLike(name role.Name) bool {
	trimmed := strings.TrimSpace(string(name))
	return slices.ContainsFunc(t.roleNames, func(known role.Name) bool { return known != "" && strings.EqualFold(string(known), trimmed) })
}

// RoleNames lists the built-in roles in their own order, then the custom ones by name.
func (t *Tables) RoleNames() []role.Name {
	names := slices.DeleteFunc(slices.Clone(t.roleNames), func(n role.Name) bool { return n == "" })
	if i := slices.IndexFunc(names, func(n role.Name) bool { return !n.Builtin() }); i >= 0 {
		slices.Sort(names[i:])
	}
	return names
}

// Scopes lists the app, then each channel type.
func (t *Tables) Scopes() []scope.Scope {
	if t.app == nil {
		return nil
	}
	scopes := []scope.Scope{scope.App()}
	for _, name := range t.typeNames {
		scopes = append(scopes, scope.ChannelType(name))
	}
	return scopes
}

// TypeNames lists the channel types by name.
func (t *Tables) TypeNames() []string { return slices.Clone(t.typeNames) }

// Type looks up a channel type, and returns nil if it is unknown.
func (t *Tables) Type(name string) *Scope {
	if i := t.typeIndex.find(name); i > 0 {
		return t.types[i-1]
	}
	return nil
}

// Messaging returns the default channel type, without a look-up.
func (t *Tables) Messaging() *Scope { return t.types[t.messagingAt] }

// App returns the app's scope.
func (t *Tables) App() *Scope { return t.app }

// Scope returns the scope whose grants s uses, or nil if there is none.
func (t *Tables) Scope(s scope.Scope) *Scope {
	if s.IsApp() {
		return t.app
	}
	return t.Type(s.Type())
}

// Grants decodes a scope's rows into a sorted list for every role.
func (t *Tables) Grants(s *Scope) grant.Grants { return Layers{Tables: t, Scope: s}.Grants() }

// DeltaOf returns the modifiers that are written in a scope: a channel, or one of a team's.
func (t *Tables) DeltaOf(s scope.Scope) Delta {
	if s.Team() != "" {
		return t.Team(s.Team()).Delta(s)
	}
	return t.Scope(s).Delta(s.ID())
}

// ModifiersOf decodes [Tables.DeltaOf].
func (t *Tables) ModifiersOf(s scope.Scope) grant.Modifiers {
	return t.decode(t.Team(s.Team()), t.DeltaOf(s))
}

// Permission returns the action and form of a known ID.
func (t *Tables) Permission(id permission.ID) (Action, permission.Form) {
	ref := t.actions.refs[id]
	return t.actions.list[ref.action], ref.form
}

// Named returns the roles that the scope grants something, and those that its
// modifiers name: its channels', and any team's.
func (s *Scope) Named() (granted, modified Roles) {
	for _, row := range s.Rows {
		g, m := row.Named()
		granted, modified = granted|g, modified|m|(row.TeamsAdded|row.TeamsRevoked)&^AnyTeamRole
	}
	return granted, modified
}

// Naming reports whether the scope's grants name one of the roles or actions, and
// lists the channels whose modifiers do. It visits channels only if one of them does.
func (s *Scope) Naming(roles Roles, actions ActionSet) (granted bool, channels []string) {
	var modified ActionSet
	for i, row := range s.Rows {
		a, wanted := Action(i)<<32, roles
		if actions.Has(a) {
			wanted = ^Roles(0)
		}
		g, m := row.Named()
		granted = granted || g&wanted != 0
		if m&wanted != 0 {
			modified.Add(a)
		}
	}
	for id, d := range s.Modifying(modified) {
		if d.Names(roles) || actions.Meets(d.Actions()) {
			channels = append(channels, id)
		}
	}
	slices.Sort(channels)
	return granted, channels
}

// TeamsNaming lists in order the teams' scopes under s whose modifiers name one of
// the roles or actions. It visits teams only if one of them does.
func (t *Tables) TeamsNaming(s *Scope, roles Roles, actions ActionSet) (scopes []scope.Scope) {
	modified := actions
	for i, row := range s.Rows {
		if (row.TeamsAdded|row.TeamsRevoked)&roles != 0 {
			modified.Add(Action(i) << 32)
		}
	}
	for team := range t.TeamsModifying(s, modified) {
		for in, d := range team.Deltas {
			if in.Type() == s.typ && (d.Names(roles) || actions.Meets(d.Actions())) {
				scopes = append(scopes, in)
			}
		}
	}
	slices.SortFunc(scopes, scope.Scope.Compare)
	return scopes
}

// Differing returns the roles whose grants in s are not those in from.
func (s *Scope) Differing(from *Scope) (roles Roles) {
	for a, row := range s.Rows {
		for f, holders := range from.holders(a) {
			roles |= holders ^ row.Holders[f]
		}
	}
	return roles
}

// holders allows for an action that was defined after s was made.
func (s *Scope) holders(action int) Holders {
	if action >= len(s.Rows) {
		return Holders{}
	}
	return s.Rows[action].Holders
}

// Len returns the number of channels that have modifiers.
func (s *Scope) Len() int { return s.channels.size }

// Channels yields the channels that have modifiers, in no particular order.
func (s *Scope) Channels(yield func(id string, d Delta) bool) { s.channels.root.all(yield) }

// Modifying is like Channels, for those with a modifier for one of the actions.
// It passes over most of the others without visiting them.
func (s *Scope) Modifying(actions ActionSet) iter.Seq2[string, Delta] {
	return func(yield func(string, Delta) bool) { s.channels.root.walkModifying(&actions, yield) }
}

// Unmodified returns s, or for a channel type a channel of it that has no
// modifiers in any of the tables, and so can stand for the type. The team stays as it is.
func Unmodified(s scope.Scope, tables ...*Tables) scope.Scope {
	if !s.IsChannelType() {
		return s
	}
	c := scope.Channel(s.Type(), "any").In(s.Team())
	modified := func(t *Tables) bool { return t.DeltaOf(c) != Delta{} || t.DeltaOf(c.In("")) != Delta{} }
	for n := 2; slices.ContainsFunc(tables, modified); n++ {
		c = scope.Channel(s.Type(), "any-"+strconv.Itoa(n)).In(s.Team())
	}
	return c
}

// LevelOf returns the level of the actions that are done in s.
func LevelOf(s scope.Scope) permission.Level {
	if s.IsApp() {
		return permission.AppLevel
	}
	return permission.ChannelLevel
}
