package main

import (
	"cmp"
	"context"
	"crypto/rand"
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
	token := flags.String("token", "", "accept `T` as the bearer token, and as the secret of an SDK (default: $CHATPERM_TOKEN, or else a random one)")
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
		fmt.Fprintln(e.stderr, "warning:", err)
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
