package main

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/scope"
)

func serveAdmin(t *testing.T, changes ...chatperm.Change) (*chatperm.Authorizer, string) {
	inFolderWithFiles(t)
	t.Setenv("CHATPERM_TOKEN", "T")
	p, _ := chatperm.DefaultPolicy().With(changes...)
	az := chatperm.New(p)
	h, _ := admin.New(az, (&gate{token: "T"}).authenticate)
	server := httptest.NewServer(http.StripPrefix("/admin", h))
	t.Cleanup(server.Close)
	return az, server.URL + "/admin/"
}

func TestPushAndPull(t *testing.T) {
	az, url := serveAdmin(t, chatperm.Revoke(scope.Channel("livestream", "show"), "user", "add-links"), chatperm.Revoke(scope.Channel("livestream", "named"), "user", "add-links"))
	_, first, _ := runLine(t, "pull "+url)
	for name, text := range map[string]string{"first.json": first, "named.json": `{"version": 1, "grants": {"livestream:named": {}}}`} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, step := range []struct {
		line             string
		status, channels int
		revision         uint64
		want             string
	}{
		{"push rules.json URL", 1, 2, 1, "give -yes"},
		{"push failing.json URL -yes", 2, 2, 1, "expects allowed"},
		{"push rules.json URL -yes -token wrong", 2, 2, 1, "answered 401"},
		{"push rules.json URL -yes", 0, 2, 2, "+ guest gains ReadChannel"},
		{"push rules.json URL", 0, 2, 2, "nothing to push"},
		{"lint URL", 1, 2, 2, "open-to-non-members"},
		{"push named.json URL -yes", 0, 1, 3, "1 channel that the document does not name"},
		{"push empty.json URL -yes -prune", 0, 0, 4, "user gains AddLinks in livestream:show"},
		{"push first.json URL -yes -prune", 0, 2, 5, "livestream:named and livestream:show"},
		{"diff first.json URL", 0, 2, 5, "no difference"},
		{"pull URLelsewhere", 2, 2, 5, "is mounted"},
		{"pull policy.json", 2, 2, 5, "not the URL"},
	} {
		status, stdout, stderr := runLine(t, strings.Replace(step.line, "URL", url, 1))
		if p := az.Policy(); status != step.status || p.NumModifiedChannels() != step.channels || p.Revision() != step.revision || !strings.Contains(stdout+stderr, step.want) {
			t.Fatalf("%s: status %d, revision %d\n%s%s", step.line, status, p.Revision(), stdout, stderr)
		}
	}
}

// A terminal types its answer once it has done what it was to do meanwhile.
type terminal struct {
	fs.File
	answer    string
	meanwhile func()
}

func (t terminal) Stat() (fs.FileInfo, error) {
	return fs.Stat(fstest.MapFS{"tty": {Mode: fs.ModeDevice | fs.ModeCharDevice}}, "tty")
}

func (t terminal) Read(b []byte) (int, error) {
	t.meanwhile()
	return copy(b, t.answer), io.EOF
}

func TestPushAsks(t *testing.T) {
	az, url := serveAdmin(t)
	for _, step := range []struct {
		terminal
		status, restrictions int
		want                 string
	}{
		{terminal{answer: "\n", meanwhile: func() {}}, 1, 0, "nothing was changed"},
		{terminal{answer: "y\n", meanwhile: func() { _ = az.Apply(t.Context(), chatperm.CreateRole("r")) }}, 2, 0, "no longer at revision 0"},
		{terminal{answer: "Yes\n", meanwhile: func() {}}, 0, 2, "Push? "},
	} {
		var stderr strings.Builder
		status := run(t.Context(), []string{"push", "rules.json", url}, step.terminal, io.Discard, &stderr)
		if status != step.status || len(az.Policy().Restrictions()) != step.restrictions || !strings.Contains(stderr.String(), step.want) {
			t.Errorf("%q: status %d: %s", step.answer, status, &stderr)
		}
	}
}

func TestTheTokenGoesNowhereElse(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") }))
	defer other.Close()
	server := httptest.NewServer(http.RedirectHandler(other.URL, http.StatusTemporaryRedirect))
	defer server.Close()
	if status, _, stderr := runLine(t, "pull -token T "+server.URL); status != 2 || !strings.Contains(stderr, "no redirect is followed") {
		t.Errorf("status %d: %s", status, stderr)
	}
	// Nothing is sent to these.
	for address, exposed := range map[string]bool{"http://chat.example": true, "https://chat.example": false, "http://[::1]:1": false, "http://localhost": false} {
		var stderr strings.Builder
		if _, err := (&env{stderr: &stderr}).remote(address); err != nil || strings.Contains(stderr.String(), "plain HTTP") != exposed {
			t.Errorf("%s: %v %s", address, err, &stderr)
		}
	}
}

func TestStreamedJSONKeepsItsShape(t *testing.T) {
	for _, items := range [][]any{{}, {map[string]any{"a": []string{"<"}}, 2}} {
		var got, want strings.Builder
		_, err := streamJSON(&got, "items", slices.Values(items))
		if err = errors.Join(err, writeJSON(&want, map[string]any{"items": items})); err != nil || got.String() != want.String() {
			t.Errorf("%v: got %s", err, &got)
		}
	}
}
