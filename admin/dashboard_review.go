package admin

import (
	"errors"
	"net/http"
	"slices"
	"sync"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
)

// A reviewLine is one thing that follows from the edits.
type reviewLine struct {
	Text  string `json:"text"`
	Note  string `json:"note,omitempty"`
	Gains bool   `json:"gains,omitempty"`
}

// A stepReview is what one edit does.
type stepReview struct {
	Refused     string                 `json:"refused,omitempty"`
	Differences listing[chatperm.Edit] `json:"differences"`
	Cells       []cell                 `json:"cells,omitempty"` // before and after, if the edit sets a level
	Conflict    *conflict              `json:"conflict,omitempty"`
}

// review returns what a person must see before saving, and the token that the save takes.
func (h *handler) review(r *http.Request) (object, error) {
	var body struct {
		draftBody
		Since uint64 `json:"since"` // the revision at which the edits began
	}
	body.forReview = true
	if err := h.catchUp(r); err != nil {
		return nil, err
	}
	d, err := h.readDraft(r, &body)
	if err != nil {
		return nil, err
	}
	summary := audit.NewReview(d.saved, d.edited)
	var notes []reviewLine
	for _, text := range summary.Notes {
		notes = append(notes, reviewLine{Text: text})
	}
	reviewed, failures := d.rehearse()
	return object{
		"steps": d.reviewSteps(body.Since), "differences": listingOf(d.effects(summary.Effects)), "details": d.details(summary.Differences),
		"notes": listingOf(notes), "findings": listingOf(d.findings()), "failures": listingOf(failures), "reviewed": reviewed,
	}, nil
}

// effects puts the roles that the edits name first. A new role can shift the standing of
// every other role, and those lines would bury the one that the person is looking for.
func (d *draft) effects(all []audit.Effect) []reviewLine {
	var named, others []reviewLine
	for _, e := range all {
		line := reviewLine{Text: e.Text, Gains: e.Gains}
		if slices.ContainsFunc(d.steps, func(s draftStep) bool { return s.Role == e.Role }) {
			named = append(named, line)
		} else {
			others = append(others, line)
		}
	}
	return append(named, others...)
}

func (d *draft) reviewSteps(since uint64) []stepReview {
	history := sync.OnceValue(func() []chatperm.HistoryEntry { return d.recentHistory(since) })
	reviews := []stepReview{}
	for _, s := range d.steps {
		review := stepReview{Refused: s.refused, Differences: s.differences, Cells: s.cells, Conflict: d.conflictOf(s)}
		if review.Conflict != nil {
			review.Conflict.Entries = entriesChanging(thingOf(s.Change), history(), d.saved.Catalog())
		}
		reviews = append(reviews, review)
	}
	return reviews
}

// details returns the first lines of the exact diff, which has total lines.
func (d *draft) details(total int) listing[reviewLine] {
	lines := listing[reviewLine]{Items: []reviewLine{}, Total: total}
	for difference := range audit.DiffSeq(d.saved, d.edited) {
		line := reviewLine{Text: difference.String(), Note: "For example " + difference.Example.String()}
		if lines.Items = append(lines.Items, line); len(lines.Items) == maxListed {
			break
		}
	}
	return lines
}

// findings returns the likely mistakes that the edits bring.
func (d *draft) findings() (lines []reviewLine) {
	for _, g := range audit.Summarize(audit.LintSince(d.saved, d.edited)) {
		lines = append(lines, reviewLine{Text: g.String(), Note: "Fix: " + g.First.Fix})
	}
	return lines
}

// rehearse tries the whole batch as a save would. It returns the review's token, or what the save would be refused for.
func (d *draft) rehearse() (reviewed string, failures []reviewLine) {
	if err := d.h.check(d.r, d.changes...); err != nil {
		return "", []reviewLine{{Text: reasonOf(err)}}
	}
	next, err := d.saved.With(d.changes...)
	if refused := new(chatperm.ChangeError); errors.As(err, &refused) {
		for _, problem := range refused.Problems {
			failures = append(failures, reviewLine{Text: problem.Message})
		}
		return "", failures
	} else if err != nil {
		return "", []reviewLine{{Text: reasonOf(err)}}
	}
	return Reviewed(d.saved, next), nil
}

// save applies the edits, if they still do what was reviewed. In place of a review's
// token it takes a revision, and then applies them only to that revision.
func (h *handler) save(r *http.Request) (object, error) {
	var body struct {
		draftBody
		Reviewed string  `json:"reviewed"`
		Revision *uint64 `json:"revision"`
		Reason   string  `json:"reason"`
	}
	if err := h.check(r); err != nil {
		return nil, err
	}
	// An edit stands for the fewest changes, so on an old policy it could stand for too few.
	if err := h.catchUp(r); err != nil {
		return nil, err
	}
	d, err := h.readDraft(r, &body)
	if err != nil {
		return nil, err
	}
	if body.Reviewed == "" && body.Revision == nil {
		return nil, badRequest(`"revision" is missing, and so is "reviewed": send one of them`)
	}
	outdated := body.Revision != nil && *body.Revision != d.saved.Revision()
	if outdated || slices.ContainsFunc(d.steps, func(s draftStep) bool { return d.conflictOf(s) != nil }) {
		return nil, &failure{StatusCode: http.StatusConflict, Message: chatperm.ErrConflict.Error()}
	}
	for _, s := range d.steps {
		if s.refused != "" {
			return nil, badRequest("an edit no longer applies: %s", s.refused)
		}
	}
	if body.Revision != nil {
		d.changes = append(d.changes, chatperm.IfRevision(*body.Revision))
	}
	revision, err := h.apply(r, batch{changes: d.changes, reviewed: body.Reviewed, reason: body.Reason})
	return object{"revision": revision}, err
}
