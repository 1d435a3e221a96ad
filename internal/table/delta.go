package table

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
	"unique"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// A Delta is the modifiers of one channel, or of one of a team's scopes. The zero Delta has none.
//
// A million channels usually share a handful of settings, so a Delta is an
// interned string of edits, sorted by action. The garbage collector frees it
// with the last channel that uses it.
type Delta struct{ interned unique.Handle[string] }

// An edit is one modifier. Its bytes, from the most significant, are action,
// role, form and flags, and two for its place in the list as written.
type edit uint64

const (
	editSize    = 5
	revokeBit   = 4
	teamRoleBit = 8 // the role is one of the team's own
)

func (e edit) action() uint8         { return uint8(e >> 32) }
func (e edit) role() uint8           { return uint8(e >> 24) }
func (e edit) form() permission.Form { return permission.Form(e>>16) % forms }
func (e edit) revokes() bool         { return e>>16&revokeBit != 0 }
func (e edit) ofTeamRole() bool      { return e>>16&teamRoleBit != 0 }
func (e edit) roleBits() edit        { return e & (0xff<<24 | teamRoleBit<<16) }
func (e edit) place() uint16         { return uint16(e) }

// roleOfEdit returns the [edit.roleBits] of the operator's or the team's role.
func (t *Tables) roleOfEdit(team *Team, name role.Name) (edit, bool) {
	if set := t.Role(name); set != 0 {
		return edit(bits.TrailingZeros64(uint64(set))) << 24, true
	}
	number, known := team.number(name)
	return edit(number)<<24 | teamRoleBit<<16, known
}

func (t *Tables) roleName(team *Team, e edit) role.Name {
	if e.ofTeamRole() {
		return team.roles[e.role()].name.Value()
	}
	return t.roleNames[e.role()]
}

// Len counts the modifiers.
func (d Delta) Len() int { return len(d.text()) / editSize }

// edits is the text of a Delta.
type edits string

func (d Delta) text() edits {
	if d == (Delta{}) {
		return ""
	}
	return edits(d.interned.Value())
}

func firstEdit(s edits) edit {
	return edit(s[0])<<32 | edit(binary.LittleEndian.Uint32([]byte(s[1:])))
}

func (d Delta) all(yield func(edit) bool) {
	for s := d.text(); s != "" && yield(firstEdit(s)); {
		s = s[editSize:]
	}
}

// from returns s, less all or nearly all edits that come before a's.
func (s edits) from(a Action) edits {
	for span := len(s) / editSize; span > 8; span -= span / 2 {
		if mid := span / 2 * editSize; s[mid] < a.Index() {
			s = s[mid:]
		}
	}
	return s
}

// on yields the edits of one action.
func (s edits) on(a Action) iter.Seq[edit] {
	return func(yield func(edit) bool) {
		for s := s.from(a); s != "" && s[0] <= a.Index(); s = s[editSize:] {
			if s[0] == a.Index() && !yield(firstEdit(s)) {
				return
			}
		}
	}
}

// Apply modifies the holders of a by the operator's modifiers for a channel.
func (d Delta) Apply(h *Holders, a Action) { d.text().apply(h, nil, a, 0) }

// apply passes over additions of the capped forms. Additions are sorted before the
// revokes of the same role, so the revokes win.
func (s edits) apply(h *Holders, ofTeam *TeamHolders, a Action, capped formSet) {
	for e := range s.on(a) {
		switch f := e.form(); {
		case e.revokes() && e.ofTeamRole():
			ofTeam[f].remove(e.role())
		case e.revokes():
			h[f] &^= 1 << e.role()
		case capped&(1<<f) != 0:
		case e.ofTeamRole():
			ofTeam[f].add(e.role())
		default:
			h[f] |= 1 << e.role()
		}
	}
}

// An ActionSet has a bit for each action.
type ActionSet [4]uint64

// EveryAction returns the set that has them all.
func EveryAction() ActionSet { return ActionSet{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)} }

// Has reports whether a is in s.
func (s *ActionSet) Has(a Action) bool { return s.hasIndex(a.Index()) }

func (s *ActionSet) hasIndex(i uint8) bool { return s[i/64]&(1<<(i%64)) != 0 }

