package table

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"slices"
	"strings"
	"unicode"
)

// A trie is a persistent map from channel ID to Delta. An update copies one
// path and shares the rest, so that its cost hardly grows with the number of
// channels and older snapshots stay as they were.
type trie struct {
	root node
	seed maphash.Seed // random, because users choose channel IDs
	size int
	// unprintable counts the IDs that fail [IsPrint].
	unprintable int
}

const (
	fanBits    = 4
	fan        = 1 << fanBits
	bucketSize = 16
	// The path takes the low bits of a hash, and the tag its top byte.
	maxDepth = 56 / fanBits
)

// A node has children or is a bucket of entries. It fills one cache line, and
// children are held by value, so that each level costs one read of memory.
type node struct {
	children *branch
	// filter has two bits set for each topic of each entry. It ends most
	// checks here, before they wait for an entry, its ID and its edits.
	filter [2]uint64
	// tags has a non-zero byte of each entry's hash. A look-up compares
	// eight at once, and reads no entry but the one that it wants.
	tags    [bucketSize]uint8
	entries []entry
}

// A branch is the children of a node. Beside each it keeps which actions are
// modified there, so that a walk for one action passes over the rest.
type branch struct {
	nodes   [fan]node
	actions [fan]summary
}

// A summary is an ActionSet folded in half, which is exact unless the host has
// defined dozens of actions. A whole one would cost each channel six bytes more.
type summary [2]uint64

func summaryOf(s ActionSet) summary { return summary{s[0] | s[2], s[1] | s[3]} }

func (s summary) with(o summary) summary { return summary{s[0] | o[0], s[1] | o[1]} }

func (s summary) meets(o summary) bool { return s[0]&o[0]|s[1]&o[1] != 0 }

// has may also be true for an action that is not in the set.
func (s *summary) has(a Action) bool { return s[a.Index()/64%2]&(1<<(a.Index()%64)) != 0 }

func (n *node) summary() (all summary) {
	if n.children != nil {
		for _, s := range n.children.actions {
			all = all.with(s)
		}
	}
	for _, e := range n.entries {
		all = all.with(summaryOf(e.delta.Actions()))
	}
	return all
}

type entry struct {
	id    string
	delta Delta
}

// An update sets an entry, or removes it if its delta is zero.
type update struct {
	entry
	hash uint64
}

func tagOf(hash uint64) uint8 { return max(uint8(hash>>56), 1) }

// A topic is an action together with whether it is added or revoked.
type topic uint64

const anyTopic topic = 1 << 9

func topicOf(action uint8, revoke bool) topic {
	t := topic(action) << 1
	if revoke {
		t |= 1
	}
	return t
}

// filterBits returns a bit for each word of a filter.
func filterBits(tag uint8, about topic) (first, second uint64) {
	mixed := (uint64(about)<<8 | uint64(tag)) * 0x9e3779b97f4a7c15
	return 1 << (mixed >> 58), 1 << (mixed >> 52 % 64)
}

// get may miss an entry that has nothing on the topic.
func (t *trie) get(id string, about topic) Delta {
	if t.size == 0 {
		return Delta{}
	}
	hash := maphash.String(t.seed, id)
	n := &t.root
	for path := hash; n.children != nil; path >>= fanBits {
		n = &n.children.nodes[path%fan]
	}
	if first, second := filterBits(tagOf(hash), about); first&^n.filter[0]|second&^n.filter[1] != 0 && about != anyTopic {
		return Delta{}
	}
	if i := n.find(id, tagOf(hash)); i >= 0 {
		return n.entries[i].delta
	}
	return Delta{}
}

// find returns the position of id in a bucket, or -1.
func (n *node) find(id string, tag uint8) int {
	const ones, low7 = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	for at := 0; at < bucketSize; at += 8 {
		diff := binary.LittleEndian.Uint64(n.tags[at:]) ^ ones*uint64(tag)
		// Keep the top bit of each byte of diff that is zero.
		for same := ^(diff&low7 + low7 | diff | low7); same != 0; same &= same - 1 {
			if i := at + bits.TrailingZeros64(same)/8; n.entries[i].id == id {
				return i
			}
		}
	}
	return -1
}

func (n *node) all(yield func(string, Delta) bool) { n.walk(yield) }

func (n *node) walk(yield func(string, Delta) bool) bool {
	if n.children != nil {
		for i := range fan {
			if !n.children.nodes[i].walk(yield) {
				return false
			}
		}
	}
	for _, e := range n.entries {
		if !yield(e.id, e.delta) {
			return false
		}
	}
	return true
}

func (n *node) walkModifying(actions *ActionSet, yield func(string, Delta) bool) bool {
	if n.children != nil {
		wanted := summaryOf(*actions)
		for i, s := range &n.children.actions {
			if s.meets(wanted) && !n.children.nodes[i].walkModifying(actions, yield) {
				return false
			}
		}
	}
	for _, e := range n.entries {
		if e.delta.modifies(actions) && !yield(e.id, e.delta) {
			return false
		}
	}
	return true
}

