//go:build compat

package postgres_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// A release is testdata/replica, as "make compat" has built it from a released commit.
type release struct {
	program string
	format  int // the newest that it knows
}

func eachRelease(t *testing.T, test func(*testing.T, release)) {
	programs := filepath.SplitList(os.Getenv("CHATPERM_TEST_RELEASES"))
	if len(programs) == 0 {
		t.Fatal(`run this through "make compat"`)
	}
	for i, program := range programs { // so far each release has added one format
		t.Run(filepath.Base(program), func(t *testing.T) {
			t.Parallel()
			test(t, release{program, i + 1})
		})
	}
}

type process struct {
	*testing.T
	in  io.Writer
	out *bufio.Scanner
}

func (r release) start(t *testing.T, args ...string) process {
	cmd := exec.CommandContext(t.Context(), r.program, args...)
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	p := process{t, in, bufio.NewScanner(out)}
	p.out.Buffer(nil, 1<<26)
	return p
}

func (p process) ask(command string, argument map[string]any) string {
	data, err := json.Marshal(argument)
	check(p.T, err)
	fmt.Fprintf(p.in, "%s %s\n", command, data)
	p.out.Scan()
	return p.out.Text()
}

func (p process) apply(changes ...chatperm.Change) string {
	return p.ask("apply", map[string]any{"changes": changes})
}

func (p process) await(want string) {
	p.Helper()
	eventually(p.T, "the release says "+want, func() bool { return strings.Contains(p.ask("status", nil), want) })
}

func (db database) url() string {
	return os.Getenv("CHATPERM_TEST_POSTGRES") + "&search_path=" + string(db)
}

func document(t *testing.T, p *chatperm.Policy) string {
	_, text, _ := strings.Cut(describe(t, p), " ")
	return text
}

// novelties returns a batch for each thing that a format adds to the one before.
func novelties(format int) [][]chatperm.Change {
	redsAdmin := chatperm.User{ID: "a", Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": role.Admin}}
	moderator := chatperm.User{ID: "m", Role: role.Moderator, Teams: []string{"red"}}
	mayNotBan := func(s chatperm.Subject, r chatperm.Resource) chatperm.Change {
		return chatperm.SetTests(chatperm.Test{Request: chatperm.Request{Subject: s, Action: permission.BanUser, Resource: r}})
	}
	return map[int][][]chatperm.Change{
		2: {
			{chatperm.SetRank(role.Guest, 1)},
			{chatperm.DefineFact("f", "")},
			{chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{permission.AddLinks}})},
			{revoke("👩\u200d💻")},
			{chatperm.CreateRole("👩\u200d💻")},
			{mayNotBan(moderator, chatperm.Target{Who: moderator})},
		},
		3: {
			{chatperm.Grant(general.In("red"), role.User, "pin-message")},
			{chatperm.Revoke(scope.App().In("red"), role.User, "search-user")},
			{chatperm.SetTeamRole("red", dj, 1)},
			{chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true, Only: []role.Name{role.Guest}})},
			{mayNotBan(chatperm.WithRoles(moderator, role.Guest), moderator)},
			{mayNotBan(moderator, chatperm.Target{Team: "red", Who: moderator})},
			{chatperm.Grant(scope.App(), role.Moderator, "ban-user"), mayNotBan(moderator, chatperm.Target{Who: redsAdmin})},
		},
	}[format]
}

func TestReleaseSharesAStore(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		for name, prepare := range map[string]func(t *testing.T) (address string, connect func() chatperm.Store){
			"a file": func(t *testing.T) (string, func() chatperm.Store) {
				path := filepath.Join(t.TempDir(), "policy.json")
				return path, func() chatperm.Store {
					check(t, store.NewFile(path).Init(t.Context()))
					return store.NewFile(path)
				}
			},
			"tables": func(t *testing.T) (string, func() chatperm.Store) {
				db := newDatabase(t)
				return db.url(), func() chatperm.Store { return newStore(t, db.pool(t)) }
			},
			"tables that cannot be migrated": func(t *testing.T) (string, func() chatperm.Store) {
				db := newDatabase(t)
				pool := db.pool(t, newRole(t, db))
				r.start(t, db.url()).await("0 <nil>")
				db.exec(t, fmt.Sprintf("GRANT USAGE ON SCHEMA %s TO %[1]s_r; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA %[1]s TO %[1]s_r", db))
				return fmt.Sprintf("%s&user=%s_r&password=p", db.url(), db), func() chatperm.Store { return newStore(t, pool) }
			},
		} {
			for _, first := range []string{"the release", "this tree"} {
				t.Run(name+", opened first by "+first, func(t *testing.T) {
					address, connect := prepare(t)
					if first == "this tree" {
						connect()
					}
					old := r.start(t, address)
					old.await("0 <nil>")
					r.share(t, old, open(t, connect(), chatperm.PollEvery(10*time.Millisecond)), address)
				})
			}
		}
	})
}

