package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm/policyfile"
)

// edit writes a file, and sets its time as cp -p does.
func edit(t *testing.T, path, text string, at time.Time) fs.FileInfo {
	t.Helper()
	if err := errors.Join(os.WriteFile(path, []byte(text), 0o600), os.Chtimes(path, at, at)); err != nil {
		t.Fatal(err)
	}
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	return info
}

// Where file times are coarse, a second edit can leave all of them as they were.
func TestAFileIsReadAgainWhileItsEditIsRecent(t *testing.T) {
	info := edit(t, filepath.Join(t.TempDir(), "policy.json"), "a", time.Now())
	for after, want := range map[time.Duration]bool{0: true, time.Second: true, time.Minute: false} {
		v := version{info: info, seen: info.ModTime().Add(after)}
		if got := v.mayDiffer(info); got != want {
			t.Errorf("read %v after its edit: mayDiffer is %t", after, got)
		}
	}
}

func TestAnEditLongAfterTheLastReadIsSeen(t *testing.T) {
	path, then := filepath.Join(t.TempDir(), "policy.json"), time.Now().Add(-time.Hour)
	v := version{info: edit(t, path, "a", then), seen: then.Add(time.Minute)}
	time.Sleep(50 * time.Millisecond) // past a tick of the file system's clock
	if !v.mayDiffer(edit(t, path, "b", then)) {
		t.Error("an edit that kept the size and time went unseen")
	}
}

// A writer may wait a minute for the lock, and a reader loses the same race in microseconds.
func TestAFileThatGoesBadAfterItIsFound(t *testing.T) {
	for want, spoil := range map[string]func(path string) error{
		"the policy file is missing": os.Remove,
		"is not a regular file":      func(path string) error { return errors.Join(os.Remove(path), os.Mkdir(path, 0o700)) },
		"is larger than the limit":   func(path string) error { return os.Truncate(path, policyfile.MaxSize+1) },
	} {
		f := NewFile(filepath.Join(t.TempDir(), "policy.json"))
		edit(t, f.path, `{"version": 1}`, time.Now())
		path, _, err := f.find()
		if err := errors.Join(err, spoil(path)); err != nil {
			t.Fatal(err)
		}
		if _, err := f.read(path, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFileThatComesAndGoesIsLoadedOrMissing(t *testing.T) {
	f := NewFile(filepath.Join(t.TempDir(), "policy.json"))
	edit(t, f.path, `{"version": 1}`, time.Now())
	moved := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < 5000 && err == nil; i++ {
			err = errors.Join(os.Rename(f.path, f.path+".away"), os.Rename(f.path+".away", f.path))
		}
		moved <- err
	}()
	for len(moved) == 0 && !t.Failed() {
		if _, err := f.Load(t.Context()); err != nil && !strings.HasPrefix(err.Error(), "the policy file is missing") {
			t.Error(err)
		}
	}
	if err := <-moved; err != nil {
		t.Fatal(err)
	}
}

func TestAnEditThatLeavesTheTimesIsNotOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.json")
	info := edit(t, path, "b", time.Now())
	if checkUnedited(path, info, []byte("a")) == nil || checkUnedited(path, info, []byte("b")) != nil {
		t.Error("the text is not compared")
	}
}
