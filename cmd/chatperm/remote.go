package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/policyfile"
)

// serverCommands lists the commands that talk to a server, or are one.
func serverCommands() []command {
	return []command{
		{"pull", "URL", "Print the policy of a running server", "http://127.0.0.1:8420 > policy.json", 1, 1, setupPull},
		{"push", "FILE URL", "Show what a document changes on a running server, and apply it", "policy.json http://127.0.0.1:8420", 2, 2, setupPush},
		{"serve", "", "Serve the dashboard and the admin API for a policy file", "-policy policy.json", 0, 0, setupServe},
	}
}

// A remote is the admin API of a running server.
type remote struct {
	*env
	base     *url.URL
	revision uint64 // of the last pull
}

func (e *env) tokenFlag(flags *flag.FlagSet) {
	flags.StringVar(&e.token, "token", "", "send `T` to a URL as the bearer token (default: $CHATPERM_TOKEN)")
}

func isURL(arg string) bool {
	return strings.HasPrefix(arg, "http://") || strings.HasPrefix(arg, "https://")
}

func (e *env) remote(address string) (*remote, error) {
	base, err := url.Parse(address)
	if err != nil || !isURL(address) || base.Host == "" {
		return nil, fmt.Errorf("%.200q is not the URL of an admin API, such as http://127.0.0.1:8420", address)
	}
	if isExposed(base) {
		fmt.Fprintln(e.stderr, "warning: this is plain HTTP, and not on loopback: the token can be read on its way")
	}
	return &remote{env: e, base: base}, nil
}

func isExposed(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "http" && !ip.IsLoopback() && u.Hostname() != "localhost"
}

// maxSilence is how long a server may neither take nor send a byte. It may spend that on a large batch.
const maxSilence = 5 * time.Minute

// A refusal is an answer other than 200.
type refusal struct {
	status  int
	message string
}

func (r *refusal) Error() string { return r.message }

// call returns the whole of an answer. The token goes to the URL given and
// nowhere else: through no redirect, and through no proxy that could read it.
func (r *remote) call(method, path string, body []byte) ([]byte, http.Header, error) {
	ctx, cancel := context.WithCancelCause(r.ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(fmt.Errorf("the server has been silent for %v", maxSilence)) })
	defer silence.Stop()
	track := func(verb string, from io.Reader, size int64) *progress {
		return &progress{Reader: from, env: r.env, verb: verb, size: size, moved: func() { silence.Reset(maxSilence) }}
	}

	request, err := http.NewRequestWithContext(ctx, method, r.base.JoinPath(path).String(), nil)
	if err != nil {
		return nil, nil, err
	}
	if body != nil {
		request.Body, request.ContentLength = io.NopCloser(track("sending", bytes.NewReader(body), int64(len(body)))), int64(len(body))
		request.Header.Set("Content-Type", "application/json")
	}
	if token := strings.TrimSpace(cmp.Or(r.token, os.Getenv("CHATPERM_TOKEN"))); token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	transport := &http.Transport{DialContext: (&net.Dialer{Timeout: 30 * time.Second}).DialContext, TLSHandshakeTimeout: 30 * time.Second, DisableKeepAlives: true}
	if r.base.Scheme == "https" {
		transport.Proxy = http.ProxyFromEnvironment
	}
	client := &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	answer, err := client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = answer.Body.Close() }()
	data, err := io.ReadAll(io.LimitReader(track("reading", answer.Body, answer.ContentLength), policyfile.MaxSize+1))
	if answer.StatusCode != http.StatusOK {
		return nil, nil, r.refusalOf(answer, data)
	}
	return data, answer.Header, err
}

func (r *remote) refusalOf(answer *http.Response, body []byte) error {
	var failure struct{ Message string }
	_ = json.Unmarshal(body, &failure) // it may come from a proxy
	switch {
	case answer.StatusCode/100 == 3:
		failure.Message = fmt.Sprintf("it redirects to %.200q, and no redirect is followed: give that URL if you trust it", answer.Header.Get("Location"))
	case answer.StatusCode == http.StatusUnauthorized:
		failure.Message = "give its token with -token or CHATPERM_TOKEN"
	case answer.StatusCode == http.StatusNotFound:
		failure.Message = "give the URL at which the admin API is mounted, on a release that can pull and push"
	}
	return &refusal{answer.StatusCode, fmt.Sprintf("%s answered %d: %s", r.base.Redacted(), answer.StatusCode, cmp.Or(failure.Message, http.StatusText(answer.StatusCode)))}
}

func (r *remote) pull() (*chatperm.Policy, error) {
	data, header, err := r.call(http.MethodGet, "policy", nil)
	if err != nil {
		return nil, err
	}
	if r.revision, err = strconv.ParseUint(header.Get("Chatperm-Revision"), 10, 64); err != nil {
		return nil, fmt.Errorf("%s is not chatperm's admin API: its answer has no revision", r.base.Redacted())
	}
	if failure := header.Get("Chatperm-Store-Error"); failure != "" {
		fmt.Fprintln(r.stderr, "warning: this replica cannot follow its store, and its policy may be out of date:", text.Printable(failure, 400))
	}
	return policyfile.Read(r.base.Redacted(), bytes.NewReader(data))
}

// progress shows a person how far a large body has come.
type progress struct {
	io.Reader
	env        *env
	verb       string
	size, done int64
	moved      func()
}

func (p *progress) Read(b []byte) (int, error) {
	n, err := p.Reader.Read(b)
	before := p.done
	p.done += int64(n)
	p.moved()
	if p.env.canShowProgress && p.size >= 1<<20 && 100*p.done/p.size != 100*before/p.size {
		fmt.Fprintf(p.env.stderr, "\r%s %d MB: %d%%", p.verb, p.size/1e6, 100*p.done/p.size)
		if p.done == p.size {
			fmt.Fprintln(p.env.stderr)
		}
	}
	return n, err
}