// walkUnshared visits each ID under n in t or under m in u, with its Delta in
// both. It passes over the nodes that the two tries share.
func (t *trie) walkUnshared(u *trie, n, m *node, visit func(id string, inT, inU Delta) bool) bool {
	switch {
	case n.children != nil && m.children != nil && t.seed == u.seed:
		for i := 0; i < fan && n.children != m.children; i++ {
			if !t.walkUnshared(u, &n.children.nodes[i], &m.children.nodes[i], visit) {
				return false
			}
		}
		return true
	case len(n.entries) > 0 && len(m.entries) > 0 && &n.entries[0] == &m.entries[0]:
		return true
	}
	return n.walk(func(id string, d Delta) bool { return visit(id, d, u.get(id, anyTopic)) }) &&
		m.walk(func(id string, d Delta) bool { return t.get(id, anyTopic) != Delta{} || visit(id, Delta{}, d) })
}

func (t *trie) update(id string, d Delta) update {
	return update{entry{id, d}, maphash.String(t.seed, id)}
}

// merge applies updates in order, and tells replaced of each one's effect. It
// visits every node at most once however many updates there are, and uses
// their slice as scratch space.
func (t *trie) merge(updates []update, replaced func(old, new Delta)) {
	t.root = t.mergeNode(t.root, 0, updates, make([]update, len(updates)), replaced)
}

func (t *trie) mergeNode(n node, depth int, updates, scratch []update, replaced func(old, new Delta)) node {
	// At the greatest depth all updates are to one ID, short of 17 IDs that
	// agree in 56 bits of a secret hash.
	if n.children == nil && (len(n.entries)+len(updates) <= bucketSize || depth == maxDepth) {
		return t.mergeBucket(n, updates, replaced)
	}
	slot := func(hash uint64) uint64 { return hash >> (depth * fanBits) % fan }

	children := new(branch)
	if n.children != nil {
		*children = *n.children
	}
	for i, e := range n.entries {
		b := slot(maphash.String(t.seed, e.id))
		children.nodes[b].add(e, n.tags[i])
		children.actions[b] = children.actions[b].with(summaryOf(e.delta.Actions()))
	}

	// A counting sort by branch keeps the updates to each ID in order.
	var start [fan + 1]int
	for _, u := range updates {
		start[slot(u.hash)+1]++
	}
	for b := range fan {
		start[b+1] += start[b]
	}
	next := start
	for _, u := range updates {
		b := slot(u.hash)
		scratch[next[b]] = u
		next[b]++
	}
	for b := range fan {
		if from, to := start[b], start[b+1]; from < to {
			children.nodes[b] = t.mergeNode(children.nodes[b], depth+1, scratch[from:to], updates[from:to], replaced)
			children.actions[b] = children.nodes[b].summary()
		}
	}
	return collapse(children)
}

func (t *trie) mergeBucket(n node, updates []update, replaced func(old, new Delta)) node {
	var room [bucketSize]entry
	b := node{tags: n.tags, entries: room[:copy(room[:], n.entries)]}
	for _, u := range updates {
		var old Delta
		i, last := b.find(u.id, tagOf(u.hash)), len(b.entries)-1
		if i >= 0 {
			old = room[i].delta
		}
		switch {
		case old == u.delta:
			continue
		case i < 0:
			// The copy keeps the ID from pinning whatever it was cut from.
			room[last+1], b.tags[last+1] = entry{strings.Clone(u.id), u.delta}, tagOf(u.hash)
			b.entries = room[:last+2]
			t.count(u.id, +1)
		case u.delta == Delta{}:
			room[i], b.tags[i] = room[last], b.tags[last]
			b.tags[last] = 0
			b.entries = room[:last]
			t.count(u.id, -1)
		default:
			room[i].delta = u.delta
		}
		replaced(old, u.delta)
	}
	fresh := node{entries: slices.Grow([]entry(nil), len(b.entries))}
	for i, e := range b.entries {
		fresh.add(e, b.tags[i])
	}
	return fresh
}

func (t *trie) count(id string, by int) {
	t.size += by
	if !IsPrint(id) {
		t.unprintable += by
	}
}

// IsPrint reports whether format 1 can hold a name. Later formats also take
// joiners, and characters that Unicode has not assigned yet.
func IsPrint[S ~string](name S) bool {
	return !strings.ContainsFunc(string(name), func(r rune) bool { return !unicode.IsPrint(r) })
}

// HasUnprintableID reports whether the ID of a channel with modifiers fails
// [IsPrint]. It visits no channel.
func (s *Scope) HasUnprintableID() bool { return s.channels.unprintable > 0 }

// add appends to a bucket that is not yet shared.
func (n *node) add(e entry, tag uint8) {
	n.tags[len(n.entries)] = tag
	n.entries = append(n.entries, e)
	for edit := range e.delta.all {
		first, second := filterBits(tag, topicOf(edit.action(), edit.revokes()))
		n.filter[0] |= first
		n.filter[1] |= second
	}
}

// collapse turns children into one bucket if they fit, so that memory comes
// back as channels are removed.
func collapse(b *branch) node {
	children, total := &b.nodes, 0
	for i := range children {
		total += len(children[i].entries)
		if children[i].children != nil || total > bucketSize {
			return node{children: b}
		}
	}
	var n node
	n.entries = slices.Grow(n.entries, total)
	for i := range children {
		for j, e := range children[i].entries {
			n.add(e, children[i].tags[j])
		}
	}
	return n
}