// Add puts a in s.
func (s *ActionSet) Add(a Action) { s[a.Index()/64] |= 1 << (a.Index() % 64) }

// Meets reports whether the sets have an action in common.
func (s *ActionSet) Meets(o ActionSet) bool { return s[0]&o[0]|s[1]&o[1]|s[2]&o[2]|s[3]&o[3] != 0 }

func (d Delta) modifies(actions *ActionSet) bool {
	for s := d.text(); s != ""; s = s[editSize:] {
		if actions.hasIndex(s[0]) {
			return true
		}
	}
	return false
}

// AppendKey appends bytes that are equal for two Deltas of one Tables only if
// they do the same to the actions. A team's own roles go by their numbers in that team.
func (d Delta) AppendKey(key []byte, actions *ActionSet) []byte {
	for e := range d.all {
		if actions.hasIndex(e.action()) {
			key = append(key, e.action(), e.role(), uint8(e>>16))
		}
	}
	return append(key, 0xff)
}

// ActionsIn yields the actions of a set, by index.
func (t *Tables) ActionsIn(s ActionSet) iter.Seq[Action] {
	return func(yield func(Action) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(t.actions.list[i*64+bits.TrailingZeros64(word)]) {
					return
				}
			}
		}
	}
}

// NameOf returns the name of an action.
func (t *Tables) NameOf(a Action) permission.Action { return t.actions.names[a.Index()] }

// Actions returns the actions that d has a modifier for.
func (d Delta) Actions() (s ActionSet) {
	d.text().addActions(&s)
	return s
}

func (s edits) addActions(set *ActionSet) {
	for ; s != ""; s = s[editSize:] {
		set[s[0]/64] |= 1 << (s[0] % 64)
	}
}

// Names reports whether d has a modifier for one of the roles.
func (d Delta) Names(roles Roles) bool {
	for e := range d.all {
		if !e.ofTeamRole() && roles&(1<<e.role()) != 0 {
			return true
		}
	}
	return false
}

func (d Delta) namesTeamRole(number uint8) bool {
	for e := range d.all {
		if e.ofTeamRole() && e.role() == number {
			return true
		}
	}
	return false
}

func (d Delta) withoutTeamRole(number uint8) Delta {
	return deltaOf(slices.DeleteFunc(slices.Collect(d.all), func(e edit) bool { return e.ofTeamRole() && e.role() == number }))
}

// encode keeps the order of each list, and drops repeats and empty lists.
func (t *Tables) encode(team *Team, mods grant.Modifiers) Delta {
	edits := make([]edit, 0, 16)
	for name, list := range mods {
		role, _ := t.roleOfEdit(team, name)
		var seen [256]uint8 // by action, a bit for each form and flag
		place := edit(0)
		for _, m := range list {
			ref := t.actions.refs[m.ID()]
			kind := uint8(ref.form)
			if m.Revokes() {
				kind |= revokeBit
			}
			if seen[ref.action]&(1<<kind) == 0 {
				seen[ref.action] |= 1 << kind
				edits = append(edits, edit(ref.action)<<32|role|edit(kind)<<16|place)
				place++
			}
		}
	}
	slices.Sort(edits)
	return deltaOf(edits)
}

func deltaOf(edits []edit) Delta {
	if len(edits) == 0 {
		return Delta{}
	}
	text := make([]byte, 0, 16*editSize)
	for _, e := range edits {
		text = append(text, e.action(), byte(e), byte(e>>8), byte(e>>16), byte(e>>24))
	}
	return Delta{unique.Make(string(text))}
}

// Modifiers decodes the operator's d into the lists that it was written as.
func (t *Tables) Modifiers(d Delta) grant.Modifiers { return t.decode(nil, d) }

func (t *Tables) decode(team *Team, d Delta) grant.Modifiers {
	edits := slices.SortedFunc(d.all, func(a, b edit) int { return cmp.Compare(a.place(), b.place()) })
	mods := grant.Modifiers{}
	for _, e := range edits {
		name, id := t.roleName(team, e), t.actions.ids[e.action()][e.form()]
		m := grant.Add(id)
		if e.revokes() {
			m = grant.Revoke(id)
		}
		mods[name] = append(mods[name], m)
	}
	return mods
}
