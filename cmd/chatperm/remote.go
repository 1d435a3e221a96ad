package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/chatperm/chatperm/policyfile"
)

// serverCommands lists the commands that talk to a server, or are one.
func serverCommands() []command {
	return []command{
		{"pull", "URL", "Print the policy of a running server", "http://127.0.0.1:8420 > policy.json", 1, 1, setupPull},
		{"push", "FILE URL", "Show what a document changes on a running server, and apply it", "policy.json http://127.0.0.1:8420", 2, 2, setupPush},
		{"history", "URL", "List who changed what on a running server", "-team red http://127.0.0.1:8420", 1, 1, setupHistory},
		{"undo", "REVISION URL", "Show what taking back one batch would change, and take it back", "42 http://127.0.0.1:8420", 2, 2, setupUndo},
		{"serve", "", "Serve the dashboard and the admin API for a policy file", "-policy policy.json", 0, 0, setupServe},
	}
}

// A remote is the admin API of a running server.
type remote struct {
	*env
	base *url.URL
	// isOld says that the server is of a release that takes neither a review's token
	// nor a reason. The first download tells.
	isOld bool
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
	message string // with the URL and the status
	reason  string // as the server gave it
}

func (r *refusal) Error() string { return r.message }

// refusedWith returns the refusal in err's chain, if it has that status.
func refusedWith(err error, status int) *refusal {
	if r := new(refusal); errors.As(err, &r) && r.status == status {
		return r
	}
	return nil
}

// get decodes the JSON of an answer.
func (r *remote) get(path string, query url.Values, into any) error {
	data, _, err := r.call(http.MethodGet, path, query, nil)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("the answer of %s cannot be read: %w", r.base.Redacted(), err)
	}
	return nil
}

// call returns the whole of an answer. The token goes to the URL given and
// nowhere else: through no redirect, and through no proxy that could read it.
func (r *remote) call(method, path string, query url.Values, body []byte) ([]byte, http.Header, error) {
	ctx, cancel := context.WithCancelCause(r.ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(fmt.Errorf("the server has been silent for %v", maxSilence)) })
	defer silence.Stop()
	track := func(verb string, from io.Reader, size int64) *progress {
		return &progress{Reader: from, env: r.env, verb: verb, size: size, moved: func() { silence.Reset(maxSilence) }}
	}

	target := r.base.JoinPath(path)
	target.RawQuery = strings.Trim(target.RawQuery+"&"+query.Encode(), "&")
	request, err := http.NewRequestWithContext(ctx, method, target.String(), nil)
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
		failure.Message = "give the URL at which the admin API is mounted, on a release that has this command"
	}
	return &refusal{answer.StatusCode, fmt.Sprintf("%s answered %d: %s", r.base.Redacted(), answer.StatusCode, cmp.Or(failure.Message, http.StatusText(answer.StatusCode))), failure.Message}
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
