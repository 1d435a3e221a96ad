// Package role names the roles that users and channel members hold.
//
// A user has one role across the app, and one more in each channel that it is
// a member of. The host may add others to those. A role is only a name: what it
// may do is a matter of grants.
package role

import (
	"errors"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm/internal/text"
)

// A Name identifies a role. Names are compared exactly.
type Name string

// The built-in user roles.
const (
	User            Name = "user"             // anyone signed in, unless given another role
	Guest           Name = "guest"            // a short-lived visitor with an ID
	Anonymous       Name = "anonymous"        // not signed in; never writes, whatever is granted
	Moderator       Name = "moderator"        // moderates its teams' channels without joining them
	Admin           Name = "admin"            // manages its teams' channels
	GlobalReadOnly  Name = "global_read_only" // reads every team's channels
	GlobalModerator Name = "global_moderator" // a Moderator in every team
	GlobalAdmin     Name = "global_admin"     // an Admin in every team
)

// The built-in channel roles.
const (
	ChannelMember    Name = "channel_member"    // any member, unless given another role
	ChannelModerator Name = "channel_moderator" // moderates one channel
)

const maxNameLength = 64

const teamPrefix = "team/"

// OfTeam returns the name of a role that a team has of its own: "team/dj" for "dj".
// No other role's name has a "/", so the two kinds never collide.
func OfTeam(name string) Name { return Name(teamPrefix + name) }

// IsOfTeam reports whether n is a name as [OfTeam] makes them.
func (n Name) IsOfTeam() bool { return strings.HasPrefix(string(n), teamPrefix) }

// A Level says who can hold a role.
type Level string

// The levels. Each built-in role has one of the first two.
const (
	UserLevel    Level = "user"    // a user, across the app or within a team
	ChannelLevel Level = "channel" // a member, in one channel
	EitherLevel  Level = "either"  // custom roles
)

// Level returns the level of a built-in role, and [EitherLevel] for any other name.
func (n Name) Level() Level {
	switch n {
	case User, Guest, Anonymous, Moderator, Admin, GlobalReadOnly, GlobalModerator, GlobalAdmin:
		return UserLevel
	case ChannelMember, ChannelModerator:
		return ChannelLevel
	}
	return EitherLevel
}

// Builtin reports whether every policy has the role.
func (n Name) Builtin() bool { return n.Level() != EitherLevel }

// Fits reports whether the role can be held at level l.
func (n Name) Fits(l Level) bool { return !n.Builtin() || n.Level() == l }

// Validate reports why n cannot name one of the policy's own roles. The same rules
// hold for the name that is passed to [OfTeam].
//
// A name is 1 to 64 characters. It
// has no "/", outer spaces, controls, other blanks, or marks that hide or reorder text.
func (n Name) Validate() error {
	s := string(n)
	switch {
	case s == "":
		return errors.New("a role needs a name")
	case strings.Contains(s, "/"):
		return fmt.Errorf(`role name %.80q has a "/": remove it`, s)
	case strings.Trim(s, " ") != s:
		return fmt.Errorf("role name %.80q starts or ends with a space: remove it", s)
	}
	return text.CheckName("role name", s, maxNameLength)
}
