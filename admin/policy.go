package admin

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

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

// download writes to memory first, so that a failure is not saved as a short document.
func (h *handler) download(w http.ResponseWriter, _ *http.Request) {
	var b bytes.Buffer
	p := h.az.Policy()
	if err := policyfile.Write(&b, p); err != nil {
		writeError(w, err)
		return
	}
	w.Header().Set("Chatperm-Revision", fmt.Sprint(p.Revision()))
	if err := h.az.Status().Err; err != nil {
		w.Header().Set("Chatperm-Store-Error", fmt.Sprintf("%+.300q", err.Error()))
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", fmt.Sprint(b.Len()))
	w.Header().Set("Content-Disposition", `attachment; filename="policy.json"`)
	_, _ = b.WriteTo(w)
}

// applyChanges ignores no key, since one that it does not know may be meant to take something away.
func (h *handler) applyChanges(r *http.Request) (object, error) {
	raw, err := readObject(r)
	if err != nil {
		return nil, err
	}
	var body struct{ Changes []chatperm.Change }
	d := json.NewDecoder(strings.NewReader(raw.Raw()))
	d.DisallowUnknownFields()
	if err := d.Decode(&body); err != nil {
		return nil, badRequest("%v", err)
	}
	if body.Changes == nil {
		return nil, badRequest(`"changes" is missing`)
	}
	if err := h.az.Apply(r.Context(), body.Changes...); err != nil {
		return nil, err
	}
	return object{"revision": h.az.Policy().Revision()}, nil
}
