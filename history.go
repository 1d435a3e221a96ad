package chatperm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/chatperm/chatperm/internal/attribution"
	"github.com/chatperm/chatperm/scope"
)

// A Historian is a [Store] that keeps a history of its batches. Both stores of
// this project do. A wrapper around one of them must pass this method on.
type Historian interface {
	// ReadHistory returns up to q.Limit entries that match q, the newest first.
	// It returns fewer only if there are no more. A revision may have no entry,
	// but an entry must be there by the time that Load returns its revision.
	ReadHistory(ctx context.Context, q HistoryQuery) ([]HistoryEntry, error)
}

// ErrNoHistory matches the error of asking for history where none is kept.
var ErrNoHistory = errors.New("no history is kept")

// A HistoryEntry records one batch of changes. It survives a round trip through JSON.
type HistoryEntry struct {
	Revision uint64    `json:"revision"` // that the batch led to
	At       time.Time `json:"at"`
	// Actor and Reason say who made the batch and why. The host gives them
	// with WithActor and WithReason of package store.
	Actor  string `json:"actor"`
	Reason string `json:"reason,omitempty"`
	// ByEditor says that the batch was applied on a user's behalf, and so stayed
	// inside one team or one channel.
	ByEditor bool `json:"by_editor,omitempty"`
	// Changes is the batch as it was sent.
	Changes []Change `json:"changes"`
	// Edits holds the old and new value of all that the batch changed. It is nil,
	// and not just empty, in an entry from a release that kept no old values.
	Edits []Edit `json:"edits,omitzero"`

	_ struct{}
}

// NewHistoryEntry is for a [Historian] to call in its Update, with the context
// and changes that Update was given. It returns the entry for the step from old
// to next, made now. The actor and reason are valid UTF-8 without zero bytes.
func NewHistoryEntry(ctx context.Context, old, next *Policy, changes []Change) HistoryEntry {
	storable := func(s string) string {
		return strings.ToValidUTF8(strings.ReplaceAll(s, "\x00", "\ufffd"), "\ufffd")
	}
	by, edits := attribution.Of(ctx), old.EditsTo(next)
	if edits == nil {
		edits = []Edit{}
	}
	return HistoryEntry{
		Revision: next.Revision(), At: time.Now().UTC(),
		Actor: storable(by.Actor), Reason: storable(by.Reason), ByEditor: by.ByEditor,
		Changes: changes, Edits: edits,
	}
}

// allChanges yields the changes of the batch, and both sides of each edit.
func (e HistoryEntry) allChanges() iter.Seq[*Change] {
	return func(yield func(*Change) bool) {
		for i := range e.Changes {
			if !yield(&e.Changes[i]) {
				return
			}
		}
		for i := range e.Edits {
			if !yield(&e.Edits[i].Old) || !yield(&e.Edits[i].New) {
				return
			}
		}
	}
}

// Scopes lists, in order, the scopes that the entry's changes and edits name.
// That includes the scopes that a restriction is limited to.
func (e HistoryEntry) Scopes() []scope.Scope {
	var scopes []scope.Scope
	for c := range e.allChanges() {
		if c.Scope != (scope.Scope{}) {
			scopes = append(scopes, c.Scope)
		}
		if c.Restriction != nil {
			scopes = append(scopes, c.Restriction.Scopes...)
		}
	}
	slices.SortFunc(scopes, scope.Scope.Compare)
	return slices.Compact(scopes)
}

// Teams lists, in order, the teams whose roles or scopes the entry names.
func (e HistoryEntry) Teams() []string {
	var teams []string
	for c := range e.allChanges() {
		if team := cmp.Or(c.Team, c.Scope.Team()); team != "" {
			teams = append(teams, team)
		}
	}
	return sortedSet(teams)
}

// The sizes of a page of history.
const (
	defaultPageSize = 50
	maxPageSize     = 1000
)

// A HistoryQuery asks for a page of history. A field that is zero matches every entry.
type HistoryQuery struct {
	// Before leaves out this revision and the later ones. To get the next page,
	// pass the revision of a page's last entry.
	Before uint64
	// Limit is the size of the page, up to 1,000. The default is 50.
	Limit int

	Actor    string
	Scope    scope.Scope // one of [HistoryEntry.Scopes]; a channel type does not stand for its channels
	Team     string      // one of [HistoryEntry.Teams]
	ByEditor bool        // only entries with [HistoryEntry.ByEditor]

	_ struct{}
}

// Matches reports whether q asks for e, whatever its Limit.
func (q HistoryQuery) Matches(e HistoryEntry) bool {
	return (q.Before == 0 || e.Revision < q.Before) &&
		(q.Actor == "" || e.Actor == q.Actor) &&
		(!q.ByEditor || e.ByEditor) &&
		(q.Scope == scope.Scope{} || slices.Contains(e.Scopes(), q.Scope)) &&
		(q.Team == "" || slices.Contains(e.Teams(), q.Team))
}

// History returns a page of the store's history, the newest entry first. A page
// that is not full is the last. The error matches [ErrNoHistory] unless the store
// is a [Historian], and is a [Problem] if the query is malformed.
func (a *Authorizer) History(ctx context.Context, q HistoryQuery) ([]HistoryEntry, error) {
	h, err := a.historian(ctx)
	if err != nil {
		return nil, err
	}
	if q.Limit < 0 || q.Limit > maxPageSize {
		return nil, *problemf(CodeInvalid, fmt.Sprint(q.Limit), "a page of history cannot have %d entries: ask for 1 to %d", q.Limit, maxPageSize)
	}
	if err := q.Scope.Validate(); err != nil && q.Scope != (scope.Scope{}) {
		return nil, *problemf(CodeInvalid, q.Scope.String(), "%v", err)
	}
	q.Limit = cmp.Or(q.Limit, defaultPageSize)
	return h.ReadHistory(ctx, q)
}

func (a *Authorizer) historian(ctx context.Context) (Historian, error) {
	if a == nil || a.store == nil {
		return nil, fmt.Errorf("%w, because the policy is only in memory: open it on a store", ErrNoHistory)
	}
	if ctx == nil {
		return nil, errors.New("the context is nil")
	}
	h, ok := a.store.(Historian)
	if !ok {
		return nil, fmt.Errorf("%w, because the store has no ReadHistory method: upgrade the store, or make its wrapper pass that method on", ErrNoHistory)
	}
	return h, nil
}
