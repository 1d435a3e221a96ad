// Chatserver is a small chat server that embeds chatperm, and speaks enough of
// Stream's API for its official clients. It keeps everything in memory.
//
//	go run . -addr 127.0.0.1:8080 -key K -secret S
//
// Read auth.go for how a token becomes a subject, and then users.go, channels.go
// and messages.go for what each request asks the library.
package main

import (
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

type server struct {
	az          *chatperm.Authorizer
	key, secret string

	mu       sync.Mutex // guards the rest
	users    map[string]user
	channels map[scope.Scope]*channel
	sockets  map[*socket]bool
}

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "listen on `HOST:PORT`")
	key := flag.String("key", "", "the app's API key")
	secret := flag.String("secret", "", "the secret that signs tokens")
	flag.Parse()

	handler, err := newServer(*key, *secret)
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

func newServer(key, secret string) (http.Handler, error) {
	if key == "" || secret == "" {
		return nil, errors.New("give both -key and -secret")
	}
	s := &server{key: key, secret: secret, users: map[string]user{}, channels: map[scope.Scope]*channel{}, sockets: map[*socket]bool{}}
	s.az = chatperm.New(chatperm.DefaultPolicy(), chatperm.RoleInUse(s.roleInUse))
	adminHandler, err := admin.New(s.az, s.authenticateAdmin)
	if err != nil {
		return nil, err
	}

	mux := http.NewServeMux()
	mux.Handle("POST /users", handle(s, s.upsertUsers))
	mux.Handle("PATCH /users", handle(s, s.patchUsers))
	mux.Handle("POST /channels/{type}/{id}/query", handle(s, s.queryChannel))
	mux.Handle("POST /channels/{type}/{id}", handle(s, s.updateMembers))
	mux.Handle("POST /channels/{type}/{id}/message", handle(s, s.sendMessage))
	mux.HandleFunc("GET /connect", s.connect)
	mux.Handle("/", adminHandler)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("WWW-Authenticate", `Basic realm="API key and secret"`) // has a browser ask
		adminHandler.ServeHTTP(w, r)
	})
	return mux, nil
}
