package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
)

// casbinModel keeps grants (g), additions (g2) and revokes (g3) as role links in
// a domain. Casbin indexes links, whereas it scans policy lines on every request.
func casbinModel() model.Model {
	either := func(perm string) string {
		holds := "(g(R, P, r.typ) || g2(R, P, r.cid)) && !g3(R, P, r.cid)"
		member := strings.NewReplacer("R", "r.crole", "P", perm).Replace(holds)
		user := strings.NewReplacer("R", "r.urole", "P", perm).Replace(holds)
		return fmt.Sprintf("(r.crole != '' && %s || %s)", member, user)
	}
	return must(model.NewModelFromString(fmt.Sprintf(`
[request_definition]
r = urole, crole, typ, cid, perm, owns, inteam
[policy_definition]
p = unused
[role_definition]
g = _, _, _
g2 = _, _, _
g3 = _, _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.inteam == 'true' && (%s || r.owns == 'true' && %s) || %s || r.owns == 'true' && %s
`, either("r.perm"), either("r.perm + '-owner'"), either("r.perm + '-any-team'"), either("r.perm + '-owner-any-team'"))))
}

// newCasbin returns an enforcer without and with its cache of decisions. The
// cache holds every request of the workload, so it never misses.
func newCasbin(w *workload) (tuned, cached func(*request) bool) {
	links := map[string][][]string{}
	for f := range w.facts {
		kind, domain := "g", f.typ
		if f.id != "" {
			kind, domain = map[bool]string{false: "g2", true: "g3"}[f.revokes], f.typ+":"+f.id
		}
		links[kind] = append(links[kind], []string{f.role, string(f.perm.ID), domain})
	}
	e := must(casbin.NewCachedEnforcer(casbinModel()))
	for kind, rules := range links {
		must(e.AddNamedGroupingPolicies(kind, rules))
	}
	h := newHost()
	through := func(enforce func(...any) (bool, error)) func(*request) bool {
		holds := func(q question) bool {
			return must(enforce(string(q.userRole), string(q.channelRole), q.typ, q.typ+":"+q.id, q.action.ids[0],
				strconv.FormatBool(q.owns), strconv.FormatBool(q.inTeam)))
		}
		return func(r *request) bool { return h.allowed(r, holds) }
	}
	return through(e.Enforcer.Enforce), through(e.Enforce)
}
