package admin

import (
	"fmt"
	"net/http"
	"time"

	"github.com/chatperm/chatperm"
)

// A pageEntry is as much of an entry of the history as the page shows.
type pageEntry struct {
	Revision uint64                 `json:"revision"`
	At       time.Time              `json:"at"`
	Actor    string                 `json:"actor"`
	Reason   string                 `json:"reason"`
	Edits    listing[chatperm.Edit] `json:"edits"`
	Sent     *listing[string]       `json:"sent,omitempty"` // the batch, if the entry has no old values
}

func pageEntryOf(e chatperm.HistoryEntry) pageEntry {
	room := 2000
	entry := pageEntry{Revision: e.Revision, At: e.At, Actor: e.Actor, Reason: e.Reason, Edits: editListing(e.Edits, &room)}
	if e.Edits == nil {
		entry.Sent = &listing[string]{Items: []string{}, Total: len(e.Changes)}
		for _, c := range listingOf(e.Changes).Items {
			entry.Sent.Items = append(entry.Sent.Items, fmt.Sprintf("%.500s", c))
		}
	}
	return entry
}

// historyPage returns a page of the history, and the "before" of the next page if there may be one.
func (h *handler) historyPage(r *http.Request) (object, error) {
	q, err := historyQuery(r)
	if err != nil {
		return nil, err
	}
	// The page asks for a team's scope as the team and the scope.
	if q.Team = teamOf(r, q.Team); q.Team != "" && q.Scope.Validate() == nil {
		q.Scope = q.Scope.In(q.Team)
	}
	found, before, err := h.readPage(r, q)
	entries := []pageEntry{}
	for _, e := range found {
		entries = append(entries, pageEntryOf(e))
	}
	return object{"entries": entries, "before": before}, err
}
