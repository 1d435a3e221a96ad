package admin

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// The dashboard keeps its unsaved work as a list of edits, and sends it with each
// request. So the server keeps no session, and the browser needs no rules.

// The limits of a draft. A short edit can stand for many changes, so the size of the body is not enough of a limit.
const (
	maxEdits        = 2000
	maxWideEdits    = 30
	maxDraftChanges = 50_000
	maxDraftIDs     = 200_000 // in those changes
	maxDraftListed  = 20_000  // the old and new values that a review lists
	maxDraftTime    = 20 * time.Second
)

// A draft is the saved policy with edits on top.
type draft struct {
	h *handler
	r *http.Request

	saved   *chatperm.Policy
	edited  *chatperm.Policy // without tests, so that it can break them
	changes []chatperm.Change
	ids     int         // how many permission IDs the changes name
	steps   []draftStep // one for each edit
	// teamRoles holds the latest of the changes that set each team role.
	teamRoles map[role.Name]chatperm.Change
}

// A draftStep is what one edit does.
type draftStep struct {
	edit
	differences listing[chatperm.Edit]
	cells       []cell // before and after, if the edit sets a level and the draft is for a review
	// refused says why the edit was left out, if it was. Someone else's change
	// can do that to an edit that was sound.
	refused string
}

// A draftBody is the part that the bodies of the dashboard's routes share.
type draftBody struct {
	Edits     []edit `json:"edits"`
	forReview bool
}

func (b *draftBody) shared() *draftBody { return b }

// readDraft decodes a body that embeds a [draftBody], and applies its edits.
func (h *handler) readDraft(r *http.Request, body interface{ shared() *draftBody }) (*draft, error) {
	err := readBody(r, body)
	if err != nil {
		return nil, err
	}
	edits, wide := body.shared().Edits, 0
	for _, e := range edits {
		if e.Op == chatperm.OpSetTests || e.Op == chatperm.OpIfRevision {
			return nil, badRequest("%s is not an edit of the dashboard", e.Op)
		}
		if e.isWide() {
			wide++
		}
	}
	switch {
	case len(edits) > maxEdits:
		return nil, badRequest("there are more than %d unsaved edits: save some first", maxEdits)
	case wide > maxWideEdits:
		return nil, badRequest("more than %d unsaved edits add a type, or copy, delete or undo something: save some first", maxWideEdits)
	}
	d := &draft{h: h, r: r, saved: h.policy(r), teamRoles: map[role.Name]chatperm.Change{}}
	d.edited = withTests(d.saved)
	start, room := time.Now(), maxDraftListed
	for _, e := range edits {
		if r.Context().Err() != nil || time.Since(start) > maxDraftTime {
			return nil, badRequest("the unsaved edits take too long to work out: save some first")
		}
		before := d.edited
		differences, err := d.add(e)
		step := draftStep{edit: e, differences: editListing(differences, &room), refused: reasonOf(err)}
		if err == nil && e.Op == opSetLevel && body.shared().forReview {
			for _, p := range []*chatperm.Policy{before, d.edited} {
				c, _ := cellOf(p, e.Scope, e.Role, permission.Action(e.Name)) // an action of another level has no cell, and shows as No
				step.cells = append(step.cells, c)
			}
		}
		d.steps = append(d.steps, step)
	}
	return d, nil
}

// withTests returns p with other tests, or with none. If they fail, it returns p.
func withTests(p *chatperm.Policy, tests ...chatperm.Test) *chatperm.Policy {
	if next, err := p.WithStoredTests(tests...); err == nil {
		return next
	}
	return p
}

// add applies an edit and returns the old and new values, or says why it cannot.
func (d *draft) add(e edit) ([]chatperm.Edit, error) {
	changes, err := d.changesOf(e)
	if err != nil {
		return nil, err
	}
	ids := d.ids
	for _, c := range changes {
		ids += len(c.IDs)
		for _, list := range c.Grants {
			ids += len(list)
		}
	}
	if len(d.changes)+len(changes) > maxDraftChanges || ids > maxDraftIDs {
		return nil, fmt.Errorf("the unsaved edits would make more than %d changes, or name more than %d permissions: save some first", maxDraftChanges, maxDraftIDs)
	}
	if err := d.check(changes...); err != nil {
		return nil, err
	}
	next, err := d.edited.With(changes...)
	if err != nil {
		return nil, err
	}
	before := d.edited
	for _, c := range changes {
		switch c.Op {
		case chatperm.OpSetTeamRole:
			d.teamRoles[c.Role] = c
		case chatperm.OpSetTests: // of an undo
			before = withTests(before, d.saved.Tests()...)
		}
	}
	d.edited, d.changes, d.ids = withTests(next), append(d.changes, changes...), ids
	return before.EditsTo(next), nil
}

// check says why the caller may not make some changes. The guard knows only the saved
// policy, so it is first told of a team role that they need and that is not yet saved.
// The review asks the guard about the whole batch.
func (d *draft) check(changes ...chatperm.Change) error {
	var first []chatperm.Change
	for _, c := range changes {
		if set, ok := d.teamRoles[c.Role]; ok && !slices.ContainsFunc(first, func(other chatperm.Change) bool { return other.Role == c.Role }) {
			first = append(first, set)
		}
	}
	return d.h.check(d.r, append(first, changes...)...)
}

// reasonOf words a refusal for the page, and is "" for nil.
func reasonOf(err error) string {
	const shown = 5
	var (
		refused *chatperm.ChangeError
		denied  *chatperm.DeniedError
	)
	switch {
	case err == nil:
		return ""
	case errors.As(err, &denied):
		// The guard puts a change's number before its rule, and the page shows no such numbers.
		if d := denied.Decision; d.Detail != "" && strings.HasSuffix(d.Message, d.Detail) {
			return d.Detail
		}
		return denied.Decision.Message
	case errors.As(err, &refused):
		// The problems of an edit's later changes mostly follow from those of its first.
		var messages []string
		for _, problem := range refused.Problems[:min(shown, len(refused.Problems))] {
			if problem.Change == refused.Problems[0].Change {
				messages = append(messages, problem.Message)
			}
		}
		return strings.Join(messages, "\n")
	}
	return err.Error()
}
