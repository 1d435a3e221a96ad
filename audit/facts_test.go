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
		terms := make([]term, r.IntN(40))
		for i := range terms {
			facts, given := uint64(1)<<r.IntN(7)|1<<r.IntN(7)|1<<r.IntN(7), r.Uint64()
			terms[i] = term{facts & given, facts &^ given}
		}
		passes := func(on uint64) bool {
			return !slices.ContainsFunc(terms, func(t term) bool { return t.when&^on == 0 && t.unless&on == 0 })
		}
		want := false
		for on := range uint64(128) {
			want = want || passes(on)
		}
		if on, ok := solve(terms, 0, 0); ok != want || ok && !passes(on) {
			t.Fatalf("%v: got %b, %t", terms, on, ok)
		}
	})
}
