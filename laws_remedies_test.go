package chatperm_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

func hinted(d Decision, words string) bool {
	return slices.ContainsFunc(d.Hints, func(hint string) bool { return strings.Contains(hint, words) })
}

// as returns the request once its subject has been given the role.
func (f parts) as(name role.Name) parts {
	u := *f.user
	switch {
	case isTeamRole(name):
		f.extra = map[string][]role.Name{f.team: append(slices.Clone(f.extra[f.team]), name)}
	case f.channel != nil && !isUserRole(name):
		m := f.channel.Member(u, name)
		f.member = &m
	default:
		u.Role, u.TeamRoles, f.user = name, nil, &u
	}
	return f
}

// giving returns the changes after which the role holds the permissions at a place.
func (at place) giving(name role.Name, ids []permission.ID) []Change {
	changes := []Change{Grant(at.scope(), name, ids...)}
	if inTeam := keep(ids, func(id permission.ID) bool { return !strings.HasSuffix(string(id), "-any-team") }); at.team != "" && at.channel == nil && len(inTeam) > 0 {
		changes = append(changes, Inherit(at.scope().In(at.team), name, inTeam...))
	}
	return changes
}

// Whatever a denial says would help, the model tries.
func TestRemediesWork(t *testing.T) {
	seen := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := drawTwins(t)
		for _, r := range policytest.Requests(t, w.p, 60) {
			d, f := w.p.Explain(r.Subject, r.Action, r.Resource), partsOf(r)
			check := func(remedy string, worked bool) {
				if seen[remedy]++; !worked {
					t.Fatalf("%s: the remedy is wrong in %s\n%s", remedy, asJSON(d), show(r))
				}
			}
			for _, name := range d.AllowedRoles {
				check(map[bool]string{true: "a team's role", false: "a role"}[isTeamRole(name)], allows(w.m.decideParts(f.as(name), r.Action)))
			}
			if hinted(d, "would give it back") {
				after := w.m.with([]Change{Inherit(d.Scope, d.Role, d.Permission)})
				check("removing a modifier", after.holds(f.place, d.Role, d.Permission, true) || slices.Contains(w.m.written(d.Scope)[d.Role], d.Modifier[1:]))
			}
			if len(d.Needs) == 0 || f.scope().Validate() != nil {
				continue
			}
			if known := keep(f.roles(), func(name role.Name) bool { return w.m.roles[name] }); len(known) > 0 {
				reason := w.m.with(f.giving(known[0], d.Needs)).decide(r)
				check("grants", allows(reason) == hinted(d, "It would be allowed with") && oneOf(reason, ReasonGranted, ReasonRestricted, ReasonOutranked))
			}
		}
	})
	wantOften(t, seen, 4, 5)
}
