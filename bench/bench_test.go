package main

import (
	"fmt"
	"testing"

	"github.com/chatperm/chatperm"
)

func TestEnginesAgree(t *testing.T) {
	for _, size := range []int{0, 1000} {
		w := newWorkload(size, numRequests)
		all, err := engines(w)
		if err != nil {
			t.Fatal(err)
		}
		if n := countAllowed(all[0].allowed, w.requests); n < numRequests*40/100 || n > numRequests*60/100 {
			t.Errorf("%d channels: %d of %d requests are allowed, want about half", size, n, numRequests)
		}
	}
}

func TestModifiersMatter(t *testing.T) {
	w := newWorkload(1000, numRequests)
	all := []engine{{"with", byValue(chatperm.New(w.policy()))}, {"without", byValue(chatperm.New(chatperm.DefaultPolicy()))}}
	if agree(all, w.requests) == nil {
		t.Error("an engine that ignores modifiers passes for right")
	}
}

// BenchmarkAllowed is for profiles.
func BenchmarkAllowed(b *testing.B) {
	for _, size := range []int{0, 1000, 1_000_000} {
		w := newWorkload(size, numRequests)
		az := chatperm.New(w.policy())
		for _, e := range []engine{{"value", byValue(az)}, {"pointer", byPointer(az)}, {"maps", newMaps(w).allowed}} {
			b.Run(fmt.Sprint(size, "/", e.name), func(b *testing.B) {
				for i := 0; i < b.N; i += numRequests {
					countAllowed(e.allowed, w.requests)
				}
			})
		}
	}
}
