package main

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/chatperm/chatperm"
)

// byCheck is like byValue, for Check.
//
//go:noinline
func byCheck(az *chatperm.Authorizer) func(*request) bool {
	ctx := context.Background()
	return func(r *request) bool {
		switch {
		case r.isMember && r.onMessage:
			return az.Check(ctx, r.member, r.action, r.message) == nil
		case r.isMember:
			return az.Check(ctx, r.member, r.action, r.message.Channel) == nil
		case r.onMessage:
			return az.Check(ctx, r.member.User, r.action, r.message) == nil
		}
		return az.Check(ctx, r.member.User, r.action, r.message.Channel) == nil
	}
}

// benchEnforce sets Check beside Allowed. A denial is timed apart, since its error holds an explanation.
func benchEnforce() {
	var events atomic.Int64
	w := newWorkload(1000, numRequests)
	az := chatperm.New(w.policy())
	counting := chatperm.New(az.Policy(), chatperm.OnDecision(func(context.Context, chatperm.Event) { events.Add(1) }))
	calls := []engine{{"`Allowed`", byValue(az)}, {"`Check`", byCheck(az)}, {"`Check`, with an `OnDecision` that counts", byCheck(counting)}}
	check(agree(calls, w.requests))
	expect(events.Load() == numRequests)

	header("Enforcing", "Answer", "Time", "Allocations", "Beside `Allowed`")
	for _, answer := range []string{"allowed", "denied"} {
		requests := slices.DeleteFunc(slices.Clone(w.requests), func(r request) bool { return calls[0].allowed(&r) != (answer == "allowed") })
		var passes []func()
		for _, call := range calls {
			passes = append(passes, passOver(call.allowed, requests))
		}
		t := timeEngines(9, calls, requests)
		toAllowed := []float64{1, t[1] / t[0], t[2] / t[0]}
		if answer == "allowed" {
			toAllowed = ratios(passes...)
		}
		for i, call := range calls {
			row(call.name, answer, duration(t[i]), allocations(len(requests), passes[i]), times(toAllowed[i]))
		}
	}
}
