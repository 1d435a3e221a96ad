package main

import (
	"fmt"

	"github.com/casbin/casbin/v3"
	"github.com/casbin/casbin/v3/model"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Casbin indexes role links, whereas it scans policy lines and the matcher's text
// on every request. So all is links, and the matcher is short: g links a role to
// each case that it may act in, by type. Where a channel's modifiers change the
// answer, g2 has a link, which flips it.
const casbinModel = `
[request_definition]
r = u, m, t, c, x
[policy_definition]
p = unused
[role_definition]
g = _, _, _
g2 = _, _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.m != '' && g(r.m,r.x,r.t) != g2(r.m,r.x,r.c) || g(r.u,r.x,r.t) != g2(r.u,r.x,r.c)
`

func (c actionCase) allowedBy(g grant.Grants, name role.Name) bool {
	for f, id := range c.action.ids {
		if p.Form(f).Covers(c.owns, c.inTeam) && g.Has(name, p.ID(id)) {
			return true
		}
	}
	return false
}

// newCasbin returns an enforcer without and with its cache of decisions. The
// cache holds every request of the workload, so it never misses.
func newCasbin(w *workload) (tuned, cached peer) {
	cases := caseNames()
	differences := func(before, after grant.Grants) (links [][2]string) {
		for name := range after {
			for c, text := range cases {
				if c.allowedBy(before, name) != c.allowedBy(after, name) {
					links = append(links, [2]string{string(name), text})
				}
			}
		}
		return links
	}
	e := must(casbin.NewCachedEnforcer(must(model.NewModelFromString(casbinModel))))
	rules := map[string][][]string{}
	add := func(kind, domain string, links [][2]string) {
		for _, l := range links {
			rules[kind] = append(rules[kind], []string{l[0], l[1], domain})
		}
	}
	for _, typ := range builtin.ChannelTypes() {
		add("g", typ, differences(nil, builtin.Grants(scope.ChannelType(typ))))
	}
	flips := map[string][][2]string{}
	for _, c := range w.channels {
		key := fmt.Sprint(c.scope.Type(), c.mods)
		if _, ok := flips[key]; !ok {
			flips[key] = differences(builtin.Grants(c.scope), c.mods.Over(builtin.Grants(c.scope)))
		}
		add("g2", c.scope.String(), flips[key])
	}
	for kind, list := range rules {
		must(e.AddNamedGroupingPolicies(kind, list))
	}

	through := func(enforce func(...any) (bool, error)) peer {
		return func(q question) bool {
			return must(enforce(string(q.userRole), string(q.channelRole), q.typ, q.typ+":"+q.id, cases[q.actionCase()]))
		}
	}
	return through(e.Enforcer.Enforce), through(e.Enforce)
}

const casbinDenials = `
[request_definition]
r = x, w, u, m, a, b, c
[policy_definition]
p = x, when, unless, except, eft
[policy_effect]
e = !some(where (p.eft == deny))
[matchers]
m = (p.x == r.x || p.x == r.w) && (p.when == '-' || p.when == r.a || p.when == r.b || p.when == r.c) && p.unless != r.a && p.unless != r.b && p.unless != r.c && p.except != r.u && p.except != r.m
`

// withCasbinDenials asks a second enforcer, and only about what the first allows.
func withCasbinDenials(granted peer, rules []restriction.Rule) peer {
	e := must(casbin.NewEnforcer(must(model.NewModelFromString(casbinDenials))))
	for _, r := range rules {
		must(e.AddPolicy(only(r.Actions, "writes"), only(r.When, "-"), only(r.Unless, "-"), only(r.Except, "-"), "deny"))
	}
	return func(q question) bool {
		group := "reads"
		if q.action.stoppedByBan() {
			group = "writes"
		}
		return granted(q) && must(e.Enforce(string(q.action.name), group, string(q.userRole), string(q.channelRole), string(q.facts[0]), string(q.facts[1]), string(q.facts[2])))
	}
}

func only[S ~string](list []S, otherwise string) string {
	if len(list) == 0 {
		return otherwise
	}
	return string(list[0])
}
