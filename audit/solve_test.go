package audit

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestSolveAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		// Seven inputs, spread over the words of a set.
		spread := func(small uint64) inputs { return inputs{small & 7, small & 24 << 40, small & 96 << 57} }
		avoid := make([]condition, r.IntN(40))
		for i := range avoid {
			read, on := uint64(1)<<r.IntN(7)|1<<r.IntN(7)|1<<r.IntN(7), r.Uint64()
			avoid[i] = condition{spread(read & on), spread(read &^ on)}
		}
		want := condition{spread(r.Uint64() & r.Uint64() & r.Uint64()), spread(r.Uint64() & r.Uint64() & r.Uint64())}
		solves := func(on inputs) bool {
			holds := func(c condition) bool { return c.on.less(on).isEmpty() && !c.off.meets(on) }
			return holds(want) && !slices.ContainsFunc(avoid, holds)
		}
		solvable := false
		for on := range uint64(128) {
			solvable = solvable || solves(spread(on))
		}
		if on, ok := solve(want, avoid); ok != solvable || ok && !solves(on) {
			t.Fatalf("%v, %v: got %b, %t", want, avoid, on, ok)
		}
	})
}
