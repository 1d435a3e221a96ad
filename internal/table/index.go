package table

import "slices"

// An index maps a few names to numbers, and any other name to 0.
//
// A check looks up as many as four names, and four look-ups in Go maps would
// cost more than all the rest of it. So an index reads a name of 4 to 24 bytes
// as three machine words, which may overlap, and uses them both to hash it and
// to compare it. Other names, and those that find their slot taken, are left to
// a map. Only operators choose what an index holds, so the hash needs no seed.
type index struct {
	slots [1 << slotBits]uint8 // positions in keys; 0 is a key that matches nothing
	keys  [256]key
	all   map[string]uint64
	// short is the longest name that is read in half words. Either 7 or 12 will do,
	// and the one that splits fewer names off makes the choice easy to predict.
	short int
}

const slotBits = 11

type key struct {
	head, middle, tail uint64
	size               int
	value              uint64
}

// newIndex gives the name at each position the value of that position. It
// leaves out empty names.
func newIndex[S ~string](names []S, value func(position int) uint64) *index {
	x := &index{all: make(map[string]uint64, len(names)), short: 12}
	count := func(from, to int) int {
		return len(slices.DeleteFunc(slices.Clone(names), func(name S) bool { return len(name) < from || len(name) > to }))
	}
	if count(4, 7) < count(13, 24) {
		x.short = 7
	}
	for i := range names {
		name := string(names[i])
		if name == "" {
			continue
		}
		k := key{size: len(name), value: value(i)}
		x.all[name] = k.value
		switch n := len(name); {
		case n > x.short && n <= 24:
			k.head, k.middle, k.tail = load64(name), load64(name[(n-8)>>1:]), load64(name[n-8:])
		case n >= 4 && n <= x.short:
			k.head, k.middle, k.tail = load32(name), load32(name[(n-4)>>1:]), load32(name[n-4:])
		default:
			continue
		}
		if slot := &x.slots[slotOf(k.head, k.tail)]; *slot == 0 && i+1 < len(x.keys) {
			*slot, x.keys[i+1] = uint8(i+1), k
		}
	}
	return x
}

// find spells out the words again, because a call would cost a fifth of it.
func (x *index) find(name string) uint64 {
	var head, middle, tail uint64
	switch n := len(name); {
	case x == nil:
		return 0
	case n > x.short && n >= 8 && n <= 24:
		head, middle, tail = load64(name), load64(name[(n-8)>>1:]), load64(name[n-8:])
	case n >= 4 && n <= 12:
		head, middle, tail = load32(name), load32(name[(n-4)>>1:]), load32(name[n-4:])
	}
	k := &x.keys[x.slots[slotOf(head, tail)]]
	if k.head == head && k.middle == middle && k.tail == tail && k.size == len(name) {
		return k.value
	}
	return x.all[name]
}

// slotOf gives each built-in name a slot of its own.
func slotOf(head, tail uint64) uint64 { return (head*7 + tail) * 0x9e3779b97f4a7c15 >> (64 - slotBits) }

// The compiler turns each of these into one load.

func load32(s string) uint64 {
	_ = s[3]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24
}

func load64(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
