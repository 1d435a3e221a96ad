// Package policytest draws random changes, policies and requests for property
// tests. Its names come from a small world, so that they meet often.
//
// It lives under testdata to keep rapid out of the module's own packages.
package policytest

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// Main runs a package's tests with a fixed seed, unless -rapid.seed gives another.
func Main(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// The world. Repeats weight the draws. Names such as "other", "any" and
// "someone" are those that code makes up for its own questions, and must not
// confuse with a host's. "massaging" has the length and both ends of a built-in
// type, which is all that a quick look-up reads.
var (
	UserIDs     = []string{"u", "u", "u", "u", "u", "v", "other", "someone"}
	Teams       = []string{"red", "red", "red", "red", "red", "blue", "blue", "other", "elsewhere", "a/b:c%", ".app"}
	CustomRoles = []role.Name{"agent", `<b> "é"`}
	Roles       = append(append(builtin.Roles(), role.User, role.User, role.ChannelMember, role.ChannelMember), CustomRoles...)
	TeamRoles   = []role.Name{role.OfTeam("dj"), role.OfTeam("dj"), role.OfTeam("admin"), role.OfTeam(`<b> "é"`)}
	CustomTypes = []string{"news", "massaging", "lİvestream", "any"}
	Types       = append([]string{"messaging", "messaging", "messaging", "messaging", "messaging", "messaging", "livestream", "livestream"}, CustomTypes...)
	ChannelIDs  = []string{"a", "a", "a", "a", "a", "a", "b", `c:\d`, "👩\u200d💻", "any", "n/a", ".app"}
	RuleNames   = []string{"r1", "r2", "r3", "other"}

	// Facts are those that restrictions name. A policy may have 61 idle ones around them.
	Facts = []restriction.Fact{"muted", "recent", "is-verified_by-a-long-name"}

	CustomActions  = []permission.Action{Huddle, Huddle, "Archive", "Zap"}
	ChannelActions = slices.Concat([]permission.Action{
		permission.ReadChannel, permission.CreateMessage, permission.DeleteMessage, permission.UpdateMessage, permission.CreateReply,
		permission.UseFrozenChannel, permission.UseFrozenChannel, permission.ReadDisabledChannel, permission.AddLinks, permission.BanUser, permission.UpdateChannelMembers,
		permission.RemoveOwnChannelMembership, permission.CreateChannel, permission.DeleteReaction, permission.SkipChannelCooldown,
	}, CustomActions[1:])
	AppActions = []permission.Action{permission.BanUser, permission.UpdateUser, permission.UpdateUserRole, permission.SearchUser, permission.ClosePoll, Huddle, "Zap"}
)

// Huddle is the commonest of the world's custom actions.
const Huddle permission.Action = "StartHuddle"

var anyNumber = rapid.Uint64()

// Pick draws one of the values.
func Pick[T any](t *rapid.T, values ...T) T { return values[below(t, len(values))] }

// below draws a number from 0 to n-1, and shrinks towards 0.
func below(t *rapid.T, n int) int {
	// rapid favours small numbers, which would starve the end of a list.
	return int(anyNumber.Draw(t, "pick") * 0x9e3779b97f4a7c15 >> 33 % uint64(n))
}

func oneIn(t *rapid.T, n int) bool { return below(t, n) == n-1 }

// Rarely is true about one time in eight.
func Rarely(t *rapid.T) bool { return oneIn(t, 8) }

// veryRarely is true about one time in sixty-four.
func veryRarely(t *rapid.T) bool { return Rarely(t) && oneIn(t, 8) }

func some[T any](t *rapid.T, most int, draw func() T) []T {
	out := make([]T, below(t, most+1))
	for i := range out {
		out[i] = draw()
	}
	return out
}

func someOf[T any](t *rapid.T, most int, values []T) []T {
	return some(t, most, func() T { return Pick(t, values...) })
}

// pickOr draws one of the values, or returns otherwise if there are none.
func pickOr[T any](t *rapid.T, values []T, otherwise T) T {
	if len(values) == 0 {
		return otherwise
	}
	return Pick(t, values...)
}

// misspell returns name in another letter case, with a space, or with two letters in its middle changed.
func misspell[S ~string](t *rapid.T, name S) S {
	s, middle := string(name), len(name)/2
	return S(Pick(t, strings.ToLower(s), strings.ToUpper(s), s+" ", strings.ToValidUTF8(s[:middle-1]+"XX"+s[middle+1:], "")))
}
