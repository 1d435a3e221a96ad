package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

func revoke(channel string) chatperm.Change {
	return chatperm.Revoke(scope.Channel("team", channel), role.User, "add-links")
}

// apply makes one batch as a process of its own, whose actor is the channel.
func apply(t *testing.T, path, channel string) {
	t.Helper()
	check(t, store.NewFile(path).Update(store.WithActor(t.Context(), channel), []chatperm.Change{revoke(channel)},
		func(p *chatperm.Policy) (*chatperm.Policy, error) { return p.With(revoke(channel)) }))
}

// applyAsRelease makes one batch as a release does, which keeps no history.
func applyAsRelease(t *testing.T, path, channel string) {
	t.Helper()
	history := get(path + ".history")
	apply(t, path, channel)
	put(t, path+".history", history)
}

// listed gives each entry's revision and actor, the newest first.
func listed(t *testing.T, path string) string {
	t.Helper()
	page, err := store.NewFile(path).ReadHistory(t.Context(), chatperm.HistoryQuery{Limit: 1000})
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, e := range page {
		words = append(words, fmt.Sprint(e.Revision, e.Actor))
	}
	return strings.Join(words, " ")
}

// A backup holds the policy file and the files beside it, by their suffixes.
type backup map[string]string

func backUp(path string) backup {
	return backup{"": get(path), ".lock": get(path + ".lock"), ".history": get(path + ".history")}
}

func (b backup) restore(t *testing.T, path string, suffixes ...string) {
	for _, suffix := range suffixes {
		put(t, path+".new", b[suffix])
		check(t, os.Rename(path+".new", path+suffix))
	}
}

func TestHistoryAfterACrash(t *testing.T) {
	for crash, c := range map[string]struct {
		lost                          []string // the files that the second batch did not get to
		cut                           int      // from the end of its line
		atOnce, afterRelease, afterUs string
	}{
		"in the line":            {[]string{"", ".lock"}, 40, "1a", "1a", "2c 1a"},
		"before the rename":      {[]string{"", ".lock"}, 1, "1a", "1a", "2c 1a"},
		"before the lock file":   {[]string{".lock"}, 1, "2b 1a", "1a", "3c 2b 1a"},
		"before the end of line": {nil, 1, "2b 1a", "1a", "3c 2b 1a"},
	} {
		path := newPath(t)
		apply(t, path, "a")
		before := backUp(path)
		apply(t, path, "b")
		before.restore(t, path, c.lost...)
		history := get(path + ".history")
		put(t, path+".history", history[:len(history)-c.cut])
		crashed := backUp(path)
		for want, next := range map[*string]func(*testing.T, string, string){&c.atOnce: nil, &c.afterRelease: applyAsRelease, &c.afterUs: apply} {
			if crashed.restore(t, path, "", ".lock", ".history"); next != nil {
				next(t, path, "c")
			}
			if got := listed(t, path); got != *want {
				t.Errorf("%s: got %q, want %q", crash, got, *want)
			}
		}
	}
}

func TestAnEditByHandIsInTheHistory(t *testing.T) {
	path := newPath(t)
	az := open(t, path, chatperm.PollEvery(time.Hour))
	check(t, az.Apply(t.Context(), chatperm.SetRank(role.User, 5), revoke("a")))
	backup{"": strings.Replace(get(path), `"user": 5`, `"user": 6`, 1)}.restore(t, path, "")
	var refused *chatperm.UndoError
	if err := az.Undo(t.Context(), 1); !errors.As(err, &refused) || refused.Later != 2 {
		t.Errorf("got %v", err)
	}
	if check(t, az.Undo(t.Context(), 2)); az.Policy().Rank(role.User) != 5 || listed(t, path) != "3 2 1" {
		t.Errorf("the rank is %d after %s", az.Policy().Rank(role.User), listed(t, path))
	}

	// No process has the values from before this edit.
	az.Close()
	put(t, path, `{"version": 1, "roles": ["a"]}`)
	if err := open(t, path).Undo(t.Context(), 4); !strings.HasSuffix(fmt.Sprint(err), "does not have its old values") {
		t.Errorf("got %v", err)
	}
}

