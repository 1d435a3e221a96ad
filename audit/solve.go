package audit

import (
	"math/bits"
	"slices"
)

// inputs is a set of yes-or-no inputs of a decision, as a [search] numbers them.
// It has room for the facts and roles of two policies.
type inputs [3]uint64

func input(n int) (set inputs) {
	set[n/64] = 1 << (n % 64)
	return set
}

func (a inputs) or(b inputs) inputs   { return inputs{a[0] | b[0], a[1] | b[1], a[2] | b[2]} }
func (a inputs) less(b inputs) inputs { return inputs{a[0] &^ b[0], a[1] &^ b[1], a[2] &^ b[2]} }
func (a inputs) meets(b inputs) bool  { return a[0]&b[0]|a[1]&b[1]|a[2]&b[2] != 0 }
func (a inputs) isEmpty() bool        { return a[0]|a[1]|a[2] == 0 }

// first returns the set of a's lowest input.
func (a inputs) first() (set inputs) {
	if i := slices.IndexFunc(a[:], func(word uint64) bool { return word != 0 }); i >= 0 {
		set[i] = a[i] & -a[i]
	}
	return set
}

// A condition holds when some inputs are on, and some others are off.
type condition struct{ on, off inputs }

func (c condition) and(d condition) condition { return condition{c.on.or(d.on), c.off.or(d.off)} }
func (c condition) excludes(d condition) bool { return c.on.meets(d.off) || c.off.meets(d.on) }

func (c condition) size() (n int) {
	for _, word := range c.on.or(c.off) {
		n += bits.OnesCount64(word)
	}
	return n
}

// solve returns a few inputs to turn on, so that want holds and none of avoid does.
//
// This is the problem of satisfying clauses. solve branches on the condition with
// the fewest inputs left, and so meets every forced choice first.
func solve(want condition, avoid []condition) (inputs, bool) {
	if want.excludes(want) {
		return inputs{}, false
	}
	open := make([]condition, 0, len(avoid))
	var helping, harming inputs // when turned on
	for _, c := range avoid {
		if c.excludes(want) {
			continue
		}
		if c = (condition{c.on.less(want.on), c.off.less(want.off)}); c == (condition{}) {
			return inputs{}, false
		}
		open, helping, harming = append(open, c), helping.or(c.off), harming.or(c.on)
	}
	holdsIfRestAreOff := func(c condition) bool { return c.on.isEmpty() }
	switch onlyHarming, onlyHelping := harming.less(helping), helping.less(harming); {
	case !slices.ContainsFunc(open, holdsIfRestAreOff):
		return want.on, true
	case !onlyHarming.isEmpty():
		return solve(want.and(condition{off: onlyHarming}), open)
	case !onlyHelping.isEmpty():
		return solve(want.and(condition{on: onlyHelping.first()}), open)
	}
	smallest := slices.MinFunc(open, func(a, b condition) int { return a.size() - b.size() })
	choice := smallest.on.or(smallest.off).first()
	if found, ok := solve(want.and(condition{off: choice}), open); ok {
		return found, true
	}
	return solve(want.and(condition{on: choice}), open)
}
