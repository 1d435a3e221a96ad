package dbtest

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A small world, in which all four layers and all kinds of role meet on the same rows.
var (
	teams       = []string{"red", "other", "a/b:c%", ".app"}
	types       = []string{"messaging", "livestream"}
	ids         = []string{"a", "b", "c"}
	ownRoles    = []role.Name{role.OfTeam("dj"), role.OfTeam("host")}
	sharedRoles = []role.Name{role.User, role.User, role.ChannelMember, role.Guest, "agent"}
)

func pick[T any](t *rapid.T, values []T) T { return policytest.Pick(t, values...) }

func some[T any](t *rapid.T, values []T) (chosen []T) {
	for _, v := range values {
		if policytest.Pick(t, true, false) {
			chosen = append(chosen, v)
		}
	}
	return chosen
}

// layeredPolicy draws rules that all bear on one action, or on another that it consults.
func layeredPolicy(t *rapid.T, action, consulted permission.Action) *chatperm.Policy {
	changes := []chatperm.Change{chatperm.CreateRole("agent"), chatperm.DefineFact(policytest.Facts[0], "")}
	for _, team := range teams {
		for _, name := range rapid.Permutation(ownRoles).Draw(t, "order") {
			changes = append(changes, chatperm.SetTeamRole(team, name, 10))
		}
	}
	for range policytest.Pick(t, 0, 5, 20, 60) {
		s, name, form := scope.ChannelType(pick(t, types)), pick(t, sharedRoles), policytest.Pick(t, permission.Plain, permission.Plain, permission.Owner)
		if policytest.Pick(t, true, true, true, false) {
			s = scope.Channel(s.Type(), pick(t, ids))
		}
		switch {
		case policytest.Pick(t, true, true, false):
			s, name = s.In(pick(t, teams)), policytest.Pick(t, name, pick(t, ownRoles))
		case policytest.Rarely(t):
			form = permission.AnyTeam
		case s.IsChannelType():
			name = policytest.Pick(t, name, role.Admin) // which moves the ceiling
		}
		modify := policytest.Pick(t, chatperm.Grant, chatperm.Revoke)
		changes = append(changes, modify(s, name, policytest.Pick(t, action, action, action, consulted).ID(form)))
	}
	// Channels that the operator modifies alike share one question, whatever a team does to some of them.
	if typ := pick(t, types); policytest.Pick(t, true, false) {
		mods := grant.Modifiers{pick(t, sharedRoles[:3]): {policytest.Pick(t, grant.Add, grant.Revoke)(action.ID(permission.Plain))}}
		for _, id := range ids {
			changes = append(changes, chatperm.SetModifiers(scope.Channel(typ, id), mods))
		}
		for _, team := range teams {
			modify := policytest.Pick(t, chatperm.Grant, chatperm.Revoke)
			changes = append(changes, modify(scope.Channel(typ, pick(t, ids)).In(team), pick(t, sharedRoles[:3]), action.ID(permission.Plain)))
		}
	}
	for _, name := range some(t, []string{"r1", "r2"}) {
		rule := restriction.Rule{Name: name, All: true, Only: []role.Name{pick(t, sharedRoles[:3])}, Except: some(t, sharedRoles[3:]), When: some(t, policytest.Facts[:1])}
		if policytest.Pick(t, true, false) {
			rule.Only, rule.Except = []role.Name{pick(t, sharedRoles[3:])}, nil
		}
		rule.Spare = some(t, []permission.Action{policytest.Pick(t, action, consulted)})
		changes = append(changes, chatperm.SetRestriction(rule))
	}
	p := chatperm.DefaultPolicy()
	for _, c := range changes {
		if next, err := p.With(c); err == nil { // It refuses to revoke what is not granted.
			p = next
		}
	}
	return p
}

func userWithRoles(t *rapid.T) chatperm.Subject {
	u := chatperm.User{ID: "u", Teams: some(t, teams), Role: policytest.Pick(t, role.User, role.User, role.Guest, role.GlobalModerator)}
	if policytest.Rarely(t) {
		u.TeamRoles = map[string]role.Name{pick(t, teams): policytest.Pick(t, role.Guest, "agent", ownRoles[0])}
	}
	var s chatperm.Subject = u
	if policytest.Pick(t, false, false, true) { // teams that only the user's roles tell apart
		for _, team := range teams {
			s = chatperm.WithTeamRoles(s, team, policytest.Pick(t, role.Admin, role.Guest, "agent"))
		}
		return s
	}
	for range policytest.Pick(t, 0, 2, 5) {
		if s = chatperm.WithTeamRoles(s, pick(t, teams), pick(t, ownRoles), policytest.Pick(t, "nobody", "nobody", pick(t, sharedRoles))); policytest.Rarely(t) {
			s = chatperm.WithRoles(s, pick(t, sharedRoles), pick(t, ownRoles))
		}
	}
	return s
}

