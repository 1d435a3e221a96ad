package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/store"
)

func setupServe(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	path := flags.String("policy", "", "keep the policy in `FILE`, which is created if it is missing")
	addr := flags.String("addr", "127.0.0.1:8420", "listen on `HOST:PORT`; without a host, on loopback")
	token := flags.String("token", "", "accept `T` as the bearer token (default: $CHATPERM_TOKEN, or else a random one)")
	return func([]string) (bool, error) {
		if *path == "" {
			return false, errors.New("-policy is missing: say which file to keep the policy in")
		}
		host, port, err := net.SplitHostPort(*addr)
		if err != nil {
			return false, fmt.Errorf("-addr takes HOST:PORT: %w", err)
		}
		listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
		if err != nil {
			return false, err
		}
		defer func() { _ = listener.Close() }()
		return true, e.serve(listener, *path, strings.TrimSpace(cmp.Or(*token, os.Getenv("CHATPERM_TOKEN"))))
	}
}

func (e *env) serve(listener net.Listener, path, token string) error {
	ctx, stop := signal.NotifyContext(e.ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	file := store.NewFile(path)
	if err := file.Init(ctx); err != nil {
		return err
	}
	az, err := chatperm.Open(ctx, file, chatperm.OnStoreError(func(err error) {
		fmt.Fprintln(e.stderr, "warning: keeping the last good policy:", err)
	}))
	if err != nil {
		return err
	}
	defer az.Close()

	at := *listener.Addr().(*net.TCPAddr)
	if !at.IP.IsLoopback() {
		fmt.Fprintln(e.stderr, "warning: this is plain HTTP, and not on loopback: put TLS in front of it")
	}
	if at.IP.IsUnspecified() {
		at.IP = net.IPv4(127, 0, 0, 1)
	}
	// Cookies do not tell ports apart, so each server names its own.
	g := &gate{token: cmp.Or(token, rand.Text()), link: rand.Text(), session: rand.Text(), cookie: fmt.Sprint("chatperm_", at.Port)}
	if g.next, err = admin.New(az, g.authenticate); err != nil {
		return err
	}
	e.printf("Serving %q. Sign in to the dashboard at\n\n  http://%s/?signin=%s\n\n", path, &at, g.link)
	if token == "" {
		e.printf("Scripts send the header\n\n  Authorization: Bearer %s\n\n", g.token)
	}
	if err := e.stdout.Flush(); err != nil {
		return err
	}

	server := &http.Server{Handler: g, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		stop() // a second signal ends the process at once
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		return server.Shutdown(ctx)
	}
}

// A gate lets in the bearer token, and browsers that came by the sign-in link.
// The link has a secret of its own, so that a lasting token is never printed or
// left in a browser's history.
type gate struct {
	token, link, session, cookie string
	next                         http.Handler
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (g *gate) authenticate(r *http.Request) (string, error) {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") && same(token, g.token) {
		return "token", nil
	}
	if cookie, err := r.Cookie(g.cookie); err == nil && same(cookie.Value, g.session) {
		return "dashboard", nil
	}
	return "", errors.New("not signed in")
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, err := g.authenticate(r)
	switch {
	case r.URL.Path == "/" && same(r.URL.Query().Get("signin"), g.link):
		http.SetCookie(w, &http.Cookie{Name: g.cookie, Value: g.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
		w.Header().Set("Location", "./")
		w.WriteHeader(http.StatusSeeOther)
	case r.URL.Path == "/" && err != nil:
		http.Error(w, `To sign in, open the link that "chatperm serve" printed when it started.`, http.StatusUnauthorized)
	default:
		g.next.ServeHTTP(w, r)
	}
}
