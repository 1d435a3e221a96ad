package main

import (
	"fmt"

	"github.com/chatperm/chatperm"
	p "github.com/chatperm/chatperm/permission"
)

func timeEngines(rounds int, all []engine, requests []request) []float64 {
	var runs []func() float64
	for _, e := range all {
		runs = append(runs, perOp(len(requests), passOver(e.allowed, requests)))
	}
	return medians(rounds, runs...)
}

func benchChecks() {
	var names []string
	cells := map[string][]string{}
	for _, size := range []int{0, 1000, 100_000, 1_000_000} {
		w := newWorkload(size, numRequests)
		all := must(engines(w))
		t := timeEngines(15, all, w.requests)
		for i, e := range all {
			if size == 0 {
				names, cells[e.name] = append(names, e.name), []string{e.name, allocations(numRequests, passOver(e.allowed, w.requests))}
			}
			cells[e.name] = append(cells[e.name], beside(t[i], t[0]))
		}
		fmt.Printf("%d channels: %d of %d requests allowed\n", size, countAllowed(all[0].allowed, w.requests), numRequests)
	}
	header("Engine", "Allocations", "0 channels", "1,000", "100,000", "1,000,000")
	for _, name := range names {
		row(append(cells[name], "")[:6]...) // the policy languages stop at peerLimit
	}
}

// benchYardsticks times what the main table leaves out.
func benchYardsticks() {
	header("For scale", "Time")
	w, h := newWorkload(100_000, numRequests), theHost()
	policy := w.policy()
	t := timeEngines(15, []engine{
		{allowed: func(r *request) bool { return h[r.action] != nil }},
		{allowed: func(r *request) bool { return policy.Explain(r.subject(), r.action, r.resource()).Allowed }},
	}, w.requests)
	row(fmt.Sprintf("One look-up in a Go map of the %d actions", len(p.Builtin().Actions())), duration(t[0]))
	row("`Explain`", duration(t[1]))

	w = newWorkload(1_000_000, 1_000_000)
	all := []engine{{"chatperm", byValue(chatperm.New(w.policy()))}, {"nested maps", newMaps(w).allowed}}
	check(agree(all, w.requests))
	t = timeEngines(5, all, w.requests)
	row("A check at 1,000,000 channels, when no request repeats", duration(t[0]))
	row("The same in nested maps", beside(t[1], t[0]))
}
