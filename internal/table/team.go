package table

import (
	"bytes"
	"iter"
	"slices"
	"strings"
	"unique"

	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// MaxTeamRoles is the most roles that one team may have.
const MaxTeamRoles = 250

// A Team is one team's own roles and modifiers. Policies that derive from each
// other share it until it changes. A nil Team has no roles and no modifiers.
//
// Among many teams, little of one is in the processor's cache. So most checks read only
// the filter, and the key leads the others straight to the scope and the roles that they need.
type Team struct {
	filter teamFilter
	// key is the name, then a tag for each of the scopes, then one for each of the roles.
	key     []byte
	room    [40]byte // for a key that fits
	actions summary  // that any of its modifiers names
	scopes  []teamScope
	roles   []teamRole // by number; zero where a role was deleted

	name  string
	size  int // in modifiers
	maker *batchMark
}

// A teamScope is a team's modifiers for the app or one type, and for that type's channels.
type teamScope struct {
	typ                    string // empty for the app
	inScope, inItsChannels summary
	edits                  edits // of delta, without a further read
	channels               trie
	delta                  Delta
}

type teamRole struct {
	name unique.Handle[role.Name] // which many teams have in common
	rank uint8
}

func (r teamRole) exists() bool { return r != teamRole{} }

// tagOfName tells most names apart without reading them whole.
func tagOfName(name string) uint8 {
	if len(name) < 4 {
		return uint8(len(name))
	}
	return uint8((uint32(load32(name[len(name)-4:])) + uint32(len(name))) * 0x9e3779b1 >> 24)
}

// reindex brings the key up to date with the scopes and roles.
func (team *Team) reindex() {
	team.key = append(team.room[:0], team.name...)
	for i := range team.scopes {
		team.key = append(team.key, tagOfName(team.scopes[i].typ))
	}
	for _, r := range team.roles {
		var tag uint8
		if r.exists() {
			tag = tagOfName(string(r.name.Value()))
		}
		team.key = append(team.key, tag)
	}
}

func (team *Team) isNamed(name string) bool {
	return string(team.key[:len(team.key)-len(team.scopes)-len(team.roles)]) == name
}

// nextTag returns the first position of a tag from a position on, or -1.
func nextTag(tags []byte, tag uint8, from int) int {
	if i := bytes.IndexByte(tags[from:], tag); i >= 0 {
		return from + i
	}
	return -1
}

// TeamRoles is a set of one team's own roles, by their numbers in that team.
type TeamRoles [4]uint64

func (s *TeamRoles) add(number uint8)      { s[number/64] |= 1 << (number % 64) }
func (s *TeamRoles) remove(number uint8)   { s[number/64] &^= 1 << (number % 64) }
func (s *TeamRoles) has(number uint8) bool { return s[number/64]&(1<<(number%64)) != 0 }

func (s *TeamRoles) isEmpty() bool { return s[0]|s[1]|s[2]|s[3] == 0 }

// Meets reports whether the sets have a role in common.
func (s *TeamRoles) Meets(o *TeamRoles) bool { return s[0]&o[0]|s[1]&o[1]|s[2]&o[2]|s[3]&o[3] != 0 }

// Name returns the team's name.
func (team *Team) Name() string { return team.name }

// Size counts the team's modifiers.
func (team *Team) Size() int {
	if team == nil {
		return 0
	}
	return team.size
}

func (team *Team) number(name role.Name) (uint8, bool) {
	if team == nil {
		return 0, false
	}
	tags, tag := team.key[len(team.key)-len(team.roles):], tagOfName(string(name))
	for i := nextTag(tags, tag, 0); i >= 0; i = nextTag(tags, tag, i+1) {
		if r := team.roles[i]; r.exists() && r.name.Value() == name {
			return uint8(i), true
		}
	}
	return 0, false
}

// addRoles puts in set those of the roles that the team has, and counts them.
func (team *Team) addRoles(set *TeamRoles, names []role.Name) (known int) {
	for _, name := range names {
		if number, ok := team.number(name); ok {
			set.add(number)
			known++
		}
	}
	return known
}

// Role returns the set of just that role, which is empty if the team lacks it.
func (team *Team) Role(name role.Name) (set TeamRoles) {
	if number, ok := team.number(name); ok {
		set.add(number)
	}
	return set
}

// Rank returns a role's rank as it was written, and whether the team has the role.
// [Layers.RankOf] returns the rank that counts.
func (team *Team) Rank(name role.Name) (int, bool) {
	if number, ok := team.number(name); ok {
		return int(team.roles[number].rank), true
	}
	return 0, false
}

// RoleLike returns the role that has that name but for letter case, or "".
func (team *Team) RoleLike(name role.Name) role.Name {
	for known := range team.Roles {
		if strings.EqualFold(string(known), string(name)) {
			return known
		}
	}
	return ""
}

// Roles yields the team's roles with their ranks as written, in no particular order.
func (team *Team) Roles(yield func(role.Name, int) bool) {
	if team == nil {
		return
	}
	for _, r := range team.roles {
		if r.exists() && !yield(r.name.Value(), int(r.rank)) {
			return
		}
	}
}

// NumRoles counts the team's roles.
func (team *Team) NumRoles() (n int) {
	for range team.Roles {
		n++
	}
	return n
}

// RoleNames lists the team's roles by name.
func (team *Team) RoleNames() (names []role.Name) {
	for name := range team.Roles {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

// MayModify is false if none of the team's modifiers names one of the actions.
func (team *Team) MayModify(actions ActionSet) bool {
	return team != nil && team.actions.meets(summaryOf(actions))
}

func (team *Team) scope(typ string) *teamScope {
	if team == nil {
		return nil
	}
	end := len(team.key) - len(team.roles)
	tags, tag := team.key[end-len(team.scopes):end], tagOfName(typ)
	for i := nextTag(tags, tag, 0); i >= 0; i = nextTag(tags, tag, i+1) {
		if team.scopes[i].typ == typ {
			return &team.scopes[i]
		}
	}
	return nil
}

// Delta returns the team's modifiers in the app, a type or a channel, whatever team s names.
func (team *Team) Delta(s scope.Scope) Delta {
	switch in := team.scope(s.Type()); {
	case in == nil:
		return Delta{}
	case s.IsChannel():
		return in.channels.get(s.ID(), anyTopic)
	default:
		return in.delta
	}
}

// Deltas yields each of the team's scopes that has modifiers, in no particular order.
func (team *Team) Deltas(yield func(scope.Scope, Delta) bool) {
	if team == nil {
		return
	}
	for i := range team.scopes {
		in := &team.scopes[i]
		ofChannel := func(id string, d Delta) bool { return yield(scope.Channel(in.typ, id).In(team.name), d) }
		if in.delta != (Delta{}) && !yield(scopeNamed(in.typ).In(team.name), in.delta) || !in.channels.root.walk(ofChannel) {
			return
		}
	}
}

// Scopes lists the scopes of [Team.Deltas] in order.
func (team *Team) Scopes() (scopes []scope.Scope) {
	for s := range team.Deltas {
		scopes = append(scopes, s)
	}
	slices.SortFunc(scopes, scope.Scope.Compare)
	return scopes
}

// Modifying is [Scope.Modifying] for the team's channels of a type.
func (team *Team) Modifying(typ string, actions ActionSet) iter.Seq2[string, Delta] {
	return func(yield func(string, Delta) bool) {
		if in := team.scope(typ); in != nil {
			in.channels.root.walkModifying(&actions, yield)
		}
	}
}

// scopeNamed returns a channel type's scope, or the app's for "".
func scopeNamed(typ string) scope.Scope {
	if typ == "" {
		return scope.App()
	}
	return scope.ChannelType(typ)
}
