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
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/store"
)

// A release is a process of testdata/replica, built from the last release by "make compat".
type release struct {
	*testing.T
	in  io.Writer
	out *bufio.Scanner
}

func startRelease(t *testing.T, address string) release {
	cmd := exec.CommandContext(t.Context(), os.Getenv("CHATPERM_TEST_RELEASE"), address)
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	r := release{t, in, bufio.NewScanner(out)}
	r.out.Buffer(nil, 1<<26)
	return r
}

func (r release) ask(command string, argument any) string {
	data, err := json.Marshal(argument)
	check(r.T, err)
	fmt.Fprintf(r.in, "%s %s\n", command, data)
	r.out.Scan()
	return r.out.Text()
}

func (r release) await(want string) {
	r.Helper()
	eventually(r.T, "the release says "+want, func() bool { return strings.Contains(r.ask("status", nil), want) })
}

func TestReleaseSharesAStore(t *testing.T) {
	for name, prepare := range map[string]func(t *testing.T) (address string, connect func() chatperm.Store){
		"file": func(t *testing.T) (string, func() chatperm.Store) {
			path := filepath.Join(t.TempDir(), "policy.json")
			return path, func() chatperm.Store {
				check(t, store.NewFile(path).Init(t.Context()))
				return store.NewFile(path)
			}
		},
		"postgres": func(t *testing.T) (string, func() chatperm.Store) {
			db := newDatabase(t)
			return os.Getenv("CHATPERM_TEST_POSTGRES") + "&search_path=" + string(db), func() chatperm.Store { return newStore(t, db.pool(t)) }
		},
		"a role that cannot alter tables": func(t *testing.T) (string, func() chatperm.Store) {
			db := newDatabase(t)
			pool := db.pool(t, newRole(t, db))
			runSchema(t, db)
			return fmt.Sprintf("%s&search_path=%s&user=%[2]s_r&password=p", os.Getenv("CHATPERM_TEST_POSTGRES"), db), func() chatperm.Store { return newStore(t, pool) }
		},
	} {
		for _, first := range []string{"the release", "this tree"} {
			t.Run(name+", made by "+first, func(t *testing.T) {
				address, connect := prepare(t)
				if first == "this tree" {
					connect()
				}
				old := startRelease(t, address)
				old.await("0 <nil>")
				shareAStore(t, old, open(t, connect(), chatperm.PollEvery(10*time.Millisecond)), address)
			})
		}
	}
}

func shareAStore(t *testing.T, old release, az *chatperm.Authorizer, address string) {
	agree := func(replica release) {
		t.Helper()
		replica.await(fmt.Sprintf("%d <nil> %q", az.Policy().Revision(), strings.SplitN(describe(t, az.Policy()), " ", 2)[1]))
	}
	if got := old.ask("apply", []chatperm.Change{revoke("café"), chatperm.CreateRole("helper")}); got != "<nil>" {
		t.Fatal(got)
	}
	check(t, az.WaitFor(t.Context(), 1))
	// New kinds of change, which lead to nothing new.
	check(t, az.Apply(t.Context(), revoke(`it's \ b`), revoke("c"), chatperm.Inherit(revoke("c").Scope, "user", "read-channel"), chatperm.SetRank("admin", 70)))
	agree(old)

	for _, change := range []chatperm.Change{chatperm.SetRank("helper", 1), chatperm.DefineFact("f", ""), chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true})} {
		plain := az.Policy()
		check(t, az.Apply(t.Context(), change))
		old.await("upgrade it")
		if got := old.ask("status", nil) + old.ask("apply", []chatperm.Change{revoke("d")}) + startRelease(t, address).ask("status", nil); strings.Count(got, "upgrade it") != 3 || !strings.HasPrefix(got, fmt.Sprint(plain.Revision(), " ")) {
			t.Fatalf("after %v: %s", change, got)
		}
		check(t, az.Apply(t.Context(), az.Policy().ChangesTo(plain)...))
		agree(old)
	}
	agree(startRelease(t, address))
}

// With no facts, restrictions or targets, every decision is that of the release.
func TestReleaseDecidesAlike(t *testing.T) {
	old := startRelease(t, filepath.Join(t.TempDir(), "policy.json"))
	rapid.Check(t, func(t *rapid.T) {
		p := chatperm.DefaultPolicy()
		for c := range policytest.Policy(t).Changes() {
			if next, err := p.With(c); err == nil && policyfile.Version(next) == 1 && !strings.ContainsRune(c.Scope.ID(), '\u200d') {
				p = next
			}
		}
		var tests []chatperm.Test
		for range 200 {
			r := policytest.Request(t)
			d := p.Explain(r.Subject, r.Action, r.Resource)
			test := chatperm.Test{Request: r, Allowed: d.Allowed, Reason: d.Reason}
			if tested, err := p.With(chatperm.SetTests(test)); err == nil && policyfile.Version(tested) == 1 {
				tests = append(tests, test)
			}
		}
		if got := old.ask("preview", append(slices.Collect(p.Changes()), chatperm.SetTests(tests...))); got != "<nil>" {
			t.Fatal(got)
		}
	})
}

func TestReleaseOfTheStoreAloneLosesNothing(t *testing.T) {
	t.Setenv("CHATPERM_TEST_RELEASE", os.Getenv("CHATPERM_TEST_RELEASE")+"-mixed")
	mixed := startRelease(t, os.Getenv("CHATPERM_TEST_POSTGRES")+"&search_path="+string(newDatabase(t)))
	refused := mixed.ask("apply", []chatperm.Change{chatperm.SetRestriction(restriction.Rule{Name: "r", Writes: true})})
	if accepted := mixed.ask("apply", []chatperm.Change{revoke("a")}); accepted != "<nil>" || !strings.Contains(refused, "upgrade that module") {
		t.Errorf("%s; %s", accepted, refused)
	}
}
