package admin

import (
	"errors"
	"net/http"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/scope"
)

// The dashboard keeps its unsaved work as a list of edits, and sends it with each
// request. So the server keeps no session, and the browser needs no rules.

const maxEdits = 2000

// An edit is a change, or one of two things that the server turns into one.
type edit struct {
	chatperm.Change
	Preset string `json:"preset"`
}

const (
	opInherit chatperm.Op = "inherit" // a channel's role follows its type for IDs
	opPreset  chatperm.Op = "preset"  // a type takes the grants of Preset
)

func (e edit) changes(p *chatperm.Policy) ([]chatperm.Change, error) {
	switch e.Op {
	case opInherit:
		mods, err := p.Modifiers(e.Scope)
		if err != nil {
			return nil, err
		}
		mods[e.Role] = slices.DeleteFunc(mods[e.Role], func(m grant.Modifier) bool { return slices.Contains(e.IDs, m.ID()) })
		return []chatperm.Change{chatperm.SetModifiers(e.Scope, mods)}, nil
	case opPreset:
		grants := map[string]grant.Grants{"broadcast": builtin.Broadcast(), "reply-only": builtin.ReplyOnly()}[e.Preset]
		if slices.Contains(builtin.ChannelTypes(), e.Preset) {
			grants = builtin.Grants(scope.ChannelType(e.Preset))
		}
		if grants == nil {
			return nil, badRequest("unknown preset %.80q", e.Preset)
		}
		return []chatperm.Change{chatperm.ResetGrants(e.Scope), chatperm.SetGrants(e.Scope, grants)}, nil
	case chatperm.OpSetTests, chatperm.OpIfRevision:
		return nil, badRequest("%s is not an edit of the dashboard", e.Op)
	}
	return []chatperm.Change{e.Change}, nil
}

// A draft is the saved policy with edits on top.
type draft struct {
	saved   *chatperm.Policy
	edited  *chatperm.Policy // without tests, so that it can break them
	changes []chatperm.Change
	// refused says, for each edit, why it was left out, or "". Someone else's
	// change can do that to an edit that was sound.
	refused []string
}

type draftBody struct {
	Edits    []edit           `json:"edits"`
	Scope    string           `json:"scope"`    // to view
	Request  chatperm.Request `json:"request"`  // to try
	Revision *uint64          `json:"revision"` // to save over
}

func (h *handler) readDraft(r *http.Request) (d draft, body draftBody, err error) {
	if err := readBody(r, &body); err != nil {
		return d, body, err
	}
	if len(body.Edits) > maxEdits {
		return d, body, badRequest("there are more than %d unsaved edits: save some first", maxEdits)
	}
	d.saved, d.refused = h.az.Policy(), make([]string, len(body.Edits))
	if d.edited, err = d.saved.With(chatperm.SetTests()); err != nil {
		return d, body, err
	}
	for i, e := range body.Edits {
		changes, err := e.changes(d.edited)
		next := d.edited
		if err == nil {
			next, err = d.edited.With(changes...)
		}
		if problem := (chatperm.Problem{}); errors.As(err, &problem) {
			d.refused[i] = problem.Message
		} else if err != nil {
			return d, body, err
		} else {
			d.edited, d.changes = next, append(d.changes, changes...)
		}
	}
	return d, body, nil
}
