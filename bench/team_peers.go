package main

import (
	"fmt"
	"slices"

	"github.com/casbin/casbin/v3"
	"github.com/casbin/casbin/v3/model"
	"github.com/cedar-policy/cedar-go"
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

type teamEngine struct {
	name    string
	allowed func(*teamRequest) bool
}

// teamEngines builds every engine for w, chatperm first, and checks that they agree.
func teamEngines(w teamWorkload, requests []teamRequest) ([]teamEngine, error) {
	h := w.holders()
	tuned, cached := casbinWithDomains(h)
	all := []teamEngine{
		{"chatperm", inTeam(chatperm.New(w.policy()))}, {"Maps of answers worked out beforehand", peer(h.holds).inTeams()},
		{"Casbin with domains, cached", cached.inTeams()}, {"cedar-go", cedarWithTeams(h).inTeams()},
		{"Casbin with domains", tuned.inTeams()}, {"OPA", opaWithTeams(h).inTeams()},
	}
	for _, e := range all[1:] {
		for _, r := range requests {
			if want := all[0].allowed(&r); e.allowed(&r) != want {
				return nil, fmt.Errorf("chatperm says %t and %s does not, to %+v", want, e.name, r)
			}
		}
	}
	return all, nil
}

func (holds peer) inTeams() func(*teamRequest) bool {
	h := theHost()
	return func(r *teamRequest) bool {
		return h.allowed(&r.request, func(q question) bool {
			if q.team = r.message.Channel.Team; q.inTeam {
				q.extra = r.extra[:]
			}
			return holds(q)
		})
	}
}

func (h holders) holds(q question) bool {
	places, mine := q.places(), q.roles(make([]role.Name, 0, 5))
	return slices.ContainsFunc(h.of(q.actionCase(), places[:]), func(name role.Name) bool { return slices.Contains(mine, name) })
}

// As in casbinModel, all is links. The domains of g are the types, those of g2 a
// team's types, and those of g3 a team's channels. A link in g2 or g3 flips the answer.
// Only the first extra role is ever the operator's, so the other two do without g.
const casbinDomains = `
[request_definition]
r = m, u, a, b, c, t, d, e, x
[policy_definition]
p = unused
[role_definition]
g = _, _, _
g2 = _, _, _
g3 = _, _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.m != '' && (g(r.m,r.x,r.t) != g2(r.m,r.x,r.d)) != g3(r.m,r.x,r.e) || (g(r.u,r.x,r.t) != g2(r.u,r.x,r.d)) != g3(r.u,r.x,r.e) || ` +
	`r.a != '' && ((g(r.a,r.x,r.t) != g2(r.a,r.x,r.d)) != g3(r.a,r.x,r.e) || g2(r.b,r.x,r.d) != g3(r.b,r.x,r.e) || g2(r.c,r.x,r.d) != g3(r.c,r.x,r.e))
`

func casbinWithDomains(h holders) (tuned, cached peer) {
	names, links := caseNames(), map[string][][]string{}
	for at, cases := range h {
		kind, domain := "g3", at.String()
		if at.team == "" {
			kind, domain = "g", at.typ
		} else if at.id == "" {
			kind = "g2"
		}
		for c, roles := range cases {
			wider := h.wider(c, at)
			for _, name := range slices.Concat(roles, wider) {
				if slices.Contains(roles, name) != slices.Contains(wider, name) {
					links[kind] = append(links[kind], []string{string(name), names[c], domain})
				}
			}
		}
	}
	e := must(casbin.NewCachedEnforcer(must(model.NewModelFromString(casbinDomains))))
	for kind, list := range links {
		must(e.AddNamedGroupingPolicies(kind, list))
	}
	through := func(enforce func(...any) (bool, error)) peer {
		return func(q question) bool {
			var extra [3]role.Name
			copy(extra[:], q.extra)
			at := q.places()
			return must(enforce(string(q.channelRole), string(q.userRole), string(extra[0]), string(extra[1]), string(extra[2]),
				q.typ, at[1].String(), at[0].String(), names[q.actionCase()]))
		}
	}
	return through(e.Enforcer.Enforce), through(e.Enforce)
}

// Each place is an entity, with a tag for each case. So one test covers all five roles.
const cedarTeams = `permit (principal, action, resource) when {
	(if resource.hasTag(context.case) then resource.getTag(context.case)
	else if context.team.hasTag(context.case) then context.team.getTag(context.case)
	else context.type.getTag(context.case)).containsAny(context.roles)
};`

func cedarWithTeams(h holders) peer {
	policies, names, entities := must(cedar.NewPolicySetFromBytes("teams.cedar", []byte(cedarTeams))), caseNames(), cedar.EntityMap{}
	uid := func(at place) cedar.EntityUID {
		if at.team == "" {
			return cedar.NewEntityUID("Type", cedar.String(at.typ))
		}
		return cedar.NewEntityUID("Place", cedar.String(at.String()))
	}
	set := func(roles []role.Name) cedar.Set {
		values := make([]cedar.Value, len(roles))
		for i, name := range roles {
			values[i] = cedar.String(name)
		}
		return cedar.NewSet(values...)
	}
	for at, cases := range h {
		tags := cedar.RecordMap{}
		for c, roles := range cases {
			tags[cedar.String(names[c])] = set(roles)
		}
		entities[uid(at)] = cedar.Entity{UID: uid(at), Tags: cedar.NewRecord(tags)}
	}
	return func(q question) bool {
		at := q.places()
		return cedarAllows(policies, entities, q, uid(at[0]), cedar.RecordMap{
			"case": cedar.String(names[q.actionCase()]), "roles": set(q.roles(make([]role.Name, 0, 5))), "team": uid(at[1]), "type": uid(at[2]),
		})
	}
}

const regoTeams = `package chat

default allow := false

allow if holders[input.roles[_]]

holders := h if {
	h := data.places[input.channel][input.case]
} else := h if {
	h := data.places[input.team][input.case]
} else := data.places[input.type][input.case]
`

func opaWithTeams(h holders) peer {
	names, places := caseNames(), map[string]any{}
	for at, cases := range h {
		byCase := map[string]any{}
		for c, roles := range cases {
			set := map[string]any{}
			for _, name := range roles {
				set[string(name)] = true
			}
			byCase[names[c]] = set
		}
		places[at.String()] = byCase
	}
	allows := prepareOPA(regoTeams, map[string]any{"places": places})
	return func(q question) bool {
		var roles []*ast.Term
		for _, name := range q.roles(make([]role.Name, 0, 5)) {
			roles = append(roles, ast.StringTerm(string(name)))
		}
		at := q.places()
		return allows(ast.NewObject(regoItem("channel", at[0].String()), regoItem("team", at[1].String()), regoItem("type", at[2].String()),
			regoItem("case", names[q.actionCase()]), ast.Item(ast.StringTerm("roles"), ast.ArrayTerm(roles...))))
	}
}
