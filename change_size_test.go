package chatperm_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func channelIDs() (ids []permission.ID) {
	for _, d := range permission.Builtin().Actions() {
		if d.Level == permission.ChannelLevel {
			ids = append(ids, d.Name.ID(permission.Plain))
		}
	}
	return ids
}

// A batch keeps large sets of modifiers decoded, which no other generator reaches.
func TestABatchOnLargeScopesEqualsItsChangesOneByOne(t *testing.T) {
	ids, scopes := channelIDs(), []scope.Scope{general.Scope(), messaging.In("red"), general.Scope().In("red"), scope.Channel("forum", "a").In("red")}
	start := must(t, DefaultPolicy(), CreateChannelType("forum"), SetTeamRole("red", "team/a", 1), SetTeamRole("red", "team/b", 1))
	for _, s := range scopes {
		start = must(t, start, Grant(s, role.User, ids...))
	}
	rapid.Check(t, func(t *rapid.T) {
		var batch []Change
		want := start
		for range 12 {
			s, id := rapid.SampledFrom(scopes).Draw(t, "scope"), rapid.SampledFrom(ids[:3]).Draw(t, "id")
			name := rapid.SampledFrom([]role.Name{"team/a", "team/b", role.User, "extra"}).Draw(t, "role")
			c := rapid.SampledFrom([]Change{
				Grant(s, name, id), Revoke(s, name, id), Inherit(s, name, id), Grant(s, name, ids...), DeleteTeamRole("red", name), SetTeamRole("red", name, 2),
				SetModifiers(s, grant.Modifiers{name: {grant.Add(id)}}), ResetGrants(s), CreateRole(name), DeleteRole(name), DeleteChannelType("forum"), DeleteTeam("red"),
			}).Draw(t, "change")
			next, err := want.With(c)
			if _, inBatch := start.With(append(slices.Clone(batch), c)...); (err == nil) != (inBatch == nil) {
				t.Fatalf("%v alone: %v; after %v: %v", c, err, batch, inBatch)
			}
			if err == nil {
				want, batch = next, append(batch, c)
			}
		}
		got, _ := start.With(batch...)
		if diff := cmp.Diff(asJSON(slices.Collect(want.Changes())), asJSON(slices.Collect(got.Changes()))); diff != "" {
			t.Fatalf("%v:\n%s", batch, diff)
		}
	})
}

func TestManyEditsOfALargeScopeDecodeItOnce(t *testing.T) {
	p, in, ids := DefaultPolicy(), messaging.In("red"), channelIDs()
	var roles, edits []Change
	for i := range MaxTeamRoles {
		name := role.OfTeam(fmt.Sprint(i))
		roles = append(roles, SetTeamRole("red", name, 0), Grant(in, name, ids...))
		edits = append(edits, Revoke(in, name, ids[0]), SetTeamRole("red", name, 1))
	}
	p = must(t, p, roles...)
	one := testing.AllocsPerRun(1, func() { must(t, p, edits[0]) })
	if all := testing.AllocsPerRun(1, func() { must(t, p, edits...) }); all > 5*one {
		t.Errorf("%d edits take %v allocations, and one takes %v", len(edits), all, one)
	}
}

func TestNonsenseIsRefusedAfterAHundredProblems(t *testing.T) {
	var facts []restriction.Fact
	var misspelt []role.Name
	for i := range 5000 {
		facts, misspelt = append(facts, restriction.Fact(fmt.Sprint("fact", i))), append(misspelt, role.Name("admin"+string(rune(0x4e00+i))))
	}
	test := func(s Subject) []Change {
		return []Change{SetTests(Test{Request: Request{s, permission.ReadChannel, general}})}
	}
	p := DefaultPolicy()
	for name, changes := range map[string][]Change{
		"changes":        make([]Change, 5000),
		"IDs":            {Grant(messaging, role.User, slices.Repeat([]permission.ID{"nonsense"}, 5000)...)},
		"a test's facts": test(Given(bond, facts...)),
		"a test's roles": test(WithRoles(bond, misspelt...)),
	} {
		_, err := p.With(changes...)
		if problems := problemsOf(t, err); len(problems) != 101 || problems[100].Code != CodeLimit {
			t.Errorf("%s: %d problems", name, len(problems))
		}
	}
}
