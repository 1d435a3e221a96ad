// Package scope names the places where permissions are granted: the app, a
// channel type, or one channel.
//
// Their text forms are ".app", "messaging" and "messaging:general". A team has the
// same three of its own: "red/.app", "red/messaging" and "red/messaging:general".
package scope

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm/internal/text"
)

// A Scope is a place where permissions are granted. Scopes are comparable. The
// zero Scope is not valid.
type Scope struct {
	// The kind is kept apart from the names, so that Channel("messaging", "")
	// is an invalid channel and never the whole of its type.
	kind    kind
	typ, id string
	team    string
}

type kind uint8

const (
	app kind = iota + 1
	channelType
	channel
)

const (
	appText       = ".app"
	maxTypeLength = 64
	maxIDLength   = 255
)

// App returns the scope of users and of everything else outside channels.
func App() Scope { return Scope{kind: app} }

// ChannelType returns the scope of all channels of a type.
func ChannelType(name string) Scope { return Scope{kind: channelType, typ: name} }

// Channel returns the scope of one channel.
func Channel(typ, id string) Scope { return Scope{kind: channel, typ: typ, id: id} }

// In returns a team's own scope for the same place. In("") returns the scope
// without a team, which is the operator's.
func (s Scope) In(team string) Scope {
	s.team = team
	return s
}

// Team returns the team whose scope s is, or "" for the operator's.
func (s Scope) Team() string { return s.team }

// The text of a team's name has the characters that would end it percent-encoded.
var (
	escapeTeam   = strings.NewReplacer("%", "%25", "/", "%2F", ":", "%3A")
	unescapeTeam = strings.NewReplacer("%25", "%", "%2F", "/", "%2f", "/", "%3A", ":", "%3a", ":")
)

// Parse reads the text form of a valid scope. The first colon ends the type, and a
// slash before it ends the team. In a team's name, "%", "/" and ":" are written
// "%25", "%2F" and "%3A".
func Parse(text string) (Scope, error) {
	var team string
	if i := strings.IndexAny(text, "/:"); i >= 0 && text[i] == '/' {
		team = unescapeTeam.Replace(text[:i])
		switch {
		case team == "":
			return Scope{}, fmt.Errorf(`scope %.80q has no team before its "/": name one, or remove the "/"`, text)
		case !strings.EqualFold(escapeTeam.Replace(team), text[:i]):
			return Scope{}, fmt.Errorf(`the team in scope %.80q has a stray "%%": write it as "%%25"`, text)
		}
		text = text[i+1:]
	}
	s := ChannelType(text)
	if text == appText {
		s = App()
	} else if typ, id, ok := strings.Cut(text, ":"); ok {
		s = Channel(typ, id)
	}
	s.team = team
	if err := s.Validate(); err != nil {
		return Scope{}, err
	}
	return s, nil
}

// IsApp reports whether s came from [App], in a team or not.
func (s Scope) IsApp() bool { return s.kind == app }

// IsChannelType reports whether s covers a whole channel type.
func (s Scope) IsChannelType() bool { return s.kind == channelType }

// IsChannel reports whether s covers one channel.
func (s Scope) IsChannel() bool { return s.kind == channel }

// Type returns the channel type, or "" for the app.
func (s Scope) Type() string { return s.typ }

// ID returns the channel's ID, or "" for the other scopes.
func (s Scope) ID() string { return s.id }

// Base returns the scope whose grants s uses: the app, or a channel type. That is
// the operator's, since a team has only modifiers.
func (s Scope) Base() Scope {
	if s.kind == channel {
		return ChannelType(s.typ)
	}
	return s.In("")
}

// Validate reports why s cannot be part of a policy.
//
// A channel type is 1 to 64 characters, without spaces, ":", "/" or a leading
// ".". A channel ID is 1 to 255 characters, without outer spaces. Neither has
// controls, blanks other than the space, or marks that hide or reorder text. A
// team's name follows the rules of a channel ID.
func (s Scope) Validate() error {
	if s.team != "" {
		return cmp.Or(validateID("team", s.team), s.In("").Validate())
	}
	switch s.kind {
	case app:
		return nil
	case channelType:
		return validateType(s.typ)
	case channel:
		return cmp.Or(validateType(s.typ), validateID("channel ID", s.id))
	}
	return errors.New(`no scope given: use ".app", a channel type, or "type:id"`)
}

func validateType(name string) error {
	if err := text.CheckName("channel type", name, maxTypeLength); err != nil {
		return err
	}
	if name[0] == '.' || strings.ContainsAny(name, " :/") {
		return fmt.Errorf(`channel type %q has a space, ":", "/" or a leading ".": remove it`, name)
	}
	return nil
}

func validateID(what, id string) error {
	if err := text.CheckName(what, id, maxIDLength); err != nil {
		return err
	}
	if trimmed := strings.TrimSpace(id); trimmed != id {
		return fmt.Errorf("%s %q starts or ends with a space; did you mean %q?", what, id, trimmed)
	}
	return nil
}

// Compare orders scopes as [cmp.Compare] does: the app, then the types by
// name, then the channels by type and ID. The operator's come first, and then each team's.
func (s Scope) Compare(t Scope) int {
	return cmp.Or(strings.Compare(s.team, t.team), cmp.Compare(s.kind, t.kind), strings.Compare(s.typ, t.typ), strings.Compare(s.id, t.id))
}

// String returns the form that [Parse] reads, or "" for the zero Scope.
func (s Scope) String() string {
	if s.team != "" {
		return escapeTeam.Replace(s.team) + "/" + s.In("").String()
	}
	switch s.kind {
	case app:
		return appText
	case channel:
		return s.typ + ":" + s.id
	}
	return s.typ
}

// MarshalText implements [encoding.TextMarshaler]. It refuses a scope whose
// text would read back as a different one.
func (s Scope) MarshalText() ([]byte, error) {
	if s.typ == appText || strings.ContainsAny(s.typ, ":/") {
		return nil, s.Validate()
	}
	return []byte(s.String()), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler]. Empty text is the zero Scope.
func (s *Scope) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*s = Scope{}
		return nil
	}
	*s, err = Parse(string(text))
	return err
}
