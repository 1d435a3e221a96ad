package main

import (
	"fmt"
	"net/http"

	"github.com/chatperm/chatperm/admin"
)

func (s *server) routes() (*http.ServeMux, error) {
	forOperators, err := admin.New(s.az, s.authenticateAdmin)
	if err != nil {
		return nil, err
	}
	forTeams, err := admin.NewForTeam(s.az, s.editorOf)
	if err != nil {
		return nil, err
	}

	api := http.NewServeMux()
	// Stream's older and current SDKs have the same routes under different prefixes.
	for common, chat := range map[string]string{"": "", "/api/v2": "/api/v2/chat"} {
		api.Handle("POST "+common+"/users", handle(s, (*request).upsertUsers))
		api.Handle("PATCH "+common+"/users", handle(s, (*request).patchUsers))
		api.Handle("POST "+common+"/moderation/ban", handle(s, (*request).postBan))
		api.Handle("DELETE "+common+"/moderation/ban", handle(s, (*request).deleteBan))
		api.Handle("POST "+chat+"/channels", handle(s, (*request).listChannels))
		api.Handle("POST "+chat+"/channels/{type}/{id}/query", handle(s, (*request).queryChannel))
		api.Handle("POST "+chat+"/channels/{type}/{id}/stop-watching", handle(s, (*request).stopWatching))
		api.Handle("POST "+chat+"/channels/{type}/{id}", handle(s, (*request).updateMembers))
		api.HandleFunc("PATCH "+chat+"/channels/{type}/{id}", s.patchChannelOrOverrides)
		api.Handle("POST "+chat+"/channels/{type}/{id}/message", handle(s, (*request).sendMessage))
		api.Handle("POST "+chat+"/messages/{id}", handle(s, (*request).editMessage))
		api.Handle("DELETE "+chat+"/messages/{id}", handle(s, (*request).deleteMessage))
		// The patterns above would take the last word of these for an ID.
		api.HandleFunc("POST "+chat+"/channels/{type}/query", notImplemented)
		api.HandleFunc("POST "+chat+"/messages/history", notImplemented)

		for _, path := range []string{common + "/app", common + "/permissions", common + "/roles", chat + "/channeltypes", common + "/policy", common + "/status"} {
			api.Handle(path, forOperators)
			api.Handle(path+"/", forOperators)
		}
	}
	api.HandleFunc("GET /connect", s.connect)
	api.Handle("PUT /teams/{team}/users/{user}/roles/{role}", handle(s, (*request).setTeamRole))
	api.Handle("DELETE /teams/{team}/users/{user}/roles/{role}", handle(s, (*request).setTeamRole))
	api.HandleFunc("/", notImplemented)

	// The rest is for pages of this server's own origin.
	mux := http.NewServeMux()
	mux.Handle("/", fromAnyOrigin(api))
	mux.Handle("/dashboard/", forOperators)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("WWW-Authenticate", `Basic realm="API key and secret"`) // has a browser ask
		forOperators.ServeHTTP(w, r)
	})
	mux.HandleFunc("POST /teams/{team}/sign-in", s.signIn)
	mux.HandleFunc("/teams/{team}/permissions/{rest...}", func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.URL.Path, r.URL.RawPath = "/"+r.PathValue("rest"), ""
		forTeams.ServeHTTP(w, r)
	})
	return mux, nil
}

func notImplemented(w http.ResponseWriter, r *http.Request) {
	f := failure{http.StatusNotImplemented, -1, fmt.Sprintf("not implemented: this example server has no route %.10s %.200q", r.Method, r.URL.Path)}
	reply(w, theServer, nil, f)
}

// fromAnyOrigin lets any page call the API, as Stream's browser client does. That is safe because the
// page must have the token. Under "*", a browser shows it no answer to a call with a cookie or a saved password.
func fromAnyOrigin(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		if r.Method != http.MethodOptions {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
		w.Header().Set("Access-Control-Allow-Headers", "Authorization, *") // "*" does not cover the first
		w.Header().Set("Access-Control-Max-Age", "7200")
		w.WriteHeader(http.StatusNoContent)
	}
}
