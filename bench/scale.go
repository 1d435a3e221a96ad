package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// benchScale times what must cost as much as the change, and not the policy.
func benchScale() {
	header("After one channel's change", "At 1,000 channels", "At 1,000,000", "Ratio")
	compare := func(name string, small, large *chatperm.Policy, prepare func(p *chatperm.Policy, edit chatperm.Change) func()) {
		// Each round is on another channel, since they lie at different depths.
		round := func(p *chatperm.Policy) func() float64 {
			n := 0
			return func() float64 {
				n++
				return perOp(1, prepare(p, chatperm.Revoke(scope.Channel("messaging", fmt.Sprint("edited-", n)), role.ChannelMember, "create-message")))()
			}
		}
		t := medians(7, round(small), round(large))
		row(name, duration(t[0]), duration(t[1]), times(t[1]/t[0]))
	}

	small, large := newWorkload(1000, 0).policy(), newWorkload(1_000_000, 0).policy()
	compare("`Applied.Scopes`", small, large, func(p *chatperm.Policy, edit chatperm.Change) func() {
		applied := chatperm.Applied{Old: p, New: must(p.With(edit))}
		return func() { expect(len(slices.Collect(applied.Scopes())) == 1) }
	})
	compare("`audit.Diff`", small, large, func(p *chatperm.Policy, edit chatperm.Change) func() {
		next := must(p.With(edit))
		return func() { expect(len(audit.Diff(p, next)) == 1) }
	})
	compare("The dashboard's review", small, large, reviewer)

	// No other channel of the workload modifies this action.
	var changes []chatperm.Change
	for i := range 1000 {
		changes = append(changes, chatperm.Revoke(scope.Channel("messaging", fmt.Sprint("hidden-", i)), role.ChannelMember, "read-channel-members"))
	}
	small, large = must(newWorkload(99_000, 0).policy().With(changes...)), must(newWorkload(999_000, 0).policy().With(changes...))
	header("The first list after a change", "At 100,000 channels", "At 1,000,000", "Ratio")
	compare("Building a filter for an action that 1,000 channels modify", small, large, func(p *chatperm.Policy, edit chatperm.Change) func() {
		return func() {
			_, args, err := channelsQuery().Channels(must(p.With(edit)), chatperm.User{ID: "u"}, permission.ReadChannelMembers)
			expect(err == nil && strings.Contains(fmt.Sprint(args...), "hidden-999"))
		}
	})
}

func expect(ok bool) {
	if !ok {
		panic("a wrong result")
	}
}
