// Package permission is the catalogue of what can be done and of the
// permissions that allow it.
//
// Code asks about an [Action], such as DeleteMessage. Roles are granted an
// [ID], such as "delete-message-owner". Every action has four IDs, one for
// each [Form].
package permission

import (
	"fmt"
	"strings"

	"github.com/chatperm/chatperm/ownership"
)

// An Action is something that a subject does to a resource.
type Action string

// An ID names a permission: an action under the conditions of one [Form].
type ID string

// A Form is the set of conditions under which a permission applies. It is a
// bit set of [Owner] and [AnyTeam].
type Form uint8

// The four forms, with the ID of each for an action X.
const (
	Plain        Form = 0               // "x": on anyone's resource, within the user's teams
	Owner        Form = 1               // "x-owner": on the user's own, within its teams
	AnyTeam      Form = 2               // "x-any-team": on anyone's, in any team
	OwnerAnyTeam Form = Owner | AnyTeam // "x-owner-any-team": on the user's own, in any team
)

// Covers reports whether a permission of form f applies to a user who does or
// does not own the resource, and is or is not in its team.
func (f Form) Covers(owns, inTeam bool) bool {
	return (owns || f&Owner == 0) && (inTeam || f&AnyTeam != 0)
}

// ID returns the ID of the action's permission in form f.
func (a Action) ID(f Form) ID {
	id := strings.Join(a.words(), "-")
	if f&Owner != 0 {
		id += "-owner"
	}
	if f&AnyTeam != 0 {
		id += "-any-team"
	}
	return ID(id)
}

// words splits at capitals and keeps an acronym whole: StartSIPCall is
// "start", "sip", "call".
func (a Action) words() []string {
	var words []string
	start := 0
	for i := 1; i < len(a); i++ {
		if isUpper(a[i]) && (!isUpper(a[i-1]) || i+1 < len(a) && isLower(a[i+1])) {
			words = append(words, strings.ToLower(string(a[start:i])))
			start = i
		}
	}
	return append(words, strings.ToLower(string(a[start:])))
}

func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool { return 'a' <= c && c <= 'z' }

// A Level says which resources an action applies to, and so in which scopes
// its permissions can be granted.
type Level string

// The levels.
const (
	ChannelLevel Level = "channel" // channels and what is in them
	AppLevel     Level = "app"     // users and app resources
	BothLevels   Level = "both"
)

// Fits reports whether an action of level l applies at level at.
func (l Level) Fits(at Level) bool { return l == at || l == BothLevels }

// A Definition describes an action.
type Definition struct {
	// Name is a capital letter followed by up to 63 ASCII letters and digits.
	Name  Action `json:"name"`
	Level Level  `json:"level"`
	// OwnerOf is the kind of resource whose owner the "-owner" forms look at.
	OwnerOf ownership.Kind `json:"owner_of,omitempty"`
	// Writes bars anonymous and banned users from the action, and brings it under
	// the restrictions on writes, such as a timeout.
	//
	// Set it for any action that changes something. In Go it is false if left out,
	// so that a banned user may then act. In a policy document it defaults to true.
	Writes bool `json:"writes"`
	// Description is one line for people, of at most 500 bytes. It is optional.
	Description string `json:"description,omitempty"`
}

// A Permission is an entry of the catalogue.
type Permission struct {
	ID          ID     `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Action      Action `json:"action"`
	Owner       bool   `json:"owner"`     // the subject must own the resource
	SameTeam    bool   `json:"same_team"` // the resource must be in one of the subject's teams
	Level       Level  `json:"level"`
	Topic       string `json:"topic"`  // a heading to list it under, such as "Messages"
	Custom      bool   `json:"custom"` // the host defined the action
}

// Form returns the permission's conditions.
func (p Permission) Form() Form {
	f := Plain
	if p.Owner {
		f |= Owner
	}
	if !p.SameTeam {
		f |= AnyTeam
	}
	return f
}

// permission words the catalogue's entry for one form of d.
func (d Definition) permission(f Form, topic string) Permission {
	title := strings.Join(d.Name.words(), " ")
	title = strings.ToUpper(title[:1]) + title[1:]
	p := Permission{
		ID: d.Name.ID(f), Name: title, Description: d.Description, Action: d.Name,
		Owner: f&Owner != 0, SameTeam: f&AnyTeam == 0,
		Level: d.Level, Topic: topic, Custom: topic == customTopic,
	}
	if p.Description == "" {
		p.Description = title + "."
	}
	var limits []string
	if p.Owner {
		noun := strings.ReplaceAll(d.OwnerOf.String(), "app_", "")
		limits = append(limits, "own "+noun)
		if d.OwnerOf == ownership.User {
			p.Description += " Only on the user itself."
		} else {
			p.Description += fmt.Sprintf(" Only if the %s is the user's own.", noun)
		}
	}
	if !p.SameTeam {
		limits = append(limits, "any team")
		p.Description += " Also outside the user's teams."
	}
	if limits != nil {
		p.Name += " (" + strings.Join(limits, ", ") + ")"
	}
	return p
}
