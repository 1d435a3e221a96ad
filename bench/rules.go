package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/chatperm/chatperm"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// restrictions are eight common ones, over eight facts. Each has at most one of everything.
func restrictions() (facts []restriction.Fact, rules []restriction.Rule) {
	facts = []restriction.Fact{"timed_out", "invited", "verified", "recent", "read_only", "no_reactions", "no_uploads", "blocked"}
	one := func(i int) []restriction.Fact { return facts[i : i+1] }
	staff := []role.Name{role.ChannelModerator}
	return facts, []restriction.Rule{
		{Name: "timeout", Writes: true, When: one(0)},
		{Name: "invitation", Writes: true, When: one(1), Except: []role.Name{role.Admin}},
		{Name: "links", Actions: []p.Action{p.AddLinks}, Unless: one(2), Except: staff},
		{Name: "edit-window", Actions: []p.Action{p.UpdateMessage}, Unless: one(3), Except: staff},
		{Name: "read-only", Actions: []p.Action{p.CreateMessage}, When: one(4), Except: staff},
		{Name: "reactions", Actions: []p.Action{p.CreateReaction}, When: one(5)},
		{Name: "uploads", Actions: []p.Action{p.UploadAttachment}, When: one(6)},
		{Name: "block", Actions: []p.Action{p.CreateMessage}, When: one(7)},
	}
}

// A ruled request has three facts.
type ruled struct {
	request
	facts [3]restriction.Fact
}

// A targeted request has someone to act on.
type targeted struct {
	request
	who chatperm.Member
}

func newTargeted(w *workload) (requests []targeted) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, plain := range w.requests {
		requests = append(requests, targeted{plain, randomRequest(r, plain.message.Channel.Scope()).member})
	}
	return requests
}

func newRuled(w *workload) (requests []ruled, az *chatperm.Authorizer) {
	r := rand.New(rand.NewPCG(3, 4))
	facts, rules := restrictions()
	var changes []chatperm.Change
	for _, f := range facts {
		changes = append(changes, chatperm.DefineFact(f, ""))
	}
	for _, rule := range rules {
		changes = append(changes, chatperm.SetRestriction(rule))
	}
	for _, plain := range w.requests {
		q := ruled{request: plain}
		for n, i := range r.Perm(len(facts))[:3] {
			q.facts[n] = facts[i] // constants, as a host's are
		}
		requests = append(requests, q)
	}
	return requests, chatperm.New(must(w.policy().With(changes...)))
}

//go:noinline
func withFacts(az *chatperm.Authorizer) func(*ruled) bool {
	return func(r *ruled) bool {
		switch {
		case r.isMember && r.onMessage:
			return az.Allowed(chatperm.Given(r.member, r.facts[:]...), r.action, r.message)
		case r.isMember:
			return az.Allowed(chatperm.Given(r.member, r.facts[:]...), r.action, r.message.Channel)
		case r.onMessage:
			return az.Allowed(chatperm.Given(r.member.User, r.facts[:]...), r.action, r.message)
		}
		return az.Allowed(chatperm.Given(r.member.User, r.facts[:]...), r.action, r.message.Channel)
	}
}

//go:noinline
func onTarget(az *chatperm.Authorizer) func(*targeted) bool {
	return func(r *targeted) bool {
		if r.isMember {
			return az.Allowed(r.member, r.action, chatperm.Target{Channel: r.message.Channel, Who: r.who})
		}
		return az.Allowed(r.member.User, r.action, chatperm.Target{Channel: r.message.Channel, Who: r.who})
	}
}

// ruledPeers returns cedar-go and Casbin with the same restrictions, and checks that they agree with az.
func ruledPeers(w *workload, requests []ruled, az *chatperm.Authorizer) (peers []func(*ruled) bool, err error) {
	_, rules := restrictions()
	h := theHost()
	tuned, _ := newCasbin(w)
	for i, holds := range []peer{newCedar(w, rules), withCasbinDenials(tuned, rules)} {
		peers = append(peers, func(r *ruled) bool {
			return h.allowed(&r.request, func(q question) bool {
				q.facts = r.facts[:]
				return holds(q)
			})
		})
		for _, r := range requests {
			if peers[i](&r) != withFacts(az)(&r) {
				return nil, fmt.Errorf("peer %d disagrees about %+v", i, r)
			}
		}
	}
	return peers, nil
}

func benchRules() {
	header("Check with restrictions or ranks", "Time", "Allocations", "Compared")
	w := newWorkload(1000, numRequests)
	requests, az := newRuled(w)
	plain := chatperm.New(w.policy())
	single, facts, target, targets := byValue(plain), withFacts(az), onTarget(plain), newTargeted(w)
	passes := []func(){func() { countAllowed(single, w.requests) }, func() { countAllowed(facts, requests) }, func() { countAllowed(target, targets) }}
	for _, allowed := range must(ruledPeers(w, requests, az)) {
		passes = append(passes, func() { countAllowed(allowed, requests) })
	}
	var runs []func() float64
	for _, pass := range passes {
		runs = append(runs, perOp(numRequests, pass))
	}
	t, toPlain := medians(21, runs...), ratios(passes[:3]...)
	compared := func(i int) string {
		return fmt.Sprintf("%.2f× a plain check; %.2f× in short rounds", t[i]/t[0], toPlain[i])
	}
	for i, line := range [][2]string{
		{"A plain check", ""}, {"3 facts given, 8 restrictions", compared(1)}, {"On a target", compared(2)},
		{"The same restrictions in cedar-go", fmt.Sprintf("%.0f× ours", t[3]/t[1])}, {"The same in Casbin", fmt.Sprintf("%.0f× ours", t[4]/t[1])},
	} {
		row(line[0], duration(t[i]), allocations(numRequests, passes[i]), line[1])
	}
}
