package admin

import (
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"fmt"
	"net/http"
	"path"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

//go:embed dashboard
var files embed.FS

// dashboardRoutes returns the page's files, and the routes that only the page calls.
// Operators and teams' editors get the same routes.
func (h *handler) dashboardRoutes() map[string]methods {
	return map[string]methods{
		"/{$}":                   {"GET": serveFile},
		"/dashboard/{file}":      {"GET": serveFile},
		"/dashboard/policy.json": {"GET": h.downloadForOperator},
		"/dashboard/pulse":       {"GET": api(h.pulse)},
		"/dashboard/channels":    {"GET": api(h.findChannels)},
		"/dashboard/teams":       {"GET": api(h.findTeams)},
		"/dashboard/history":     {"GET": api(h.historyPage)},
		"/dashboard/view":        {"POST": api(h.view)},
		"/dashboard/cell":        {"POST": api(h.cellChoices)},
		"/dashboard/try":         {"POST": api(h.try)},
		"/dashboard/review":      {"POST": api(h.review)},
		"/dashboard/save":        {"POST": api(h.save)},
	}
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.PathValue("file"), "index.html")
	data, err := files.ReadFile("dashboard/" + name)
	if err != nil {
		notFound(w, r)
		return
	}
	// The system's own table of types is not to be relied on for modules.
	types := map[string]string{".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
	w.Header().Set("Content-Type", types[path.Ext(name)]+"; charset=utf-8")
	_, _ = w.Write(data)
}

func (h *handler) downloadForOperator(w http.ResponseWriter, r *http.Request) {
	if callerOf(r).team != "" {
		notFound(w, r)
		return
	}
	h.download(w, r)
}

// pulse tells an open page whether the policy has moved on, and whether this server may be behind its store.
func (h *handler) pulse(r *http.Request) (object, error) {
	s := h.az.Status()
	var trouble string
	switch {
	case s.Stale:
		trouble = "This server is out of date, and denies every user's request."
	case s.Err != nil:
		trouble = "This server cannot follow its store, so what you see may be out of date."
	}
	// A store's error can name hosts and files, which are the operator's business.
	if s.Err != nil && callerOf(r).team == "" {
		trouble += fmt.Sprintf(" The store last answered %.0f s ago: %v", s.Age.Seconds(), s.Err)
	}
	return object{"stamp": stampOf(r, h.policy(r)), "trouble": trouble}, nil
}

// stampOf returns a text that changes when the caller's view p of the policy does. For
// a team's editor the revision would not do, since it moves with every other team's edits.
func stampOf(r *http.Request, p *chatperm.Policy) string {
	if callerOf(r).team == "" {
		return strconv.FormatUint(p.Revision(), 10)
	}
	hash := sha256.New()
	_ = policyfile.Write(hash, p) // a hash takes every write
	return hex.EncodeToString(hash.Sum(nil))
}

// teamOf returns the team that a page is about. An editor gets its own, whichever it asks for.
func teamOf(r *http.Request, asked string) string { return cmp.Or(callerOf(r).team, asked) }

// A listing is the first items of what may be a very long list.
type listing[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
}

const maxListed = 200

func listingOf[T any](items []T) listing[T] {
	return listing[T]{append([]T{}, items[:min(len(items), maxListed)]...), len(items)}
}

// editListing lists the first edits. It leaves out the tests themselves, which may be
// many and which the page does not show. Each listed edit and ID is taken off room.
func editListing(edits []chatperm.Edit, room *int) listing[chatperm.Edit] {
	l := listing[chatperm.Edit]{Items: []chatperm.Edit{}, Total: len(edits)}
	for _, e := range edits {
		if len(l.Items) == maxListed || *room <= 0 {
			break
		}
		*room -= 1 + len(e.New.IDs)
		e.Old.Tests, e.New.Tests = nil, nil
		l.Items = append(l.Items, e)
	}
	return l
}