func (r release) share(t *testing.T, old process, az *chatperm.Authorizer, address string) {
	agree := func(replica process) {
		t.Helper()
		replica.await(fmt.Sprint(az.Policy().Revision(), " <nil> "))
		// The second release gives too low a version to a name with a joiner.
		_, pastVersion, _ := strings.Cut(fmt.Sprintf("%q", document(t, az.Policy())), `"version\": `)
		if got := replica.ask("status", nil); !strings.HasSuffix(got, pastVersion[1:]) {
			t.Fatalf("the release has %s", got)
		}
	}
	if got := old.apply(revoke("café"), chatperm.CreateRole("helper")); got != "<nil>" {
		t.Fatal(got)
	}
	check(t, az.WaitFor(t.Context(), 1))
	// New kinds of change, which lead to nothing new.
	check(t, az.Apply(t.Context(), revoke(`it's \ b`), revoke("c"), chatperm.Inherit(revoke("c").Scope, "user", "read-channel"), chatperm.SetRank("admin", 70),
		chatperm.Grant(general.In("red"), role.User, "pin-message"), chatperm.DeleteTeam("red")))
	agree(old)

	for format := 2; format <= 3; format++ {
		for _, batch := range novelties(format) {
			plain := az.Policy()
			check(t, az.Apply(t.Context(), batch...))
			if format <= r.format {
				agree(old)
			} else {
				old.await("upgrade it")
				got := old.ask("status", nil) + old.apply(revoke("d")) + r.start(t, address).ask("status", nil)
				if strings.Count(got, "upgrade it") != 3 || !strings.HasPrefix(got, fmt.Sprint(plain.Revision(), " ")) {
					t.Fatalf("after %v: %s", batch, got)
				}
			}
			check(t, az.Apply(t.Context(), az.Policy().ChangesTo(plain)...))
			agree(old)
		}
	}

	last := r.start(t, address)
	if agree(last); last.apply(revoke("last")) != "<nil>" {
		t.Fatal("the release can no longer write")
	}
	check(t, az.Refresh(t.Context()))
	agree(old)
	if q := (chatperm.HistoryQuery{Scope: revoke("last").Scope}); strings.Contains(address, "://") && len(revisions(t, az, q)) != 1 {
		t.Error("the release's batch is not in the history")
	}
}

// The first release cannot read two things from any document, even from its own. It takes
// the type "lİvestream" for "livestream", and corrects a name that a test misspells on purpose.
func (r release) misreadsPolicy(p *chatperm.Policy) bool {
	return r.format == 1 && slices.Contains(p.ChannelTypes(), "lİvestream")
}

func (r release) misreadsTest(d chatperm.Decision, request []byte) bool {
	return r.format == 1 && (d.Reason == chatperm.ReasonInvalid || strings.Contains(string(request), "lİvestream"))
}

// The release reads whatever has its format, and passes its tests. And whatever the
// release would store opens here, where only a test with a target may fail.
func TestReleaseDecidesAlike(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		old, outer := r.start(t, filepath.Join(t.TempDir(), "policy.json")), t
		rapid.Check(t, func(t *rapid.T) {
			p := chatperm.DefaultPolicy()
			for c := range policytest.Policy(t).Changes() {
				if next, err := p.With(c); err == nil && next.Format() <= r.format && c.Op != chatperm.OpSetTests && !r.misreadsPolicy(next) {
					p = next
				}
			}
			var ours, theirs []chatperm.Test
			var requests []json.RawMessage
			for _, request := range policytest.Requests(t, p, 200) {
				text, err := json.Marshal(request)
				if err != nil {
					continue
				}
				requests = append(requests, text)
				d := p.Explain(request.Subject, request.Action, request.Resource)
				test := chatperm.Test{Request: request, Allowed: d.Allowed, Reason: policytest.Pick(t, d.Reason, d.Reason, "")}
				if tested, err := p.With(chatperm.SetTests(test)); err == nil && tested.Format() <= r.format && !r.misreadsTest(d, text) {
					ours = append(ours, test)
				}
			}
			tested, err := p.With(chatperm.SetTests(ours...))
			check(outer, err)
			if got := old.ask("read", map[string]any{"changes": slices.Collect(tested.Changes()), "document": document(outer, tested)}); got != "<nil>" {
				t.Fatalf("%s\nin %s", got, document(outer, tested))
			}

			got := old.ask("pin", map[string]any{"changes": slices.Collect(p.Changes()), "requests": requests})
			if err := json.Unmarshal([]byte(got), &theirs); err != nil {
				t.Fatalf("%v: %.500s", err, got)
			}
			if stored, err := p.WithStoredTests(theirs...); err != nil || stored.Format() > r.format {
				t.Fatalf("the release's tests give format %d: %v", stored.Format(), err)
			}
			for _, f := range p.RunTests(theirs...) {
				if _, ok := f.Test.Request.Resource.(chatperm.Target); !ok {
					t.Fatal(f)
				}
			}
		})
	})
}

// A host may upgrade the library, and keep the released store/postgres.
func TestReleaseOfTheStoreAloneLosesNothing(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		r.program += "-mixed"
		for _, wrap := range [][]string{nil, {"wrapped"}} {
			db := newDatabase(t)
			mixed, want := r.start(t, append([]string{db.url()}, wrap...)...), chatperm.DefaultPolicy()
			for format, batches := range [][][]chatperm.Change{1: {{revoke("a")}}, 2: novelties(2), 3: novelties(3)} {
				for _, batch := range batches {
					got := mixed.apply(batch...)
					if format <= r.format {
						want, _ = want.With(batch...)
					}
					if format <= r.format && got != "<nil>" || format > r.format && !strings.Contains(got, "upgrade that module") {
						t.Errorf("%v %v: %s", wrap, batch, got)
					}
				}
			}
			if got := rows(t, db.pool(t)); got != describe(t, want) {
				t.Errorf("%v: the tables hold %s", wrap, got)
			}
		}
	})
}
