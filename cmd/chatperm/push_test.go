package main

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

func serveAdmin(t *testing.T, changes ...chatperm.Change) (*chatperm.Authorizer, string) {
	inFolderWithFiles(t)
	az := chatperm.New(chatperm.DefaultPolicy())
	apply(t, az, changes...)
	return az, serveBehind(t, az, directly)
}

// serveBehind returns the URL of an admin API whose requests pass through front.
func serveBehind(t *testing.T, az *chatperm.Authorizer, front func(http.ResponseWriter, *http.Request, http.Handler)) string {
	t.Setenv("CHATPERM_TOKEN", "T")
	h, _ := admin.New(az, (&gate{token: "T"}).authenticate)
	server := httptest.NewServer(http.StripPrefix("/admin", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { front(w, r, h) })))
	t.Cleanup(server.Close)
	return server.URL + "/admin/"
}

func apply(t *testing.T, az *chatperm.Authorizer, changes ...chatperm.Change) {
	t.Helper()
	if err := az.Apply(t.Context(), changes...); err != nil {
		t.Error(err)
	}
}

// expectAt runs a line with url in place of "URL", and returns its standard output.
func expectAt(t *testing.T, url, line string, status int, want string) string {
	t.Helper()
	got, stdout, stderr := runLine(t, strings.Replace(line, "URL", url, 1))
	if got != status || !strings.Contains(stdout+stderr, want) {
		t.Errorf("%s: status %d\n%.2000s%s\nwant %d and %s", line, got, stdout, stderr, status, want)
	}
	return stdout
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
		{"push rules.json URL -dry-run -yes", 0, 2, 1, "+ guest gains ReadChannel"},
		{"push failing.json URL -dry-run", 2, 2, 1, "expects allowed"},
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

func TestEveryCommandTakesATokenForAURL(t *testing.T) {
	_, url := serveAdmin(t)
	t.Setenv("CHATPERM_TOKEN", "")
	for _, line := range []string{
		"check -server ReadChannel -policy URL", `check -policy URL -request {"server":true,"action":"SearchUser"}`,
		"who ReadChannel -policy URL", "matrix -policy URL", "test URL", "lint URL", "diff URL empty.json", "pull URL",
	} {
		expectAt(t, url, line, 2, "give its token with -token")
		expectAt(t, url, line+" -token T", 0, "")
	}
}

func TestPushSparesTheChannelsOfATeamThatItNames(t *testing.T) {
	private, other := scope.Channel("livestream", "private").In("red"), scope.Channel("livestream", "other").In("red")
	az, url := serveAdmin(t, chatperm.SetTeamRole("red", "team/old", 10), chatperm.Grant(private, "team/old", "read-channel"),
		chatperm.Revoke(private, "user", "read-channel"), chatperm.Revoke(other, "user", "add-links"))
	for _, step := range []struct {
		red  string
		want []scope.Scope
	}{
		{`{"roles": {"team/new": 10}}`, []scope.Scope{other, private}},
		{`{"grants": {"livestream:other": {}}}`, []scope.Scope{private}},
		{`{}`, nil},
	} {
		path := filepath.Join(t.TempDir(), "red.json")
		putFile(t, path, `{"version": 3, "teams": {"red": `+step.red+`}}`)
		expectAt(t, url, "push "+path+" URL -yes", 0, "the policy is at revision")
		if got := az.Policy().TeamScopes("red"); !slices.Equal(got, step.want) {
			t.Fatalf("%s leaves %v", step.red, got)
		}
	}
}

func TestPushSparesTeams(t *testing.T) {
	az, url := serveAdmin(t, chatperm.CreateRole("vip"), chatperm.Revoke(scope.Channel("team", "a"), "user", "add-links"),
		chatperm.SetTeamRole("red", "team/dj", 10), chatperm.Grant(scope.Channel("team", "a").In("red"), "team/dj", "pin-message"),
		chatperm.Grant(scope.ChannelType("team").In("a/b:c%"), "vip", "pin-message"))
	red := expectAt(t, url, "pull -team red URL", 0, `"team/dj": 10`)
	if strings.Contains(red, "a/b") || strings.Contains(red, "add-links") {
		t.Errorf("more than red: %s", red)
	}
	expectAt(t, url, "pull -team a/b:c% URL", 0, `"a/b:c%"`)
	expectAt(t, url, "pull -team rde URL", 0, `no rules of its own; did you mean "red"?`)
	expectAt(t, url, "pull -team= URL", 2, "the name is empty")

	putFile(t, "red.json", red)
	putFile(t, "ranked.json", strings.Replace(red, `"team/dj": 10`, `"team/dj": 20`, 1))
	putFile(t, "vip.json", `{"version": 1, "roles": ["vip"]}`)
	putFile(t, "no-red.json", `{"version": 3, "roles": ["vip"], "teams": {"red": {}}}`)
	for _, step := range []struct {
		line        string
		status      int
		teams, want string
	}{
		{"push red.json URL", 0, "a/b:c% red", "nothing to push"},
		{"push vip.json URL", 0, "a/b:c% red", "1 channel and 2 teams that the document does not name"},
		{"diff -spare URL vip.json", 0, "a/b:c% red", "no difference"},
		{"push empty.json URL -yes", 2, "a/b:c% red", `"vip" in "a%2Fb%3Ac%25/team"`},
		{"push ranked.json URL -yes", 0, "a/b:c% red", "set team role (1)"},
		{"push no-red.json URL -yes", 0, "a/b:c%", "delete team (1)"},
		{"push red.json URL -yes -prune", 0, "red", "pushed"},
	} {
		expectAt(t, url, step.line, step.status, step.want)
		if got := strings.Join(slices.Collect(az.Policy().Teams()), " "); got != step.teams {
			t.Fatalf("%s: the teams are %s", step.line, got)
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
	wave := permission.Definition{Name: "Wave", Level: permission.AppLevel, OwnerOf: ownership.AppResource}
	for _, step := range []struct {
		terminal
		status, restrictions int
		want                 string
	}{
		{terminal{answer: "\n", meanwhile: func() {}}, 1, 0, "nothing was changed"},
		{terminal{answer: "y\n", meanwhile: func() { apply(t, az, chatperm.Grant(scope.ChannelType("team"), "guest", "pin-message")) }}, 1, 0, "since the review, for PinMessage in team"},
		{terminal{answer: "y\n", meanwhile: func() { apply(t, az, chatperm.DefineAction(wave)) }}, 1, 0, "already exists"},
		{terminal{answer: "Yes\n", meanwhile: func() { apply(t, az, chatperm.CreateRole("r")) }}, 0, 2, "Push? "},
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
