package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/scope"
)

// The sizes of a page of history.
const (
	defaultPageSize = 50
	maxPageSize     = 1000
)

// historyQuery reads the query of a request for a page of history.
func historyQuery(r *http.Request) (q chatperm.HistoryQuery, err error) {
	values, err := readQuery(r, "before", "limit", "actor", "scope", "team")
	if err != nil {
		return q, err
	}
	q.Actor, q.Team = values.Get("actor"), values.Get("team")
	if err := scope.App().In(q.Team).Validate(); err != nil {
		return q, badRequest("%v", err)
	}
	if q.Limit, err = strconv.Atoi(cmp.Or(values.Get("limit"), fmt.Sprint(defaultPageSize))); err != nil || q.Limit < 1 || q.Limit > maxPageSize {
		return q, badRequest(`"limit" must be a whole number from 1 to %d`, maxPageSize)
	}
	if before := values.Get("before"); before != "" {
		if q.Before, err = parseRevision(before); err != nil {
			return q, err
		}
	}
	if err := q.Scope.UnmarshalText([]byte(values.Get("scope"))); err != nil {
		return q, badRequest("%v", err)
	}
	if q.Team != "" && values.Get("scope") != "" {
		if other := q.Scope.Team(); other != "" && other != q.Team {
			return q, badRequest("the scope is of team %.80q, and not of %.80q: give only one of them", other, q.Team)
		}
		q.Scope = q.Scope.In(q.Team)
	}
	return q, nil
}

func parseRevision(text string) (uint64, error) {
	revision, err := strconv.ParseUint(text, 10, 63)
	if err != nil || revision == 0 {
		return 0, badRequest("%.80q is not a revision: give a whole number from 1 up", text)
	}
	return revision, nil
}

// history returns the entries that match q, of those that the caller may see.
func (h *handler) history(r *http.Request, q chatperm.HistoryQuery) ([]chatperm.HistoryEntry, error) {
	if callerOf(r).team != "" {
		return h.teamHistory(r, q)
	}
	return h.az.History(r.Context(), q)
}

// readPage returns a page of history, and the "before" of the next page if there may be one.
// It ends the page early if the entries are large, since a short request could otherwise ask for gigabytes.
func (h *handler) readPage(r *http.Request, q chatperm.HistoryQuery) (entries []chatperm.HistoryEntry, next uint64, err error) {
	const (
		entriesAtATime = 20
		mostBytes      = 4 << 20 // of JSON, after which no more entries are read
	)
	entries = []chatperm.HistoryEntry{}
	for wanted, size := q.Limit, 0; len(entries) < wanted && size < mostBytes; {
		q.Limit = min(entriesAtATime, wanted-len(entries))
		found, err := h.history(r, q)
		if entries = append(entries, found...); err != nil || len(found) < q.Limit {
			return entries, 0, err
		}
		q.Before, size = found[len(found)-1].Revision, size+len(asJSON(found))
	}
	return entries, q.Before, nil
}

// undoChanges returns the batch that takes a revision back. It has no IfRevision,
// which would make it conflict with every other write.
func (h *handler) undoChanges(r *http.Request, revision uint64) (changes []chatperm.Change, err error) {
	if callerOf(r).team != "" {
		changes, err = h.teamUndo(r, revision)
	} else {
		changes, err = h.az.ChangesToUndo(r.Context(), revision)
	}
	return slices.DeleteFunc(changes, func(c chatperm.Change) bool { return c.Op == chatperm.OpIfRevision }), err
}

func (h *handler) listHistory(r *http.Request) (object, error) {
	q, err := historyQuery(r)
	if err != nil {
		return nil, err
	}
	if err := h.catchUp(r); err != nil {
		return nil, err
	}
	entries, next, err := h.readPage(r, q)
	answer := object{"entries": entries}
	if next != 0 {
		answer["next"] = next
	}
	return answer, err
}

func (h *handler) previewUndo(r *http.Request) (object, error) {
	revision, err := parseRevision(r.PathValue("revision"))
	if err != nil {
		return nil, err
	}
	if err := h.catchUp(r); err != nil {
		return nil, err
	}
	changes, err := h.undoChanges(r, revision)
	return object{"changes": changes}, err
}

func (h *handler) undo(r *http.Request) (object, error) {
	revision, err := parseRevision(r.PathValue("revision"))
	if err = cmp.Or(h.check(r), err); err != nil {
		return nil, err
	}
	b, _, err := readBatch(r, "reviewed", "reason")
	if err != nil {
		return nil, err
	}
	if err := h.catchUp(r); err != nil {
		return nil, err
	}
	before := h.policy(r)
	if b.changes, err = h.undoChanges(r, revision); err != nil {
		return nil, err
	}
	if b.reviewed == "" {
		// The history was searched without the writers' lock. A token keeps the undo
		// from overwriting a batch that has landed since.
		after, err := before.With(b.changes...)
		if err != nil {
			return nil, &failure{StatusCode: http.StatusConflict, Message: "the policy changed while the undo was being worked out: try again"}
		}
		b.reviewed = Reviewed(before, after)
	}
	b.reason = cmp.Or(b.reason, fmt.Sprint("undo revision ", revision))
	revision, err = h.apply(r, b)
	return object{"revision": revision}, err
}
