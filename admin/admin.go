// Package admin is an HTTP handler for operators and their scripts. It speaks
// the permission routes of Stream's server API, and serves the Roles &
// Permissions dashboard at its root. A second handler serves the same pages to
// each team's own admins. docs/admin.md lists the routes.
//
// To mount a handler under a prefix, wrap it in [http.StripPrefix].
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
)

// ErrReadOnly admits a caller to read only. The function that is given to [New]
// or [NewForTeam] returns it, along with the caller. Every write by that caller is
// answered with 403.
var ErrReadOnly = errors.New("the caller may only read")

// New returns the operators' handler for az.
//
// Every request goes to authenticate first, the dashboard's own files too. If
// authenticate returns nil, the caller may change the whole policy, and a store's
// history names the caller as actor. If it returns [ErrReadOnly], the caller may read
// everything and change nothing. For any other error the answer is 401, or 403 if
// the error matches [chatperm.ErrDenied]. The error's text is not sent.
func New(az *chatperm.Authorizer, authenticate func(*http.Request) (actor string, err error)) (http.Handler, error) {
	switch {
	case az.Policy() == nil:
		return nil, errNoAuthorizer
	case authenticate == nil:
		return nil, errors.New("authenticate is nil: the admin API has no open default")
	}
	h := newHandler(az, func(r *http.Request) (caller, error) {
		actor, err := authenticate(r)
		readOnly, err := admission(err, "only the server and its operators may use this route")
		return caller{actor: actor, readOnly: readOnly}, err
	})
	routes := h.operatorRoutes()
	maps.Copy(routes, h.batchRoutes(policyfile.MaxSize))
	for pattern, m := range routes {
		h.handle(pattern, m)
		if strings.HasPrefix(pattern, "/channel") {
			pattern = "/chat" + pattern
		}
		h.handle(version2+pattern, m)
	}
	return h, nil
}

var errNoAuthorizer = errors.New("the Authorizer is nil or zero")

// admission turns the error of the host's function into an answer that does not show its text.
func admission(err error, denial string) (readOnly bool, refusal error) {
	switch {
	case err == nil:
		return false, nil
	case errors.Is(err, chatperm.ErrDenied):
		return false, &failure{StatusCode: http.StatusForbidden, Message: denial}
	case errors.Is(err, ErrReadOnly):
		return true, nil
	}
	return false, &failure{StatusCode: http.StatusUnauthorized, Message: "the request has no valid credentials"}
}

// operatorRoutes returns the API that is for operators alone.
func (h *handler) operatorRoutes() map[string]methods {
	return map[string]methods{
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

		"/status": {"GET": h.status},
		"/policy": {"GET": h.download},
	}
}

// batchRoutes returns the API that teams' editors have too. A batch may have limit bytes.
func (h *handler) batchRoutes(limit int64) map[string]methods {
	return map[string]methods{
		"/policy/changes":                 {"POST": endpoint(h.applyChanges).answering(http.StatusOK, limit)},
		"/policy/history":                 {"GET": api(h.listHistory)},
		"/policy/history/{revision}/undo": {"GET": api(h.previewUndo), "POST": endpoint(h.undo).answering(http.StatusOK, limit)},
	}
}

// version2 is the prefix under which Stream's current SDKs look for the same routes.
const version2 = "/api/v2"

type handler struct {
	az      *chatperm.Authorizer
	admit   func(*http.Request) (caller, error)
	mux     *http.ServeMux
	routes  map[string]methods // all that the mux serves, so that tests can try each
	origins *http.CrossOriginProtection
}

// newHandler returns a handler that serves the dashboard.
func newHandler(az *chatperm.Authorizer, admit func(*http.Request) (caller, error)) *handler {
	h := &handler{az: az, admit: admit, mux: http.NewServeMux(), routes: map[string]methods{}, origins: http.NewCrossOriginProtection()}
	h.mux.HandleFunc("/", notFound)
	for pattern, m := range h.dashboardRoutes() {
		h.handle(pattern, m)
	}
	return h
}

func (h *handler) handle(pattern string, m methods) {
	h.routes[pattern] = m
	h.mux.Handle(pattern, m)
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
	who, err := h.admit(r)
	if err != nil {
		writeError(w, err)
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
	r = r.WithContext(who.in(r.Context()))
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
