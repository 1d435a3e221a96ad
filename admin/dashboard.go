package admin

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/scope"
)

//go:embed dashboard
var files embed.FS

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

// download writes to memory first, so that a failure is not saved as a short document.
func (h *handler) download(w http.ResponseWriter, _ *http.Request) {
	var b bytes.Buffer
	if err := policyfile.Write(&b, h.az.Policy()); err != nil {
		writeError(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Disposition", `attachment; filename="policy.json"`)
	_, _ = b.WriteTo(w)
}

// findChannels lists the first channels with modifiers that match, an exact match first.
func (h *handler) findChannels(r *http.Request) (object, error) {
	const shown = 8
	query, found, total := strings.ToLower(r.URL.Query().Get("q")), []scope.Scope{}, 0
	for c := range h.az.Policy().ModifiedChannels() {
		cid := strings.ToLower(c.String())
		if !strings.Contains(cid, query) {
			continue
		}
		if total++; cid == query || strings.EqualFold(c.ID(), query) {
			found = slices.Insert(found, 0, c)
		} else {
			found = append(found, c)
		}
		found = found[:min(len(found), shown)]
	}
	return object{"channels": found, "total": total}, nil
}

// view returns all that the screen shows of one scope, or of the app if that is gone.
func (h *handler) view(r *http.Request) (object, error) {
	d, body, err := h.readDraft(r)
	if err != nil {
		return nil, err
	}
	s, _ := scope.Parse(body.Scope)
	if _, err := d.edited.Modifiers(s); err != nil {
		s = scope.App()
	}
	describe := func(p *chatperm.Policy) object {
		grants, _ := p.Grants(s.Base())
		mods, _ := p.Modifiers(s)
		return object{"grants": grants, "modifiers": mods}
	}
	return object{
		"revision": d.saved.Revision(), "scope": s, "refused": d.refused,
		"roles": d.edited.Roles(), "types": d.edited.ChannelTypes(), "builtin_types": builtin.ChannelTypes(),
		"saved": describe(d.saved), "edited": describe(d.edited),
	}, nil
}

func (h *handler) try(r *http.Request) (object, error) {
	d, body, err := h.readDraft(r)
	if err != nil {
		return nil, err
	}
	explain := func(p *chatperm.Policy) object {
		decision := p.Explain(body.Request.Subject, body.Request.Action, body.Request.Resource)
		return object{"decision": decision, "text": decision.String()}
	}
	return object{"saved": explain(d.saved), "edited": explain(d.edited)}, nil
}

// firstOf describes the first items of what may be a very long list.
func firstOf[T any](items []T, describe func(T) object) object {
	const shown = 200
	described := []object{}
	for _, item := range items[:min(len(items), shown)] {
		described = append(described, describe(item))
	}
	return object{"items": described, "total": len(items)}
}

func (h *handler) review(r *http.Request) (object, error) {
	d, _, err := h.readDraft(r)
	if err != nil {
		return nil, err
	}
	type key struct {
		scope   scope.Scope
		message string
	}
	old := map[key]bool{}
	for _, f := range audit.Lint(d.saved) {
		old[key{f.Scope, f.Message}] = true
	}
	findings := slices.DeleteFunc(audit.Lint(d.edited), func(f audit.Finding) bool { return old[key{f.Scope, f.Message}] })
	return object{
		"refused": d.refused,
		"differences": firstOf(audit.Diff(d.saved, d.edited), func(diff audit.Difference) object {
			return object{"gains": diff.Gains, "text": diff.String(), "note": "For example " + diff.Example.String()}
		}),
		"findings": firstOf(findings, func(f audit.Finding) object { return object{"text": f.String(), "note": "Fix: " + f.Fix} }),
		"failures": firstOf(d.brokenTests(), func(p chatperm.Problem) object { return object{"text": p.Message} }),
	}, nil
}

// brokenTests returns what a save would be refused for.
func (d draft) brokenTests() []chatperm.Problem {
	var refused *chatperm.ChangeError
	if _, err := d.edited.With(chatperm.SetTests(d.saved.Tests()...)); errors.As(err, &refused) {
		return refused.Problems
	}
	return nil
}

func (h *handler) save(r *http.Request) (object, error) {
	d, body, err := h.readDraft(r)
	switch {
	case err != nil:
		return nil, err
	case body.Revision == nil:
		return nil, badRequest(`"revision" is missing`)
	case *body.Revision != d.saved.Revision():
		return nil, &failure{StatusCode: http.StatusConflict, Message: chatperm.ErrConflict.Error()}
	case cmp.Or(d.refused...) != "":
		return nil, badRequest("an edit no longer applies: %s", cmp.Or(d.refused...))
	}
	err = h.az.Apply(r.Context(), append(d.changes, chatperm.IfRevision(*body.Revision))...)
	return object{}, err
}
