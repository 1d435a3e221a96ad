package store_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/killtest"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/storetest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newPath(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "policy.json")
	check(t, store.NewFile(path).Init(t.Context()))
	return path
}

func put(t *testing.T, path, text string) { check(t, os.WriteFile(path, []byte(text), 0o644)) }

func get(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func open(t *testing.T, path string, opts ...chatperm.Option) *chatperm.Authorizer {
	t.Helper()
	az, err := chatperm.Open(t.Context(), store.NewFile(path), opts...)
	check(t, err)
	t.Cleanup(az.Close)
	return az
}

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T) func() chatperm.Store {
		path := newPath(t)
		return func() chatperm.Store { return store.NewFile(path) }
	})
}

func TestKilledWriters(t *testing.T) {
	var path string
	killtest.Run(t, func() string {
		path = newPath(t)
		open(t, path).Close()
		return path
	}, func(path string) chatperm.Store { return store.NewFile(path) })

	// Each stored batch has its entry, and no other batch has.
	az := open(t, path)
	for next := az.Policy().Revision(); next > 0; {
		page, err := az.History(t.Context(), chatperm.HistoryQuery{Before: next + 1, Limit: 1000})
		if check(t, err); len(page) == 0 {
			t.Fatalf("revision %d has no entry", next)
		}
		for _, e := range page {
			if e.Revision != next || len(e.Edits) != 3 || len(e.Changes) != 4 {
				t.Fatalf("revision %d has the entry %v", next, e)
			}
			next--
		}
	}
}

func TestEditsByHand(t *testing.T) {
	path := newPath(t)
	az := open(t, path)
	// Of one length, in quick succession, and back again.
	for i, name := range []string{"a", "b", "a"} {
		put(t, path, fmt.Sprintf(`{"version": 1, "roles": [%q]}`, name))
		check(t, az.WaitFor(t.Context(), uint64(i+1)))
		if got := az.Policy().Roles()[10].Name; string(got) != name {
			t.Fatalf("edit %d has the role %s", i, got)
		}
	}
	check(t, os.Remove(path+".lock"))
	put(t, path, `{"version": 1, "roles": ["unseen"]}`)
	check(t, az.Apply(t.Context(), chatperm.CreateRole("mine")))
	if p := open(t, path).Policy(); len(p.Roles()) != 12 || p.Revision() != 5 {
		t.Errorf("revision %d: %s", p.Revision(), get(path))
	}
}

func TestBadFilesDestroyNothing(t *testing.T) {
	const failingTest = `{"version": 1, "tests": [{"server": true, "action": "BanUser", "allowed": false}]}`
	for text, want := range map[string]string{
		`{"version": 1, "gra`: "policy.json:1:16: this text has no closing quote", "": "the file is empty",
		`{"version": 4}`: "upgrade", failingTest: "test 1 expects denied", "gone": "the policy file is missing",
	} {
		path, reports := newPath(t), make(chan error, 10)
		az := open(t, path, chatperm.OnStoreError(func(err error) { reports <- err }), chatperm.PollEvery(1e6))
		check(t, az.Apply(t.Context(), chatperm.CreateRole("kept")))
		good := get(path)
		swap := func(text string) {
			put(t, path+".new", text)
			check(t, os.Rename(path+".new", path))
		}
		if text == "gone" {
			check(t, os.Remove(path))
			text = ""
		} else {
			swap(text)
		}
		_, openErr := chatperm.Open(t.Context(), store.NewFile(path))
		for _, err := range []error{<-reports, az.Status().Err, az.Apply(t.Context(), chatperm.CreateRole("other")), openErr} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		if get(path) != text || len(az.Policy().Roles()) != 11 {
			t.Errorf("%s: the file is now %q", want, get(path))
		}
		swap(good)
		check(t, az.Apply(t.Context(), chatperm.IfRevision(1), chatperm.CreateRole("other")))
	}
}

func TestOriginalsWithCommentsAreKept(t *testing.T) {
	path := newPath(t)
	az := open(t, path)
	for i, name := range []string{".orig", ".orig2"} {
		text := fmt.Sprintf("// note %d\n{\"version\": 1}", i)
		put(t, path, text)
		check(t, az.Apply(t.Context(), chatperm.CreateRole("a")))
		check(t, az.Apply(t.Context(), chatperm.CreateRole("b")))
		if get(path+name) != text {
			t.Errorf("%s has %q", name, get(path+name))
		}
	}
	if names, _ := filepath.Glob(path + "*"); len(names) != 5 {
		t.Errorf("the folder has %v", names)
	}
}

