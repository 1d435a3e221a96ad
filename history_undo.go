package chatperm

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/chatperm/chatperm/internal/attribution"
	"github.com/chatperm/chatperm/internal/text"
)

// An UndoError says why a revision cannot be undone. Nothing was changed. It
// matches [ErrConflict] if a later change is in the way.
type UndoError struct {
	Revision uint64 `json:"revision"` // that was to be undone
	// Later is the revision of the batch that is in the way. It is 0 if no batch
	// is, or if the history does not have that batch.
	Later   uint64 `json:"later,omitempty"`
	Message string `json:"message"`

	isConflict bool
}

// Error returns the message.
func (e *UndoError) Error() string { return e.Message }

// Is makes a conflict match [ErrConflict].
func (e *UndoError) Is(target error) bool { return target == ErrConflict && e.isConflict }

func cannotUndo(revision uint64, format string, args ...any) *UndoError {
	return &UndoError{Revision: revision, Message: fmt.Sprintf("revision %d cannot be undone: ", revision) + fmt.Sprintf(format, args...)}
}

// Undo takes back the batch that led to a revision, as a new revision. Later
// changes stay. If a later batch touched the same thing, such as the same
// permission of the same role in the same scope, the error is an [*UndoError]
// that names that batch. Other errors are as for [Authorizer.History] and
// [Authorizer.Apply].
//
// Unless ctx gives a reason, the history gets "undo revision N".
func (a *Authorizer) Undo(ctx context.Context, revision uint64) error {
	u, err := a.startUndo(ctx, revision)
	if err != nil {
		return err
	}
	by := attribution.Of(ctx)
	by.Reason = cmp.Or(by.Reason, fmt.Sprint("undo revision ", revision))
	// Each attempt reads only the batches that have landed since the last.
	const attempts = 50
	for range attempts {
		var changes []Change
		if changes, err = u.changes(ctx); err != nil {
			return err
		}
		if err = a.Apply(by.In(ctx), changes...); !errors.Is(err, ErrConflict) {
			return err
		}
	}
	return fmt.Errorf("revision %d was not undone, because other writers got in first %d times: %w", revision, attempts, err)
}

// ChangesToUndo returns the batch that [Authorizer.Undo] would apply, for a
// review, or the error that it would give. The batch starts with [IfRevision], for
// the store's latest revision.
func (a *Authorizer) ChangesToUndo(ctx context.Context, revision uint64) ([]Change, error) {
	u, err := a.startUndo(ctx, revision)
	if err != nil {
		return nil, err
	}
	return u.changes(ctx)
}

// An undo checks one entry against the batches that came after it.
type undo struct {
	az    *Authorizer
	entry HistoryEntry
	// What the entry set, and what those values rely on.
	subjects, references things
	// checked is the revision up to which no batch touched any of those.
	checked uint64
	// dependent blames the latest batch that relies on what the entry set. That
	// batch is in the way only if the undo turns out to be impossible.
	dependent *UndoError
}

func (a *Authorizer) startUndo(ctx context.Context, revision uint64) (*undo, error) {
	found, err := a.History(ctx, HistoryQuery{Before: revision + 1, Limit: 1})
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0 || found[0].Revision != revision:
		return nil, cannotUndo(revision, "the history has no such entry")
	case found[0].Edits == nil:
		return nil, cannotUndo(revision, "the history does not have its old values")
	case len(found[0].Edits) == 0:
		return nil, cannotUndo(revision, "it changed nothing")
	}
	u := &undo{az: a, entry: found[0], subjects: subjectsOf(found[0].Edits), references: things{}, checked: revision}
	for _, e := range u.entry.Edits {
		u.references.add(e.Old.references())
	}
	return u, nil
}

// changes returns the batch that undoes the entry in the store's latest policy.
func (u *undo) changes(ctx context.Context) ([]Change, error) {
	// This Authorizer may not have heard of the latest revision yet.
	if err := u.az.Refresh(ctx); err != nil {
		return nil, err
	}
	latest := u.az.latest()
	if latest.Revision() < u.checked {
		return nil, u.conflict("the store answers with revision %d, which is behind its history; try again", latest.Revision())
	}
	if err := u.checkUpTo(ctx, latest.Revision()); err != nil {
		return nil, err
	}
	changes := []Change{IfRevision(latest.Revision())}
	for _, e := range slices.Backward(u.entry.Edits) {
		changes = append(changes, e.Old)
	}

	// The history can have gaps, and deleting a name can take later changes with
	// it. So the policies must differ by the entry's edits, and by nothing else.
	undone, err := latest.With(changes...)
	switch {
	case err == nil && sameEdits(undone.EditsTo(latest), u.entry.Edits):
		return changes, nil
	case u.dependent != nil:
		return nil, u.dependent
	case err != nil:
		return nil, err
	}
	return nil, u.conflict("what it set has been changed since, by an edit that is not in the history")
}

// checkUpTo reads the batches after u.checked, the newest first.
func (u *undo) checkUpTo(ctx context.Context, latest uint64) error {
	for before := latest + 1; before > u.checked+1; {
		page, err := u.az.History(ctx, HistoryQuery{Before: before, Limit: int(min(before-u.checked-1, maxPageSize))})
		if err != nil {
			return err
		}
		before = 0
		for _, later := range page {
			if before = later.Revision; before <= u.checked {
				break
			}
			if err := u.check(later); err != nil {
				return err
			}
		}
	}
	u.checked = latest
	return nil
}

func (u *undo) check(later HistoryEntry) error {
	for _, e := range later.touches() {
		subjects, createsOrDeletes := e.New.subjects(), e.Old.Op != e.New.Op
		if u.subjects.hasAny(subjects) || createsOrDeletes && u.references.hasAny(subjects) {
			return u.blame(later, "touched the same thing", e.New)
		}
		if (u.dependent == nil || u.dependent.Later < later.Revision) && u.subjects.hasAny(e.New.references()) {
			u.dependent = u.blame(later, "relies on it", e.New)
		}
	}
	return nil
}

// touches returns the entry's edits, and an edit without an old value for each
// change that counts besides. A permission that was named counts even if it stayed
// as it was, since its author wants it so. So does a team that was deleted, which no
// undo may bring back in part. Without old values, every change counts.
func (e HistoryEntry) touches() []Edit {
	edits := slices.Clip(e.Edits)
	for _, c := range e.Changes {
		if e.Edits == nil || slices.Contains([]Op{OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpDeleteTeam}, c.Op) {
			edits = append(edits, Edit{New: c})
		}
	}
	return edits
}

func (u *undo) conflict(format string, args ...any) *UndoError {
	err := cannotUndo(u.entry.Revision, format, args...)
	err.isConflict = true
	return err
}

func (u *undo) blame(later HistoryEntry, fault string, c Change) *UndoError {
	made := "at " + later.At.UTC().Format(time.DateTime) + " UTC"
	if later.Actor != "" {
		made = fmt.Sprintf("by %.80q %s", later.Actor, made)
	}
	err := u.conflict("revision %d, made %s, %s: %s", later.Revision, made, fault, text.Printable(c.String(), 500))
	err.Later = later.Revision
	return err
}

// sameEdits ignores their order, and compares edits as a store would keep them.
func sameEdits(a, b []Edit) bool {
	texts := func(edits []Edit) (texts []string) {
		for _, e := range edits {
			data, _ := json.Marshal(e) // a policy holds only what can be written
			texts = append(texts, string(data))
		}
		slices.Sort(texts)
		return texts
	}
	return len(a) == len(b) && slices.Equal(texts(a), texts(b))
}
