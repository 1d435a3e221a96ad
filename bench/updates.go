package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func apply(az *chatperm.Authorizer, changes ...chatperm.Change) {
	check(az.Apply(context.Background(), changes...))
}

// channelUpdates returns a function that gives one of w's channels new modifiers.
func channelUpdates(w *workload) func() chatperm.Change {
	r, kinds := rand.New(rand.NewPCG(3, 4)), settings()
	return func() chatperm.Change { return chatperm.SetModifiers(pick(r, w.channels...).scope, pick(r, kinds...)) }
}

func benchUpdates() {
	var runs []func() float64
	for _, size := range []int{1000, 1_000_000} {
		w := newWorkload(size, 0)
		az, next, messaging := chatperm.New(w.policy()), channelUpdates(w), scope.ChannelType("messaging")
		runs = append(runs,
			perOp(1, func() { apply(az, next()) }),
			perOp(2, func() {
				apply(az, chatperm.Grant(messaging, role.Guest, "read-channel"))
				apply(az, chatperm.Revoke(messaging, role.Guest, "read-channel"))
			}),
			perOp(2, func() {
				apply(az, chatperm.CreateRole("agent"))
				apply(az, chatperm.DeleteRole("agent"))
			}))
	}
	t := medians(15, runs...)
	header("Change", "At 1,000 channels", "At 1,000,000", "Ratio")
	for i, name := range []string{"One channel's modifiers", "A type's grants", "Create or delete a role"} {
		row(name, duration(t[i]), duration(t[i+3]), times(t[i+3]/t[i]))
	}
}

func benchBatch() {
	changes := newWorkload(1_000_000, 0).changes()
	batch := func(n int) func() float64 {
		return once(func() { must(chatperm.DefaultPolicy().With(changes[:n]...)) })
	}
	t := medians(5, batch(100_000), batch(1_000_000))
	header("One batch", "100,000 channels", "1,000,000", "Ratio")
	row("`SetModifiers`", duration(t[0]), duration(t[1]), times(t[1]/t[0]))
}

func benchMemory() {
	header("Live heap", "Bytes")
	w := newWorkload(100_000, 0)
	perChannel := func(name string, build func() any) {
		before := liveHeap()
		built := build()
		row(name, fmt.Sprintf("%.0f", (liveHeap()-before)/float64(len(w.channels))))
		runtime.KeepAlive(built)
	}
	perChannel("For each of 100,000 channels, its 21-byte ID included", func() any { return w.policy() })
	perChannel("The same in nested maps, without the ID", func() any { return newMaps(w) })

	az, r, kinds := chatperm.New(w.policy()), rand.New(rand.NewPCG(5, 6)), settings()
	growth := func(name string, step func(scope.Scope)) {
		before := liveHeap()
		for range 1_000_000 {
			step(randomChannel(r))
		}
		row(name, number(int(liveHeap()-before)))
	}
	growth("Growth after asking about 1,000,000 new channel IDs", func(s scope.Scope) {
		az.Allowed(chatperm.User{ID: "u"}, "ReadChannel", chatperm.Channel{Type: s.Type(), ID: s.ID()})
	})
	growth("Growth after 1,000,000 cycles of setting and clearing a new channel", func(s scope.Scope) {
		apply(az, chatperm.SetModifiers(s, pick(r, kinds...)))
		apply(az, chatperm.SetModifiers(s, nil))
	})

	runtime.KeepAlive(az)

	az = chatperm.New(chatperm.DefaultPolicy())
	before := liveHeap()
	apply(az, w.changes()...)
	for _, c := range w.channels {
		apply(az, chatperm.SetModifiers(c.scope, nil))
	}
	row("Left after setting 100,000 channels and clearing them all", number(int(liveHeap()-before)))
	runtime.KeepAlive(az)
	runtime.KeepAlive(w)
}

// benchWriter compares two readers alone with two readers beside a writer.
func benchWriter() {
	w := newWorkload(100_000, numRequests)
	az, next := chatperm.New(w.policy()), channelUpdates(w)
	var rates []float64
	run := func(perSecond float64) func() float64 {
		return func() float64 {
			var (
				checks  atomic.Int64
				readers sync.WaitGroup
				applied float64
			)
			start := time.Now()
			for range 2 {
				readers.Go(func() {
					for allowed := byValue(az); time.Since(start) < time.Second; checks.Add(numRequests) {
						countAllowed(allowed, w.requests)
						runtime.Gosched() // or on two cores the writer would run only when a reader is preempted
					}
				})
			}
			for ; perSecond > 0 && time.Since(start) < time.Second; time.Sleep(time.Millisecond) {
				for ; applied < time.Since(start).Seconds()*perSecond; applied++ {
					apply(az, next())
				}
			}
			readers.Wait()
			if perSecond > 0 {
				rates = append(rates, applied/time.Since(start).Seconds())
			}
			return float64(checks.Load()) / time.Since(start).Seconds()
		}
	}
	t := medians(7, run(0), run(1000))
	header("Two readers at 100,000 channels", "Checks a second", "Kept")
	row("Alone", fmt.Sprintf("%.1f million", t[0]/1e6), "")
	row(fmt.Sprintf("Beside %.0f changes a second", quantile(rates, 0.5)), fmt.Sprintf("%.1f million", t[1]/1e6), fmt.Sprintf("%.0f%%", 100*t[1]/t[0]))
}
