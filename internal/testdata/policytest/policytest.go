// Package policytest draws random changes, policies and requests for property
// tests. Its names come from a small world, so that they meet often.
//
// It lives under testdata to keep rapid out of the module's own packages.
package policytest

import (
	"flag"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Main runs a package's tests with a fixed seed, unless -rapid.seed gives another.
func Main(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// The world. Repeats weight the draws.
var (
	CustomRoles = []role.Name{"agent", `<b> "é"`}
	Types       = []string{"messaging", "messaging", "messaging", "livestream", "news", "lİvestream"}
	ChannelIDs  = []string{"a", "a", "a", "b", "c:d", "👩\u200d💻"}
	Facts       = []restriction.Fact{"muted", "recent", "is-verified_by-a-long-name"}
	RuleNames   = []string{"r1", "r2", "r3"}
	Roles       = append(append(builtin.Roles(), role.User, role.User, role.ChannelMember, role.ChannelMember), CustomRoles...)

	ChannelActions = []permission.Action{
		permission.ReadChannel, permission.CreateMessage, permission.DeleteMessage, permission.UpdateMessage, permission.CreateReply,
		permission.UseFrozenChannel, permission.UseFrozenChannel, permission.ReadDisabledChannel, permission.AddLinks, permission.BanUser, permission.UpdateChannelMembers,
		permission.RemoveOwnChannelMembership, permission.CreateChannel, permission.DeleteReaction, permission.SkipChannelCooldown, Huddle,
	}
	AppActions = []permission.Action{permission.BanUser, permission.UpdateUser, permission.SearchUser, permission.ClosePoll, Huddle}
)

// Huddle is the world's custom action.
const Huddle permission.Action = "StartHuddle"

// Pick draws one of the values.
func Pick[T any](t *rapid.T, values ...T) T {
	// rapid favours small numbers, which would starve the end of a list.
	n := rapid.Uint32().Draw(t, "pick")
	return values[int(n*2654435761>>12)%len(values)]
}

// Rarely is true about one time in eight.
func Rarely(t *rapid.T) bool { return Pick(t, false, false, false, false, false, false, false, true) }

// veryRarely is true about one time in sixty-four.
func veryRarely(t *rapid.T) bool {
	first := Rarely(t)
	return first && Rarely(t)
}

func some[T any](t *rapid.T, most int, draw func() T) []T {
	out := make([]T, rapid.IntRange(0, most).Draw(t, "n"))
	for i := range out {
		out[i] = draw()
	}
	return out
}

// ID draws a permission for a scope.
func ID(t *rapid.T, s scope.Scope) permission.ID {
	actions := ChannelActions
	if s.IsApp() {
		actions = AppActions
	}
	return Pick(t, actions...).ID(Pick(t, permission.Plain, permission.Plain, permission.Owner, permission.AnyTeam, permission.OwnerAnyTeam))
}

// ChannelScope draws the scope of one channel.
func ChannelScope(t *rapid.T) scope.Scope {
	return scope.Channel(Pick(t, Types...), Pick(t, ChannelIDs...))
}

// Scope draws a scope of any sort.
func Scope(t *rapid.T) scope.Scope {
	channel := ChannelScope(t)
	return Pick(t, channel, channel, channel.Base(), channel.Base(), scope.App())
}

// Modifiers draws a channel's modifiers.
func Modifiers(t *rapid.T) grant.Modifiers {
	mods := grant.Modifiers{}
	for _, name := range some(t, 3, func() role.Name { return Pick(t, Roles...) }) {
		mods[name] = some(t, 8, func() grant.Modifier { return Pick(t, grant.Add, grant.Revoke)(ID(t, scope.Scope{})) })
	}
	return mods
}

// Change draws a change, which a given policy may well refuse.
func Change(t *rapid.T) chatperm.Change {
	s, name := Scope(t), Pick(t, Roles...)
	ids := some(t, 4, func() permission.ID { return ID(t, s) })
	switch Pick(t, 0, 0, 1, 1, 2, 3, 3, 3, 4, 4, 5, 5, 5, 6) {
	case 0:
		return chatperm.Grant(s, name, ids...)
	case 1:
		return chatperm.Revoke(s, name, ids...)
	case 2:
		return chatperm.SetGrants(s.Base(), grant.Grants{name: ids})
	case 3:
		return chatperm.SetModifiers(ChannelScope(t), Modifiers(t))
	case 5:
		return Pick(t, chatperm.SetRestriction(Rule(t)), chatperm.SetRestriction(Rule(t)), chatperm.DefineFact(Pick(t, Facts...), Pick(t, "", "é")),
			chatperm.SetRank(name, Pick(t, 0, 20, 40, 50, 60, 100, 101)))
	case 6:
		return Pick(t, chatperm.DeleteRestriction(Pick(t, RuleNames...)), chatperm.DeleteFact(Pick(t, Facts...)), chatperm.DeleteAction(Pick(t, Huddle, Huddle, "AddLinks")),
			chatperm.Inherit(s, name, ids...), chatperm.RevokeEach(s, grant.Grants{name: ids, role.User: ids}), chatperm.CreateChannelType("lİvestream"))
	}
	custom := Pick(t, CustomRoles...)
	return Pick(t,
		chatperm.CreateRole(custom), chatperm.CreateRole(custom), chatperm.DeleteRole(custom), chatperm.DeleteRole(name),
		chatperm.CreateChannelType("news"), chatperm.CreateChannelType("news"), chatperm.DeleteChannelType(Pick(t, "news", "news", "team")),
		chatperm.ResetGrants(s), chatperm.DefineAction(huddle(t)), chatperm.DefineAction(huddle(t)),
		chatperm.Grant(s, name, "close-poll", "add-links"),
	)
}

// Rule draws a restriction.
func Rule(t *rapid.T) restriction.Rule {
	fact := func() restriction.Fact { return Pick(t, Facts...) }
	r := restriction.Rule{Name: Pick(t, RuleNames...), Writes: Rarely(t), When: some(t, 2, fact), Unless: some(t, 1, fact), Message: Pick(t, "", "not now")}
	r.Actions = some(t, 4, func() permission.Action {
		return Pick(t, Pick(t, ChannelActions...), Pick(t, ChannelActions...), permission.ReadChannel, Pick(t, AppActions...))
	})
	r.Except = some(t, 2, func() role.Name { return Pick(t, Roles...) })
	if Pick(t, true, false, false) {
		r.Scopes = some(t, 2, func() scope.Scope { return Scope(t).Base() })
	}
	return r
}

// Start draws a policy to begin from. Most have the world's names already, and
// some grants and modifiers for the rules that the defaults leave idle.
func Start(t *rapid.T) []chatperm.Change {
	if Rarely(t) {
		return nil
	}
	changes := []chatperm.Change{chatperm.CreateRole(CustomRoles[0]), chatperm.Grant(scope.App(), Pick(t, role.ChannelMember, CustomRoles[0]), "ban-user", "update-user", "update-user-role"),
		chatperm.Grant(scope.ChannelType("livestream"), role.ChannelMember, "create-channel-any-team"),
		chatperm.Grant(scope.ChannelType("messaging"), role.ChannelMember, "create-channel-any-team")}
	for _, name := range Facts[:Pick(t, 2, 3, 3)] {
		changes = append(changes, chatperm.DefineFact(name, ""))
	}
	for _, action := range []permission.Action{permission.UseFrozenChannel, permission.UseFrozenChannel, permission.ReadDisabledChannel} {
		s := Pick(t, scope.ChannelType("messaging"), scope.Channel("messaging", "a"))
		changes = append(changes, chatperm.Grant(s, Pick(t, role.User, role.ChannelMember), action.ID(Pick(t, permission.Plain, permission.Owner))))
	}
	return changes
}

func huddle(t *rapid.T) permission.Definition {
	d := Pick(t,
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Channel},
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Message},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.Thread},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.User},
		permission.Definition{Level: permission.AppLevel, OwnerOf: ownership.AppResource})
	d.Name, d.Writes = Huddle, Pick(t, true, false)
	return d
}

