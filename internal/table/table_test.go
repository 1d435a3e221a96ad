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

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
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
	// The other names decide how those of 8 to 12 bytes are read.
	for _, most := range []int{70, 820} {
		for first := range 3 {
			var held []string
			for i := first; i < most; i += 3 {
				held = append(held, names[i])
			}
			x := newIndex(held, func(i int) uint64 { return uint64(i + 1) })
			for _, name := range append(names, "") {
				if got, want := int(x.find(name))-1, slices.Index(held, name); got != want {
					t.Errorf("find(%q) = %d, want %d", name, got, want)
				}
			}
		}
	}
}

func TestBuiltinNamesNeedNoMap(t *testing.T) {
	b := New(permission.Builtin())
	for _, name := range builtin.Roles() {
		b.AddRole(name)
	}
	for _, name := range builtin.ChannelTypes() {
		b.AddType(name)
	}
	if b.Role(role.User) != User || b.Role(role.ChannelMember) != ChannelMember {
		t.Error("the default roles have moved")
	}
	for _, x := range []*index{b.actions.index, b.roleIndex, b.typeIndex} {
		slotted := index{slots: x.slots, keys: x.keys, short: x.short}
		for name, want := range x.all {
			if len(name) <= 24 && slotted.find(name) != want {
				t.Errorf("%s shares its slot", name)
			}
		}
	}
}

func TestTrieIsAPersistentMap(t *testing.T) {
	// Each delta is one edit, which adds the action with that number.
	deltas := []Delta{{}, {unique.Make("\x01\x00\x00\x00\x00")}, {unique.Make("\x02\x00\x00\x00\x00")}}
	rapid.Check(t, func(t *rapid.T) {
		tries, models := []trie{{seed: maphash.MakeSeed()}}, []map[string]Delta{{}}
		for range 8 {
			tr, model := tries[len(tries)-1], maps.Clone(models[len(models)-1])
			var updates []update
			for range rapid.IntRange(1, 4).Draw(t, "runs") {
				from, n, step := rapid.IntRange(0, 300).Draw(t, "from"), rapid.IntRange(1, 400).Draw(t, "n"), rapid.IntRange(0, 2).Draw(t, "step")
				d := rapid.SampledFrom(deltas).Draw(t, "delta")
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
				id := fmt.Sprint(n)
				want := models[i][id]
				if tr.get(id, anyTopic) != want || tr.get(id, topicOf(uint8(slices.Index(deltas, want)), false)) != want {
					t.Fatalf("version %d is wrong about %s", i, id)
				}
			}
			if tr.size <= bucketSize && tr.root.children != nil {
				t.Fatalf("%d entries still have a tree", tr.size)
			}
		}
	})
}

// One at a time, so that buckets split with most branches untouched.
func TestAWalkByActionMissesNoEntry(t *testing.T) {
	tr, d := trie{seed: maphash.MakeSeed()}, Delta{unique.Make("\x01\x00\x00\x00\x00")}
	actions := d.Actions()
	for n := range 600 {
		tr.merge([]update{tr.update(fmt.Sprint(n), d)}, func(_, _ Delta) {})
		if got := maps.Collect(func(yield func(string, Delta) bool) { tr.root.walkModifying(&actions, yield) }); len(got) != n+1 {
			t.Fatalf("found %d of %d", len(got), n+1)
		}
	}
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
