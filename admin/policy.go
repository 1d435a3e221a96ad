package admin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

// health is [chatperm.Status] as JSON.
func health(s chatperm.Status) object {
	answer := object{"revision": s.Revision, "fingerprint": s.Fingerprint, "age_seconds": s.Age.Seconds(), "stale": s.Stale}
	if s.Err != nil {
		answer["error"] = s.Err.Error()
	}
	return answer
}

// status answers 503 while the replica may be behind its store.
func (h *handler) status(w http.ResponseWriter, _ *http.Request) {
	s, code := h.az.Status(), http.StatusOK
	if s.Err != nil {
		code = http.StatusServiceUnavailable
	}
	writeJSON(w, code, health(s))
}

// catchUp brings the replica up to the store's latest policy, or says why it cannot.
// A replica that is merely between two polls has no error in its status.
func (h *handler) catchUp(r *http.Request) error {
	const patience = 15 * time.Second
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	callerOf(r).snapshot = nil
	if err := h.az.Refresh(ctx); err != nil {
		return &failure{StatusCode: http.StatusServiceUnavailable, Message: "this replica may be behind its store: " + hideFault(r, err).Error(), cause: err}
	}
	return nil
}

// download writes to memory first, so that a failure is not saved as a short
// document. It serves a policy that may be out of date too, since a replica may hold
// the last copy, and says so in a header.
func (h *handler) download(w http.ResponseWriter, r *http.Request) {
	var b bytes.Buffer
	behind := h.catchUp(r)
	p := h.policy(r)
	if err := policyfile.Write(&b, p); err != nil {
		writeError(w, err)
		return
	}
	w.Header().Set("Chatperm-Revision", fmt.Sprint(p.Revision()))
	w.Header().Set("Chatperm-API", apiVersion)
	if behind != nil {
		w.Header().Set("Chatperm-Store-Error", fmt.Sprintf("%+.300q", errors.Unwrap(behind).Error()))
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", fmt.Sprint(b.Len()))
	w.Header().Set("Content-Disposition", `attachment; filename="policy.json"`)
	_, _ = b.WriteTo(w)
}

// apiVersion tells a command that this server catches up before a download, takes
// "reviewed" and "reason", and has the history routes. Earlier releases send none.
const apiVersion = "2"
