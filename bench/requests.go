package main

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/chatperm/chatperm"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// benchRequests times the calls that answer a whole chat request.
func benchRequests() {
	header("Call", "Time", "Allocations", "Compared")
	w := newWorkload(100_000, numRequests)
	policy := w.policy()
	report := func(name string, ns float64, pass func(), compared string) {
		row(name, duration(ns), fmt.Sprint(testing.AllocsPerRun(1, pass)), compared)
	}

	single := byValue(chatperm.New(policy))
	capabilities := func() {
		countAllowed(func(r *request) bool {
			return policy.Capabilities(r.subject(), r.message.Channel) != chatperm.Capabilities{}
		}, w.requests)
	}
	t := medians(15, perOp(numRequests, capabilities), perOp(numRequests, func() { countAllowed(single, w.requests) }))
	report("`Capabilities`", t[0], capabilities, fmt.Sprintf("%.1f single checks", t[0]/t[1]))

	r, where := rand.New(rand.NewPCG(7, 8)), w.channels[0].scope
	channel, members := chatperm.Channel{Type: where.Type(), ID: where.ID(), CreatedBy: "user-00000000"}, make([]chatperm.Member, 10_000)
	for i := range members {
		members[i] = randomRequest(r, where).member
		members[i].User.Teams, members[i].User.TeamRoles = nil, nil // like the channel
	}
	kept := make([]chatperm.Member, 0, len(members))
	filter := func() { kept = chatperm.FilterSubjects(policy, kept[:0], members, p.ReadChannel, channel) }
	loop := func() {
		kept = kept[:0]
		for _, m := range members {
			if policy.Allowed(m, p.ReadChannel, channel) {
				kept = append(kept, m)
			}
		}
	}
	t = medians(15, perOp(1, filter), perOp(1, loop))
	report("`FilterSubjects`, 10,000 members", t[0], filter, fmt.Sprintf("%.1f× as fast as the loop", t[1]/t[0]))

	sender := channel.Member(chatperm.User{ID: "m", Role: role.Admin}, role.ChannelMember)
	send := func() {
		for range 1000 {
			check(policy.CheckSend(sender, channel, chatperm.Content{Links: true, MentionsUsers: true}))
		}
	}
	report("`CheckSend`, with a link and a mention", medians(15, perOp(1000, send))[0], send, "")
}
