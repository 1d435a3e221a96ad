package table

import (
	"hash/maphash"
	"iter"
	"slices"
	"strings"
)

// A teamIndex is a persistent map from a team's name to its rules. An update copies
// one path. Unlike a [trie], it points straight at its values, since a check in a
// team waits for each read on the way.
type teamIndex struct {
	root teamSlot
	seed maphash.Seed // random, because users choose names; the same in every policy
	size int
}

const (
	teamFanBits = 5
	teamFan     = 1 << teamFanBits
)

// A teamSlot is empty, or has one team, or a node with several.
type teamSlot struct {
	team *Team
	node *teamNode
}

type teamNode struct {
	slots [teamFan]teamSlot
	maker *batchMark
}

// A batchMark tells a [Builder] what it has made itself, and so may still write to.
type batchMark struct{ _ byte }

// path returns the hash that leads to a team. Two names would have to agree in all
// 64 bits of a secret hash for their paths never to part.
func (x *teamIndex) path(name string) uint64 { return maphash.String(x.seed, name) }

// candidate returns the only team that can have that name, or nil.
func (x *teamIndex) candidate(name string) *Team {
	if name == "" || x.size == 0 {
		return nil
	}
	slot := &x.root
	for path := x.path(name); slot.node != nil; path >>= teamFanBits {
		slot = &slot.node.slots[path%teamFan]
	}
	return slot.team
}

// Team returns a team's rules, or nil if it has none.
func (t *Tables) Team(name string) *Team {
	if team := t.teams.candidate(name); team != nil && team.isNamed(name) {
		return team
	}
	return nil
}

// NumTeams counts the teams that have rules.
func (t *Tables) NumTeams() int { return t.teams.size }

// Teams yields the teams that have rules, in no particular order.
func (t *Tables) Teams(yield func(*Team) bool) { t.teams.root.walk(yield) }

// SortedTeams lists the teams that have rules, by name.
func (t *Tables) SortedTeams() []*Team {
	return slices.SortedFunc(t.Teams, func(a, b *Team) int { return strings.Compare(a.name, b.name) })
}

// TeamsModifying yields, in no particular order, the teams that may have a modifier
// for one of the actions in the app or a type. It visits teams only if one of them has.
func (t *Tables) TeamsModifying(s *Scope, actions ActionSet) iter.Seq[*Team] {
	return func(yield func(*Team) bool) {
		var modified ActionSet
		for i, row := range s.Rows {
			if a := Action(i) << 32; actions.Has(a) && row.TeamsAdded|row.TeamsRevoked != 0 {
				modified.Add(a)
			}
		}
		if modified != (ActionSet{}) {
			t.Teams(func(team *Team) bool { return !team.MayModify(modified) || yield(team) })
		}
	}
}

func (slot teamSlot) walk(yield func(*Team) bool) bool {
	if slot.node == nil {
		return slot.team == nil || yield(slot.team)
	}
	for _, child := range &slot.node.slots {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}

// set puts a team under its name, or with nil removes the team of that name.
func (x *teamIndex) set(name string, team *Team, maker *batchMark) {
	var put func(slot teamSlot, shift uint) teamSlot
	put = func(slot teamSlot, shift uint) teamSlot {
		switch {
		case slot.node == nil && (slot.team == nil || slot.team.name == name):
			x.size += present(team) - present(slot.team)
			return teamSlot{team: team}
		case slot.node == nil:
			slot.node = &teamNode{maker: maker}
			slot.node.slots[x.path(slot.team.name)>>shift%teamFan].team = slot.team
		case slot.node.maker != maker:
			slot.node = &teamNode{slot.node.slots, maker}
		}
		child := &slot.node.slots[x.path(name)>>shift%teamFan]
		if *child = put(*child, shift+teamFanBits); team == nil {
			return slot.node.collapsed()
		}
		return teamSlot{node: slot.node}
	}
	x.root = put(x.root, 0)
}

func present(team *Team) int {
	if team == nil {
		return 0
	}
	return 1
}

// collapsed does without a node that has one team left, so that memory comes back.
func (n *teamNode) collapsed() (only teamSlot) {
	for _, slot := range &n.slots {
		if slot.node != nil || slot.team != nil && only.team != nil {
			return teamSlot{node: n}
		}
		if slot.team != nil {
			only = slot
		}
	}
	return only
}

// walkUnsharedTeams visits each team under slot a of t or slot b of u, as it is in
// both. It passes over what the two share.
func walkUnsharedTeams(t, u *Tables, a, b teamSlot, visit func(inT, inU *Team) bool) bool {
	switch {
	case a == b:
		return true
	case a.node != nil && b.node != nil && t.teams.seed == u.teams.seed:
		for i := range teamFan {
			if !walkUnsharedTeams(t, u, a.node.slots[i], b.node.slots[i], visit) {
				return false
			}
		}
		return true
	}
	return a.walk(func(team *Team) bool { return visit(team, u.Team(team.name)) }) &&
		b.walk(func(team *Team) bool { return t.Team(team.name) != nil || visit(nil, team) })
}
