// Package ownership decides whose resource something is, and whether it lies
// within a user's teams. These are the two conditions that a permission can
// carry.
package ownership

import (
	"fmt"
	"slices"
	"strings"
)

// A Kind is a kind of resource. The zero Kind is not valid.
type Kind uint8

// The kinds, each with its owner.
const (
	Channel     Kind = iota + 1 // its creator
	Message                     // its sender
	Attachment                  // its uploader
	Reaction                    // its author
	Thread                      // its creator
	User                        // itself
	AppResource                 // whoever the host says
)

var kindNames = [...]string{"", "channel", "message", "attachment", "reaction", "thread", "user", "app_resource"}

// ParseKind is the inverse of [Kind.String].
func ParseKind(text string) (Kind, error) {
	if i := slices.Index(kindNames[:], text); i > 0 {
		return Kind(i), nil
	}
	return 0, fmt.Errorf("unknown kind of resource %.80q: use one of %s", text, strings.Join(kindNames[1:], ", "))
}

// InChannel reports whether k is a channel or something inside one.
func (k Kind) InChannel() bool { return Channel <= k && k <= Thread }

// InApp reports whether k lies outside every channel.
func (k Kind) InApp() bool { return k == User || k == AppResource }

// String returns the name that policy documents use, such as "app_resource".
func (k Kind) String() string {
	if !k.InChannel() && !k.InApp() {
		return fmt.Sprintf("Kind(%d)", uint8(k))
	}
	return kindNames[k]
}

// MarshalText implements [encoding.TextMarshaler].
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (k *Kind) UnmarshalText(text []byte) (err error) {
	*k, err = ParseKind(string(text))
	return err
}

// Owner returns the ID of the owner of kind k, when the question is about a
// resource of kind asked with the given owner, in a channel made by creator.
//
// Everything in a channel leads to the channel's creator. Nothing leads the
// other way: asked about a channel, Message has no owner, and Owner returns "".
func (k Kind) Owner(asked Kind, owner, creator string) string {
	switch k {
	case Channel:
		return creator
	case asked:
		return owner
	}
	return ""
}

// Owns reports whether user is owner. An empty ID owns nothing.
func Owns(user, owner string) bool { return user != "" && user == owner }

// InTeam reports whether a resource's team is one of a user's teams, or both
// have none.
func InTeam(teams []string, team string) bool {
	if team == "" {
		return len(teams) == 0
	}
	return slices.Contains(teams, team)
}

// ShareTeam reports whether two users have a team in common, or none at all.
func ShareTeam(a, b []string) bool {
	for _, team := range b {
		if team != "" && slices.Contains(a, team) {
			return true
		}
	}
	return len(a) == 0 && len(b) == 0
}