func TestAnEditThatKeepsSizeAndTime(t *testing.T) {
	path, then := newPath(t), time.Now().Add(-time.Hour)
	s := store.NewFile(path)
	for i, name := range []string{"a", "b"} {
		put(t, path, fmt.Sprintf(`{"version": 1, "roles": [%q]}`, name))
		check(t, os.Chtimes(path, then, then))
		if i == 0 {
			time.Sleep(2100 * time.Millisecond) // until the first is no longer recent
		}
		if p, err := s.Load(t.Context()); err != nil || string(p.Roles()[10].Name) != name {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnEditDuringAWriteIsNotOverwritten(t *testing.T) {
	path := newPath(t)
	const edit = `{"version": 1, "roles": ["by-hand"]}`
	err := store.NewFile(path).Update(t.Context(), nil, func(p *chatperm.Policy) (*chatperm.Policy, error) {
		put(t, path, edit)
		// Nor does a reader wait for this writer.
		if seen, err := store.NewFile(path).Load(t.Context()); err != nil || seen.Revision() != 1 {
			t.Errorf("beside a writer: %v", err)
		}
		return p.With(chatperm.CreateRole("mine"))
	})
	if !strings.Contains(fmt.Sprint(err), "was edited while") || get(path) != edit {
		t.Errorf("%v; the file has %s", err, get(path))
	}
}

func TestTheDefaultsDoNotComeBack(t *testing.T) {
	path := newPath(t)
	running := store.NewFile(path)
	check(t, open(t, path).Apply(t.Context(), chatperm.CreateRole("kept")))
	expect := func(when, want string) {
		t.Helper()
		if p, err := running.Load(t.Context()); !strings.Contains(fmt.Sprint(p.Roles(), err), want) {
			t.Errorf("%s: got %v, want %s", when, err, want)
		}
	}
	expect("at first", "kept")
	check(t, os.Rename(path, path+".away"))
	if err := store.NewFile(path).Init(t.Context()); !strings.Contains(fmt.Sprint(err), "to start afresh") || get(path) != "" {
		t.Errorf("Init: %v", err)
	}

	check(t, os.Remove(path+".lock"))
	check(t, store.NewFile(path).Init(t.Context()))
	expect("after a fresh start", "created afresh")
	fresh := open(t, path)
	for _, name := range []role.Name{"a", "b", "c"} {
		check(t, fresh.Apply(t.Context(), chatperm.CreateRole(name)))
	}
	expect("after changes to the fresh one", "created afresh")
	check(t, os.Rename(path+".away", path))
	check(t, fresh.WaitFor(t.Context(), 4))
	expect("after the restore", "kept")
}

// The sample is frozen: every release must open it.
func TestLockFileWithAnOrigin(t *testing.T) {
	folder := t.TempDir()
	check(t, os.CopyFS(folder, os.DirFS("testdata/origin")))
	path := filepath.Join(folder, "policy.json")
	az := open(t, path)
	check(t, az.Apply(t.Context(), chatperm.IfRevision(42), chatperm.CreateRole("a")))
	if !strings.HasSuffix(get(path+".lock"), "\norigin F4ZV4I4QGZHPSFCQEHE32APHNO\n") {
		t.Errorf("the lock file has %q", get(path+".lock"))
	}
}

func TestInit(t *testing.T) {
	path := newPath(t)
	put(t, path, "mine")
	if check(t, store.NewFile(path).Init(t.Context())); get(path) != "mine" {
		t.Error("Init replaced a file")
	}
	if err := store.NewFile(filepath.Join(t.TempDir(), "no", "such.json")).Init(t.Context()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	if _, err := store.NewFile(t.TempDir()).Load(t.Context()); !strings.Contains(fmt.Sprint(err), "not a regular file") {
		t.Errorf("got %v", err)
	}
}

// The sample is frozen: every release must open it.
func TestVersion1(t *testing.T) {
	folder := t.TempDir()
	check(t, os.CopyFS(folder, os.DirFS("testdata/version1")))
	if p := open(t, filepath.Join(folder, "policy.json")).Policy(); p.Revision() != 42 || p.NumModifiedChannels() != 1 {
		t.Errorf("revision %d, %d channels", p.Revision(), p.NumModifiedChannels())
	}
}

func TestActor(t *testing.T) {
	if store.Actor(t.Context()) != "" || store.Actor(store.WithActor(t.Context(), "m")) != "m" {
		t.Error("the actor is lost")
	}
}
