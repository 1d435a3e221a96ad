package main

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// scripts/bench-release.sh builds this file against each release too, with the files
// that it needs. They may use only what the oldest release has.

func BenchmarkPlainCheck(b *testing.B) {
	for _, size := range []int{0, 1000, 100_000} {
		var (
			w       *workload
			allowed func(*request) bool
		)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			if w == nil {
				w = newWorkload(size, numRequests)
				allowed = byValue(chatperm.New(w.policy()))
				runtime.GC()
			}
			b.ResetTimer()
			for i := 0; i < b.N; i += numRequests {
				countAllowed(allowed, w.requests)
			}
		})
	}
}

func BenchmarkReviewOfAType(b *testing.B) {
	review := reviewer(newWorkload(100_000, 0).policy(), chatperm.Revoke(scope.ChannelType("messaging"), role.ChannelMember, "create-message"))
	for b.Loop() {
		review()
	}
}