func TestABatchOfAReleaseIsAGap(t *testing.T) {
	path := newPath(t)
	apply(t, path, "a")
	applyAsRelease(t, path, "b")
	az := open(t, path)
	if check(t, az.Undo(t.Context(), 1)); listed(t, path) != "3 1a" || az.Policy().NumModifiedChannels() != 1 {
		t.Errorf("%s: %s", listed(t, path), get(path))
	}
}

func TestADamagedHistoryStopsNoWrite(t *testing.T) {
	for text, want := range map[string]string{"nonsense\n": "it is damaged", "{}\n": "it is damaged", `{"format": 2, "sum": 1}` + "\n": "upgrade", "\r\n\n": "2b 1a"} {
		path := newPath(t)
		apply(t, path, "a")
		put(t, path+".history", get(path+".history")+text)
		apply(t, path, "b")
		if got := listed(t, path); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestABatchThatCannotBeRecordedIsNotMade(t *testing.T) {
	path := newPath(t)
	check(t, os.Mkdir(path+".history", 0o700))
	err := open(t, path).Apply(t.Context(), revoke("a"))
	if !strings.Contains(fmt.Sprint(err), "policy.json.history is not a regular file") || strings.Contains(get(path), "team:a") {
		t.Errorf("got %v", err)
	}
}

func TestHistoryWhenTheRevisionsStartAgain(t *testing.T) {
	path := newPath(t)
	apply(t, path, "a")
	apply(t, path, "b")
	old := get(path + ".history")
	check(t, os.Remove(path+".lock"))
	if got := listed(t, path); got != "" {
		t.Errorf("at revision 0 the history has %s", got)
	}
	if apply(t, path, "c"); listed(t, path) != "1c" || get(path+".history.old") != old {
		t.Errorf("got %s", listed(t, path))
	}
}

func TestHistoryIsBounded(t *testing.T) {
	path := newPath(t)
	apply(t, path, "a")
	first := get(path + ".history")
	// Spaces stand for many entries, and are quicker to read.
	put(t, path+".history", string(bytes.Repeat([]byte(strings.Repeat(" ", 1<<20-1)+"\n"), 8))[len(first)+10:]+first)
	apply(t, path, "b")
	if size := len(get(path + ".history")); size > 5<<20 || size < 3<<20 || listed(t, path) != "2b 1a" {
		t.Errorf("%d bytes: %s", size, listed(t, path))
	}

	path = newPath(t)
	az := open(t, path)
	check(t, az.Apply(store.WithReason(t.Context(), strings.Repeat("x", 4<<20)), revoke("a")))
	if err := az.Undo(t.Context(), 1); len(get(path+".history")) > 20_000 || !strings.HasSuffix(fmt.Sprint(err), "does not have its old values") {
		t.Errorf("%d bytes: %v", len(get(path+".history")), err)
	}
}

// The sample is frozen: every release must read it.
func TestHistoryFormat1(t *testing.T) {
	folder := t.TempDir()
	check(t, os.CopyFS(folder, os.DirFS("testdata/history1")))
	path := filepath.Join(folder, "policy.json")
	az := open(t, path)
	page, err := az.History(t.Context(), chatperm.HistoryQuery{Team: "red", ByEditor: true})
	if err != nil || len(page) != 1 || page[0].Actor != "bob" || page[0].At.IsZero() || len(page[0].Changes) != 2 {
		t.Errorf("got %v, %v", page, err)
	}
	for _, revision := range []uint64{2, 4, 1, 3} {
		check(t, az.Undo(t.Context(), revision))
	}
	if listed(t, path) != "8 7 6 5 4 3bob 2alice 1" || len(az.Policy().ChangesTo(chatperm.DefaultPolicy())) > 0 {
		t.Errorf("%s: %s", listed(t, path), get(path))
	}
}

func TestAFileThatGoesBackIsReported(t *testing.T) {
	type scene struct {
		*testing.T
		path  string
		early backup // after the first of three batches
	}
	edited := func(text string) backup {
		return backup{"": strings.Replace(text, `"version": 1`, `"version": 1, "roles": ["new"]`, 1)}
	}
	goOn := func(s scene) {
		for _, channel := range []string{"x", "y", "z"} {
			apply(s.T, s.path, channel)
		}
	}
	for name, c := range map[string]struct {
		happen func(scene)
		want   bool
	}{
		"other writers":             {goOn, false},
		"a release's writer":        {func(s scene) { applyAsRelease(s.T, s.path, "x"); goOn(s) }, false},
		"an edit":                   {func(s scene) { edited(get(s.path)).restore(s.T, s.path, "") }, false},
		"an edit, then writers":     {func(s scene) { edited(get(s.path)).restore(s.T, s.path, ""); goOn(s) }, false},
		"a restored file":           {func(s scene) { s.early.restore(s.T, s.path, "") }, true},
		"a file, then writers":      {func(s scene) { s.early.restore(s.T, s.path, ""); goOn(s) }, true},
		"a restored folder":         {func(s scene) { s.early.restore(s.T, s.path, "", ".lock", ".history") }, true},
		"a folder, then writers":    {func(s scene) { s.early.restore(s.T, s.path, "", ".lock", ".history"); goOn(s) }, true},
		"an editor's old buffer":    {func(s scene) { edited(s.early[""]).restore(s.T, s.path, "") }, true},
		"a file that has no lock":   {func(s scene) { check(s.T, os.Remove(s.path+".lock")); s.early.restore(s.T, s.path, "") }, true},
		"a file, and no history":    {func(s scene) { check(s.T, os.Remove(s.path+".history")); s.early.restore(s.T, s.path, "", ".lock") }, true},
		"the same text, saved anew": {func(s scene) { backUp(s.path).restore(s.T, s.path, "") }, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := scene{T: t, path: newPath(t)}
			apply(t, s.path, "a")
			s.early = backUp(s.path)
			apply(t, s.path, "b")
			apply(t, s.path, "c")
			follower := store.NewFile(s.path)
			for _, want := range []bool{false, c.want, c.want} {
				if _, err := follower.Load(t.Context()); err != nil || (follower.Rewinds() == 1) != want {
					t.Fatalf("%d rewinds: %v", follower.Rewinds(), err)
				}
				c.happen(s)
				c.happen = func(s scene) { apply(t, s.path, "more") }
			}
		})
	}
}

func TestTheAuthorizerHearsOfARestore(t *testing.T) {
	path, reports := newPath(t), make(chan error, 10)
	az, early := open(t, path, chatperm.OnStoreError(func(err error) { reports <- err })), backUp(path)
	check(t, az.Apply(t.Context(), revoke("a")))
	early.restore(t, path, "")
	if err := <-reports; !strings.Contains(err.Error(), "went back") {
		t.Error(err)
	}
}

// An earlier release let a moderator ban a team's admin across the app.
func TestAStoredTestMayPinACorrectedResult(t *testing.T) {
	const text = `{"version": 2, "grants": {".app": {"moderator": ["ban-user"]}}, "tests": [{"user": {"id": "m", "role": "moderator", "teams": ["red"]},
		"action": "BanUser", "target": {"user": {"id": "a", "teams": ["red"], "teams_role": {"red": "admin"}}}, "allowed": true}]}`
	path := newPath(t)
	put(t, path, text)
	apply(t, path, "a")
	p, err := store.NewFile(path).Load(t.Context())
	if err != nil || len(p.RunTests(p.Tests()...)) != 1 {
		t.Errorf("got %v", err)
	}
}
