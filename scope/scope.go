// Package scope names the places where permissions are granted: the app, a
// channel type, or one channel.
//
// Their text forms are ".app", "messaging" and "messaging:general".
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

// Parse reads the text form of a valid scope. The first colon ends the type.
func Parse(text string) (Scope, error) {
	s := ChannelType(text)
	if text == appText {
		s = App()
	} else if typ, id, ok := strings.Cut(text, ":"); ok {
		s = Channel(typ, id)
	}
	if err := s.Validate(); err != nil {
		return Scope{}, err
	}
	return s, nil
}

// IsApp reports whether s came from [App].
func (s Scope) IsApp() bool { return s.kind == app }

// IsChannelType reports whether s covers a whole channel type.
func (s Scope) IsChannelType() bool { return s.kind == channelType }

// IsChannel reports whether s covers one channel.
func (s Scope) IsChannel() bool { return s.kind == channel }

// Type returns the channel type, or "" for the app.
func (s Scope) Type() string { return s.typ }

// ID returns the channel's ID, or "" for the other scopes.
func (s Scope) ID() string { return s.id }

// Base returns the scope whose grants s uses: its type for a channel, and
// otherwise s itself.
func (s Scope) Base() Scope {
	if s.kind == channel {
		return ChannelType(s.typ)
	}
	return s
}

// Validate reports why s cannot be part of a policy.
//
// A channel type is 1 to 64 characters, without spaces, ":", "/" or a leading
// ".". A channel ID is 1 to 255 characters, without outer spaces. Neither has
// controls, blanks other than the space, or marks that hide or reorder text.
func (s Scope) Validate() error {
	switch s.kind {
	case app:
		return nil
	case channelType:
		return validateType(s.typ)
	case channel:
		return cmp.Or(validateType(s.typ), validateID(s.id))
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

func validateID(id string) error {
	if err := text.CheckName("channel ID", id, maxIDLength); err != nil {
		return err
	}
	if trimmed := strings.TrimSpace(id); trimmed != id {
		return fmt.Errorf("channel ID %q starts or ends with a space; did you mean %q?", id, trimmed)
	}
	return nil
}

// Compare orders scopes as [cmp.Compare] does: the app, then the types by
// name, then the channels by type and ID.
func (s Scope) Compare(t Scope) int {
	return cmp.Or(cmp.Compare(s.kind, t.kind), strings.Compare(s.typ, t.typ), strings.Compare(s.id, t.id))
}

// String returns the form that [Parse] reads, or "" for the zero Scope.
func (s Scope) String() string {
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
	if s.typ == appText || strings.Contains(s.typ, ":") {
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
