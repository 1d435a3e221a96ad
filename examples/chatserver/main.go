// Chatserver is a small chat server that embeds chatperm, and speaks enough of
// Stream's API for its official clients. What it cannot do, it refuses.
//
//	go run . -addr 127.0.0.1:8080 -key K -secret S [-db chat.db]
//
// Read policy.go for its own rules, auth.go for how a token becomes a subject,
// and errors.go for how a denial becomes a status. The other files show what each
// kind of request asks the library.
package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/scope"
)

type config struct {
	key, secret, file        string
	editWindow, maxStaleness time.Duration
}

type server struct {
	config
	az    *chatperm.Authorizer
	admin http.Handler

	mu       sync.Mutex // guards the rest, so that one request is served at a time
	db       *sql.DB
	sockets  map[string]*socket // by connection ID
	watchers map[scope.Scope]map[*socket]*watcher
}

func main() {
	var c config
	addr := flag.String("addr", "127.0.0.1:8080", "listen on `HOST:PORT`")
	flag.StringVar(&c.key, "key", "", "the app's API key")
	flag.StringVar(&c.secret, "secret", "", "the secret that signs tokens")
	flag.StringVar(&c.file, "db", "", "keep the data in `FILE`, and the policy in FILE.policy.json (default: both in memory)")
	flag.DurationVar(&c.editWindow, "edit-window", 15*time.Minute, "how long a message counts as recent")
	flag.DurationVar(&c.maxStaleness, "max-staleness", 30*time.Second, "how long clients are served while the policy file cannot be read")
	flag.Parse()

	handler, err := newServer(context.Background(), c)
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Listening on http://%s\nThe dashboard is there too: sign in with the key and the secret.\n", listener.Addr())
	log.Fatal((&http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}).Serve(listener))
}

func newServer(ctx context.Context, c config) (_ http.Handler, err error) {
	if c.key == "" || c.secret == "" {
		return nil, errors.New("give both -key and -secret")
	}
	s := &server{config: c, sockets: map[string]*socket{}, watchers: map[scope.Scope]map[*socket]*watcher{}}
	if s.db, err = openDatabase(c.file); err != nil {
		return nil, err
	}
	if err := s.openPolicy(ctx); err != nil {
		return nil, err
	}
	if s.admin, err = admin.New(s.az, s.authenticateAdmin); err != nil {
		return nil, err
	}

	mux := http.NewServeMux()
	// Stream's older and current SDKs have the same routes under different prefixes.
	for common, chat := range map[string]string{"": "", "/api/v2": "/api/v2/chat"} {
		mux.Handle("POST "+common+"/users", handle(s, (*request).upsertUsers))
		mux.Handle("PATCH "+common+"/users", handle(s, (*request).patchUsers))
		mux.Handle("POST "+common+"/moderation/ban", handle(s, (*request).ban))
		mux.Handle("DELETE "+common+"/moderation/ban", handle(s, (*request).unban))
		mux.Handle("POST "+chat+"/channels", handle(s, (*request).listChannels))
		mux.Handle("POST "+chat+"/channels/{type}/{id}/query", handle(s, (*request).queryChannel))
		mux.Handle("POST "+chat+"/channels/{type}/{id}/stop-watching", handle(s, (*request).stopWatching))
		mux.Handle("POST "+chat+"/channels/{type}/{id}", handle(s, (*request).updateMembers))
		mux.HandleFunc("PATCH "+chat+"/channels/{type}/{id}", s.patchChannelOrOverrides)
		mux.Handle("POST "+chat+"/channels/{type}/{id}/message", handle(s, (*request).sendMessage))
		mux.Handle("POST "+chat+"/messages/{id}", handle(s, (*request).editMessage))
		mux.Handle("DELETE "+chat+"/messages/{id}", handle(s, (*request).deleteMessage))
	}
	mux.HandleFunc("GET /connect", s.connect)
	mux.Handle("/", s.admin)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("WWW-Authenticate", `Basic realm="API key and secret"`) // has a browser ask
		s.admin.ServeHTTP(w, r)
	})
	return mux, nil
}