func TestTheDatabaseAgreesInTeams(t *testing.T) {
	var rows []row
	for _, team := range append([]string{"", "without rules"}, teams...) {
		for _, typ := range types {
			for _, id := range append([]string{"unmodified"}, ids...) {
				c := chatperm.Channel{Type: typ, ID: id, Team: team}
				created, closed := c, c
				created.CreatedBy, closed.Frozen, closed.Disabled = "u", true, id == "a"
				rows = append(rows, row{Channel: c}, row{Channel: c, member: new(role.Name), facts: [3]bool{true}}, row{Channel: created}, row{Channel: closed, member: new(role.Name)})
			}
		}
	}
	onEach(t, func(t *testing.T, db database) {
		db.fill(t, rows...)
		db.Facts = map[restriction.Fact]string{policytest.Facts[0]: "f0"}
		allowed, asked := 0, 0
		rapid.Check(t, func(t *rapid.T) {
			actions := policytest.Pick(t, [2]permission.Action{"ReadChannel", "ReadDisabledChannel"}, [2]permission.Action{"CreateMessage", "UseFrozenChannel"})
			p := layeredPolicy(t, actions[0], actions[1])
			for range 2 {
				allowed, asked = allowed+db.expect(t, rows, p, userWithRoles(t), actions[0]), asked+len(rows)
			}
		})
		if allowed < asked/10 {
			t.Errorf("only %d of %d rows were allowed", allowed, asked)
		}
	})
}

func TestOnlyTheUsersTeamsGoIntoAQuery(t *testing.T) {
	rulesOf := func(team string) []chatperm.Change {
		return []chatperm.Change{
			chatperm.SetTeamRole(team, ownRoles[0], 0),
			chatperm.Grant(scope.ChannelType("messaging").In(team), ownRoles[0], "read-channel"),
			chatperm.Revoke(show("hidden-by-"+team).Scope().In(team), role.User, "read-channel"),
		}
	}
	alone, among := with(t, rulesOf("red")...), with(t, append(rulesOf("red"), rulesOf("blue")...)...)
	onEach(t, func(t *testing.T, db database) {
		for _, name := range []role.Name{role.User, role.GlobalAdmin} {
			s := chatperm.WithTeamRoles(chatperm.User{ID: "u", Role: name, Teams: []string{"red"}}, "blue", ownRoles[0])
			want, got := fmt.Sprint(db.Channels(alone, s, permission.ReadChannel)), fmt.Sprint(db.Channels(among, s, permission.ReadChannel))
			if got != want || strings.Contains(got, "blue") || strings.Contains(got, "hidden-by-red") != (name == role.User) {
				t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
			}
		}
	})
}

func TestAUserInManyTeamsWithRules(t *testing.T) {
	const n = 250
	u := chatperm.User{ID: "u"}
	var (
		same, different []chatperm.Change
		rows            []row
	)
	for i := range n {
		team := fmt.Sprint(i)
		hideIn := func(id string) chatperm.Change {
			return chatperm.Revoke(show(id).Scope().In(team), role.User, "read-channel")
		}
		u.Teams, same, different = append(u.Teams, team), append(same, hideIn("0")), append(different, hideIn(team))
		if i%50 == 0 {
			rows = append(rows, row{Channel: chatperm.Channel{Type: "livestream", ID: "0", Team: team}}, row{Channel: chatperm.Channel{Type: "livestream", ID: team, Team: team}})
		}
	}
	onEach(t, func(t *testing.T, db database) {
		db.fill(t, rows...)
		if got := db.expect(t, rows, with(t, different...), u, permission.ReadChannel); got != 4 {
			t.Errorf("%d rows are allowed", got)
		}
		many, _, err := db.Channels(with(t, same...), u, permission.ReadChannel)
		check(t, err)
		if one, _, _ := db.Channels(with(t, same...), chatperm.User{ID: "u", Teams: u.Teams[1:2]}, permission.ReadChannel); many != one {
			t.Errorf("teams with the same rules do not share a condition: %.2000s", many)
		}
	})
}
