// Package admin is an HTTP handler for operators and their scripts. It speaks
// the permission routes of Stream's server API, and serves the Roles &
// Permissions dashboard at its root. docs/admin.md lists the routes.
//
// To mount it under a prefix, wrap it in [http.StripPrefix].
package admin

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/store"
)

// New returns the handler for az.
//
// Every request goes to authenticate first, the dashboard's own files too.
// Whoever it lets in may change the whole policy, and a store's history names
// them as actor. If it fails the answer is 401, or 403 for an error that matches
// [chatperm.ErrDenied]; the error's text is not sent.
func New(az *chatperm.Authorizer, authenticate func(*http.Request) (actor string, err error)) (http.Handler, error) {
	switch {
	case az.Policy() == nil:
		return nil, errors.New("the Authorizer is nil or zero")
	case authenticate == nil:
		return nil, errors.New("authenticate is nil: the admin API has no open default")
	}
	h := &handler{az: az, authenticate: authenticate, mux: http.NewServeMux(), origins: http.NewCrossOriginProtection()}
	for pattern, m := range map[string]methods{
		"/permissions":          {"GET": api(h.listPermissions), "POST": api(noPermissionWrites)},
		"/permissions/{id}":     {"GET": api(h.getPermission), "PUT": api(noPermissionWrites), "DELETE": api(noPermissionWrites)},
		"/roles":                {"GET": api(h.listRoles), "POST": created(h.createRole)},
		"/roles/{name}":         {"DELETE": api(h.deleteRole)},
		"/roles/search":         {"GET": api(h.searchRoles), "DELETE": api(h.deleteRole)},
		"/channeltypes":         {"GET": api(h.listTypes), "POST": created(h.createType)},
		"/channeltypes/{name}":  {"GET": api(h.getType), "PUT": createdForSDKs(h.updateType), "DELETE": api(h.deleteType)},
		"/app":                  {"GET": api(h.getApp), "PATCH": api(h.updateApp)},
		"/channels/{type}/{id}": {"PATCH": api(h.updateChannel)},
		"/channels/batch":       {"PUT": api(noBatches)},

		"/status":         {"GET": h.status},
		"/policy":         {"GET": h.download},
		"/policy/changes": {"POST": endpoint(h.applyChanges).answering(http.StatusOK, policyfile.MaxSize)},

		"/{$}":                   {"GET": serveFile},
		"/dashboard/{file}":      {"GET": serveFile},
		"/dashboard/policy.json": {"GET": h.download},
		"/dashboard/channels":    {"GET": api(h.findChannels)},
		"/dashboard/view":        {"POST": api(h.view)},
		"/dashboard/try":         {"POST": api(h.try)},
		"/dashboard/review":      {"POST": api(h.review)},
		"/dashboard/save":        {"POST": api(h.save)},
	} {
		h.mux.Handle(pattern, m)
		switch {
		case strings.HasPrefix(pattern, "/channel"):
			h.mux.Handle(version2+"/chat"+pattern, m)
		case pattern != "/{$}" && !strings.HasPrefix(pattern, "/dashboard"):
			h.mux.Handle(version2+pattern, m)
		}
	}
	h.mux.HandleFunc("/", notFound)
	return h, nil
}

// version2 is the prefix under which Stream's current SDKs look for the same routes.
const version2 = "/api/v2"

type handler struct {
	az           *chatperm.Authorizer
	authenticate func(*http.Request) (string, error)
	mux          *http.ServeMux
	origins      *http.CrossOriginProtection
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", contentPolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")

	if h.origins.Check(r) != nil {
		writeError(w, &failure{StatusCode: http.StatusForbidden, Message: "writes from another origin are refused"})
		return
	}
	actor, err := h.authenticate(r)
	switch {
	case errors.Is(err, chatperm.ErrDenied):
		writeError(w, &failure{StatusCode: http.StatusForbidden, Message: "only the server and its operators may use this route"})
		return
	case err != nil:
		writeError(w, &failure{StatusCode: http.StatusUnauthorized, Message: "the request has no valid credentials"})
		return
	}

	// The mux would redirect an untidy path, and lose the host's prefix in doing so.
	escaped := "/" + strings.TrimPrefix(r.URL.EscapedPath(), "/")
	if asked, _, _ := strings.Cut(r.RequestURI, "?"); escaped == "/" && r.URL.Path == "" && asked != "" && !strings.HasSuffix(asked, "/") {
		// The dashboard's links are relative to its folder.
		w.Header().Set("Location", "./"+path.Base(asked)+"/")
		w.WriteHeader(http.StatusTemporaryRedirect)
		return
	}
	if path.Clean(escaped) != escaped {
		notFound(w, r)
		return
	}
	r = r.WithContext(store.WithActor(r.Context(), actor))
	r.URL = &url.URL{Path: "/" + strings.TrimPrefix(r.URL.Path, "/"), RawPath: escaped, RawQuery: r.URL.RawQuery}
	h.mux.ServeHTTP(w, r)
}

// methods is one route. Unlike the mux, it refuses a method in Stream's shape.
type methods map[string]http.HandlerFunc

func (m methods) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if serve := m[strings.Replace(r.Method, http.MethodHead, http.MethodGet, 1)]; serve != nil {
		serve(w, r)
		return
	}
	allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
	w.Header().Set("Allow", allowed)
	writeError(w, &failure{StatusCode: http.StatusMethodNotAllowed, Message: "this route takes only " + allowed})
}

func notFound(w http.ResponseWriter, r *http.Request) {
	writeError(w, &failure{StatusCode: http.StatusNotFound, Message: fmt.Sprintf("there is no route %.200q", r.URL.Path)})
}
