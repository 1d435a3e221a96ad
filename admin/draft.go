package admin

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/scope"
)

// The dashboard keeps its unsaved work as a list of edits, and sends it with each
// request. So the server keeps no session, and the browser needs no rules.

const maxEdits = 2000

// An edit is a change, or the choice of a preset.
type edit struct {
	chatperm.Change
	Preset string `json:"preset"`
}

// opPreset gives a type the grants of Preset.
const opPreset chatperm.Op = "preset"

func (e edit) changes() ([]chatperm.Change, error) {
	switch e.Op {
	case opPreset:
		grants := map[string]grant.Grants{"broadcast": builtin.Broadcast(), "reply-only": builtin.ReplyOnly(), "members-only": builtin.MembersOnly()}[e.Preset]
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
	// The page says by itself that the replica is stale, and tries requests on the rules.
	d.saved, d.refused = h.policy(r), make([]string, len(body.Edits))
	if d.edited, err = d.saved.With(chatperm.SetTests()); err != nil {
		return d, body, err
	}
	for i, e := range body.Edits {
		changes, err := e.changes()
		next := d.edited
		if err == nil {
			next, err = d.edited.With(changes...)
		}
		if refused := new(chatperm.ChangeError); errors.As(err, &refused) {
			var messages []string
			for _, problem := range refused.Problems[:min(5, len(refused.Problems))] {
				messages = append(messages, problem.Message)
			}
			d.refused[i] = strings.Join(messages, "\n")
		} else if err != nil {
			return d, body, err
		} else {
			d.edited, d.changes = next, append(d.changes, changes...)
		}
	}
	return d, body, nil
}
