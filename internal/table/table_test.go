package table

import (
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"testing"
	"unique"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

func TestIndexIsExact(t *testing.T) {
	// Names that differ in one byte, at every place and length.
	var names []string
	for n := 1; n <= 40; n++ {
		same := strings.Repeat("a", n)
		names = append(names, same)
		for i := range n {
			names = append(names, same[:i]+"\x00"+same[i+1:])
		}
	}
	var held []string
	for i := 0; i < len(names); i += 3 {
		held = append(held, names[i])
	}
	x := newIndex(held)
	for _, name := range append(names, "") {
		if got, want := x.find(name), slices.Index(held, name); got != want {
			t.Errorf("find(%q) = %d, want %d", name, got, want)
		}
	}
}

func TestTrieIsAPersistentMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tries, models := []trie{{seed: maphash.MakeSeed()}}, []map[string]Delta{{}}
		for range 8 {
			tr, model := tries[len(tries)-1], maps.Clone(models[len(models)-1])
			var updates []update
			for range rapid.IntRange(1, 4).Draw(t, "runs") {
				from, n, step := rapid.IntRange(0, 300).Draw(t, "from"), rapid.IntRange(1, 400).Draw(t, "n"), rapid.IntRange(0, 2).Draw(t, "step")
				d := rapid.SampledFrom([]Delta{{}, {unique.Make("a")}, {unique.Make("b")}}).Draw(t, "delta")
				for i := range n {
					id := fmt.Sprint(from + i*step)
					updates = append(updates, tr.update(id, d))
					if model[id] = d; d == (Delta{}) {
						delete(model, id)
					}
				}
			}
			tr.merge(updates, func(_, _ Delta) {})
			tries, models = append(tries, tr), append(models, model)
		}
		for i, tr := range tries {
			if got := maps.Collect(func(yield func(string, Delta) bool) { tr.root.walk(yield) }); !maps.Equal(got, models[i]) || tr.size != len(got) {
				t.Fatalf("version %d has %d entries and size %d, want %d", i, len(got), tr.size, len(models[i]))
			}
			for n := range 500 {
				if id := fmt.Sprint(n); tr.get(id) != models[i][id] {
					t.Fatalf("version %d is wrong about %s", i, id)
				}
			}
			if tr.size <= bucketSize && tr.root.children != nil {
				t.Fatalf("%d entries still have a tree", tr.size)
			}
		}
	})
}

func TestClearingLeavesNothingBehind(t *testing.T) {
	b := New(permission.Builtin())
	b.AddRole("user")
	b.AddType("t")
	for _, mods := range []grant.Modifiers{{"user": {"!add-links", "pin-message"}}, nil} {
		for i := range 1000 {
			b.SetModifiers(scope.Channel("t", fmt.Sprint(i)), mods)
		}
		b.Flush()
		s := b.Type("t")
		_, modified := s.Named()
		if empty := mods == nil; (modified == 0) != empty || (s.channels.root.children == nil) != empty || (cap(s.channels.root.entries) > 0) {
			t.Errorf("after %v: marks %b, root %+v", mods, modified, s.channels.root)
		}
	}
}
