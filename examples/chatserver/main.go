// Chatserver is a small chat server that embeds chatperm, and speaks enough of
// Stream's API for its official clients. What it cannot do, it refuses.
//
//	go run . -demo
//	go run . -addr 127.0.0.1:8080 -key K -secret S [-db chat.db] [-policy policy.json]
//
// All of its authorization is in authorize.go. See README.md for the rest.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/chatperm/chatperm"
)

type config struct {
	key, secret, file, document string
	editWindow, maxStaleness    time.Duration
	demo                        bool
}

type server struct {
	config
	az *chatperm.Authorizer

	mu       sync.Mutex // guards the rest, so that one request is served at a time
	db       *sql.DB
	sockets  map[string]*socket              // by connection ID
	watchers map[string]map[*socket]*watcher // by the channel's key
}

func main() {
	var c config
	addr := flag.String("addr", "127.0.0.1:8080", "listen on `HOST:PORT`")
	flag.StringVar(&c.key, "key", "", "the app's API key")
	flag.StringVar(&c.secret, "secret", "", "the secret that signs tokens")
	flag.StringVar(&c.file, "db", "", "keep the data in `FILE`, and the policy in FILE.policy.json (default: both in memory)")
	flag.StringVar(&c.document, "policy", "", "at each start, make the operator's rules those of the document in `FILE`")
	flag.DurationVar(&c.editWindow, "edit-window", 15*time.Minute, "how long a message counts as recent")
	flag.DurationVar(&c.maxStaleness, "max-staleness", 30*time.Second, "how long clients are served while the policy file cannot be read")
	flag.BoolVar(&c.demo, "demo", false, "serve a page on which anyone can chat as one of two demo users")
	flag.Parse()

	slog.SetDefault(slog.New(slog.NewJSONHandler(os.Stderr, nil))) // "chatperm check -request" reads its lines
	fmt.Fprintln(os.Stderr, "chatserver:", serve(*addr, c))
	os.Exit(1)
}

func serve(addr string, c config) error {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	if c.demo {
		if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() || c.file != "" {
			return errors.New("-demo signs anyone in, so it works only on a loopback address and without -db")
		}
		c.key, c.secret = cmp.Or(c.key, "demo"), cmp.Or(c.secret, rand.Text())
	}
	handler, err := newServer(context.Background(), c)
	if err != nil {
		return err
	}
	if c.demo {
		fmt.Printf("Chat at http://%s/demo/\nThe operator's dashboard is at http://%[1]s/ (user %s, password %s)\n", listener.Addr(), c.key, c.secret)
	} else {
		fmt.Printf("Listening on http://%s\nThe dashboard is there too: sign in with the key and the secret.\n", listener.Addr())
	}
	return (&http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}).Serve(listener)
}

func newServer(ctx context.Context, c config) (_ http.Handler, err error) {
	if c.key == "" || c.secret == "" {
		return nil, errors.New("give both -key and -secret, or try -demo")
	}
	s := &server{config: c, sockets: map[string]*socket{}, watchers: map[string]map[*socket]*watcher{}}
	if s.db, err = openDatabase(c.file); err != nil {
		return nil, err
	}
	if err := s.openPolicy(ctx); err != nil {
		return nil, err
	}
	if err := s.syncPolicy(ctx); err != nil {
		return nil, err
	}
	s.forgetDeletedRoles(ctx)
	mux, err := s.routes()
	if err == nil && c.demo {
		err = s.startDemo(ctx, mux)
	}
	return mux, err
}
