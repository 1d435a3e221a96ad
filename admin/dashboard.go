package admin

import (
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
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

//go:embed dashboard
var files embed.FS

// dashboardRoutes returns the page's files, and the routes that only the page calls.
func (h *handler) dashboardRoutes() map[string]methods {
	return map[string]methods{
		"/{$}":                   {"GET": serveFile},
		"/dashboard/{file}":      {"GET": serveFile},
		"/dashboard/policy.json": {"GET": h.download},
		"/dashboard/channels":    {"GET": api(h.findChannels)},
		"/dashboard/view":        {"POST": api(h.view)},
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

// findChannels lists the first channels with modifiers that match, an exact match first.
func (h *handler) findChannels(r *http.Request) (object, error) {
	const shown = 8
	var (
		t             = table.Of(h.policy(r))
		query         = strings.ToLower(r.URL.Query().Get("q"))
		exact, others = []scope.Scope{}, []scope.Scope{}
		total         int
	)
	for _, typ := range t.TypeNames() {
		prefix := strings.ToLower(typ) + ":"
		for id := range t.Type(typ).Channels {
			cid := prefix + strings.ToLower(id)
			if !strings.Contains(cid, query) {
				continue
			}
			total++
			list := &others
			if cid == query || cid[len(prefix):] == query {
				list = &exact
			}
			c := scope.Channel(typ, id)
			if at, _ := slices.BinarySearchFunc(*list, c, scope.Scope.Compare); at < shown {
				*list = slices.Insert((*list)[:min(len(*list), shown-1)], at, c)
			}
		}
	}
	found := exact // never nil, so that the page gets a list
	found = append(found, others...)
	return object{"channels": found[:min(len(found), shown)], "total": total}, nil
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
		ranks := map[role.Name]int{}
		for _, r := range p.Roles() {
			ranks[r.Name] = p.Rank(r.Name)
		}
		rules := []object{}
		for _, rule := range p.Restrictions() {
			rules = append(rules, object{"rule": rule, "text": rule.String()})
		}
		return object{"grants": grants, "modifiers": mods, "facts": p.Facts(), "restrictions": rules, "ranks": ranks}
	}
	bearing := map[permission.Action][]string{}
	for _, action := range d.edited.Catalog().Actions() {
		for _, rule := range audit.Restrictions(d.edited, s, action.Name) {
			bearing[action.Name] = append(bearing[action.Name], rule.Name)
		}
	}
	return object{
		"defaults": builtin.Grants(s), "restricted": bearing,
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
	return object{
		"refused": d.refused,
		"differences": firstOf(audit.Summarize(audit.DiffSeq(d.saved, d.edited)), func(g audit.Group[audit.Difference]) object {
			return object{"gains": g.First.Gains, "text": g.String(), "note": "For example " + g.First.Example.String()}
		}),
		"findings": firstOf(audit.Summarize(audit.LintSince(d.saved, d.edited)), func(g audit.Group[audit.Finding]) object {
			return object{"text": g.String(), "note": "Fix: " + g.First.Fix}
		}),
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
	return object{}, h.write(r, append(d.changes, chatperm.IfRevision(*body.Revision))...)
}