// Evolve returns p after those of up to most random changes that it accepts.
func Evolve(t *rapid.T, p *chatperm.Policy, most int) *chatperm.Policy {
	for range Pick(t, most, most, most/2, 1) {
		if next, err := p.With(Change(t)); err == nil {
			p = next
		}
	}
	return p
}

// Policy draws a policy.
func Policy(t *rapid.T) *chatperm.Policy { return PolicyOf(t, 30) }

// PolicyOf draws a policy with up to most changes after its start.
func PolicyOf(t *rapid.T, most int) *chatperm.Policy {
	p, err := chatperm.DefaultPolicy().With(Start(t)...)
	if err != nil {
		t.Fatal(err)
	}
	return Evolve(t, p, most)
}

// WithTests returns p with those of a few random tests that it accepts.
func WithTests(t *rapid.T, p *chatperm.Policy) *chatperm.Policy {
	for range 6 {
		r := Request(t)
		d := p.Explain(r.Subject, r.Action, r.Resource)
		test := chatperm.Test{Request: r, Allowed: d.Allowed, Reason: Pick(t, d.Reason, d.Reason, "")}
		if next, err := p.With(chatperm.SetTests(append(p.Tests(), test)...)); err == nil {
			p = next
		}
	}
	return p
}

// misspell returns name in another letter case, with a space, or with two letters in its middle changed.
func misspell(t *rapid.T, name string) string {
	middle := len(name) / 2
	return Pick(t, strings.ToLower(name), strings.ToUpper(name), name+" ", strings.ToValidUTF8(name[:middle-1]+"XX"+name[middle+1:], ""))
}
