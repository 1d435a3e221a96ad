package main

import (
	"bytes"
	"fmt"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// peakHeap returns how far f makes the heap grow, garbage included.
func peakHeap(f func()) float64 {
	before, peak, done := liveHeap(), 0.0, make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	for {
		select {
		case <-done:
			return peak - before
		case <-time.After(time.Millisecond):
			metrics.Read(sample)
			peak = max(peak, float64(sample[0].Value.Uint64()))
		}
	}
}

func megabytes(n float64) string { return fmt.Sprintf("%.0f MB", n/1e6) }

// compareSizes prints a row for each name, from figures at two sizes.
func compareSizes(figures [2][]float64, format func(float64) string, names ...string) {
	for i, name := range names {
		row(name, format(figures[0][i]), format(figures[1][i]), times(figures[1][i]/figures[0][i]))
	}
}

func benchDocuments() {
	var t, sizes [2][]float64
	for i, size := range []int{100_000, 1_000_000} {
		policy := newWorkload(size, 0).policy()
		changed := must(policy.With(chatperm.Revoke(scope.ChannelType("messaging"), role.ChannelMember, "add-links")))
		var text bytes.Buffer
		write := func() {
			text.Reset()
			check(policyfile.Write(&text, policy))
		}
		read := func() { must(policyfile.Read("bench", bytes.NewReader(text.Bytes()))) }
		t[i] = medians(3, once(write), once(read), once(func() { audit.Diff(policy, changed) }), once(func() { audit.Lint(policy) }))
		sizes[i] = []float64{float64(text.Len()), peakHeap(read)}
		runtime.KeepAlive(changed)
	}
	header("Document", "100,000 channels", "1,000,000", "Ratio")
	compareSizes(t, duration, "Write", "Read", "Diff after a change to a type", "Lint")
	compareSizes(sizes, megabytes, "Size", "Peak heap while reading")
}
