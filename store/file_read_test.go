package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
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
