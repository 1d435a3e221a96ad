package main

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"
)

// medians runs the functions in turn, round after round, so that drift in the
// machine's speed falls on all alike. It returns the median of each one's results.
func medians(rounds int, runs ...func() float64) []float64 {
	samples := make([][]float64, len(runs))
	for range rounds {
		for i, run := range runs {
			samples[i] = append(samples[i], run())
		}
	}
	return medianOfEach(samples)
}

// ratios returns the median of each pass's time over the first one's in the same
// round. The rounds take milliseconds, so that a ratio near 1 stands out from a
// machine whose speed changes by half from one second to the next.
func ratios(passes ...func()) []float64 {
	samples := make([][]float64, len(passes))
	for range 500 {
		var first time.Duration
		for i, pass := range passes {
			repeat(3, pass) // to warm the caches
			took := repeat(8, pass)
			first = cmp.Or(first, took)
			samples[i] = append(samples[i], float64(took)/float64(first))
		}
	}
	return medianOfEach(samples)
}

func repeat(n int, pass func()) time.Duration {
	start := time.Now()
	for range n {
		pass()
	}
	return time.Since(start)
}

func medianOfEach(samples [][]float64) []float64 {
	out := make([]float64, len(samples))
	for i := range out {
		out[i] = quantile(samples[i], 0.5)
	}
	return out
}

func quantile(samples []float64, q float64) float64 {
	slices.Sort(samples)
	return samples[int(q*float64(len(samples)-1)+0.5)]
}

// perOp returns a run that repeats pass for a while, and gives the nanoseconds
// for each of the ops operations in it.
func perOp(ops int, pass func()) func() float64 {
	return func() float64 {
		collectIfDue()
		start, passes := time.Now(), 0
		for ; time.Since(start) < 60*time.Millisecond; passes++ {
			pass()
		}
		return float64(time.Since(start)) / float64(passes*ops)
	}
}

// collectIfDue waits for the collector, so that no engine pays for another's garbage. It
// spares that wait, which is seconds for a large policy, while no collection is near.
func collectIfDue() {
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	if all, live := heap[0].Value.Uint64(), heap[1].Value.Uint64(); live < 50e6 || all > live+live/2 {
		runtime.GC()
	}
}

// warm returns a run that gives the nanoseconds of one call. Other calls come
// first, so that its place in the round makes no difference.
func warm(f func()) func() float64 {
	return func() float64 {
		repeat(3, f)
		return float64(repeat(1, f))
	}
}

// once returns a run that gives the nanoseconds of one long call.
func once(f func()) func() float64 {
	return func() float64 {
		runtime.GC()
		return float64(repeat(1, f))
	}
}

// liveHeap collects until the heap stops shrinking. Interned values are released
// in the background, a cycle after their last use.
func liveHeap() float64 {
	var m runtime.MemStats
	for least, still := uint64(math.MaxUint64), 0; still < 3; still++ {
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
		if runtime.ReadMemStats(&m); m.HeapAlloc+1024 < least {
			least, still = m.HeapAlloc, 0
		}
	}
	return float64(m.HeapAlloc)
}

func duration(ns float64) string {
	for _, unit := range []string{"ns", "µs", "ms"} {
		if ns < 999.5 {
			return fmt.Sprintf("%.3g %s", ns, unit)
		}
		ns /= 1000
	}
	return fmt.Sprintf("%.3g s", ns)
}

// times writes a ratio.
func times(ratio float64) string {
	switch {
	case ratio < 9.995:
		return fmt.Sprintf("%.2f×", ratio)
	case ratio < 99.95:
		return fmt.Sprintf("%.1f×", ratio)
	}
	return number(int(ratio+0.5)) + "×"
}

// beside writes a time, and its ratio to another.
func beside(ns, other float64) string {
	if ns == other {
		return duration(ns)
	}
	return fmt.Sprintf("%s (%s)", duration(ns), times(ns/other))
}

// allocations writes how many there are for each of the ops operations in pass.
func allocations(ops int, pass func()) string {
	n := testing.AllocsPerRun(1, pass) / float64(ops)
	if n >= 10 {
		return number(int(n + 0.5))
	}
	return fmt.Sprintf("%.2g", n)
}

// number writes n with commas between its thousands.
func number(n int) string {
	if n < 0 {
		return "-" + number(-n)
	}
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func header(cells ...string) {
	fmt.Println()
	row(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
