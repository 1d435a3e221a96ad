package table

import "math/bits"

// An index finds the position of a name in a short list.
//
// A check looks up as many as four names, and a Go map costs more for one than
// the rest of the check. An index reads a name as two machine words, which
// serve both to hash it and, up to 16 bytes, to compare it. Only operators
// choose what it holds, so the hash needs no seed.
type index struct {
	slots []uint16 // open addressing; 1 + a position in keys, or 0 if free
	keys  []key
}

type key struct {
	head, tail uint64
	name       string
}

// newIndex leaves out empty names, which mark unused positions.
func newIndex[S ~string](names []S) index {
	// Sixteen slots a name make a second probe rare.
	x := index{slots: make([]uint16, 16<<bits.Len(uint(len(names)))), keys: make([]key, len(names))}
	mask := uint64(len(x.slots) - 1)
	for pos, name := range names {
		if name == "" {
			continue
		}
		head, tail := words(string(name))
		x.keys[pos] = key{head, tail, string(name)}
		i := mix(head, tail)
		for x.slots[i&mask] != 0 {
			i++
		}
		x.slots[i&mask] = uint16(pos + 1)
	}
	return x
}

// find returns the position of name, or -1.
func (x *index) find(name string) int {
	if len(x.slots) == 0 {
		return -1
	}
	head, tail := words(name)
	for i := mix(head, tail); ; i++ {
		pos := int(x.slots[i&uint64(len(x.slots)-1)]) - 1
		if pos < 0 {
			return -1
		}
		k := &x.keys[pos]
		if k.head == head && k.tail == tail && len(k.name) == len(name) && (len(name) <= 16 || k.name == name) {
			return pos
		}
	}
}

func mix(head, tail uint64) uint64 { return (head*31 + tail) * 0x9e3779b97f4a7c15 >> 48 }

// words returns the two ends of s, which overlap if it is short. With the
// length, they identify a string of up to 16 bytes.
func words(s string) (head, tail uint64) {
	switch n := len(s); {
	case n >= 8:
		return load64(s), load64(s[n-8:])
	case n >= 4:
		return load32(s), load32(s[n-4:])
	case n > 0:
		return uint64(s[0]) | uint64(s[n/2])<<8, uint64(s[n-1])
	}
	return 0, 0
}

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
