package store

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Where file times are coarse, a second edit can leave all of them as they were.
func TestAFileIsReadAgainWhileItsEditIsRecent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.json")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	for after, want := range map[time.Duration]bool{0: true, time.Second: true, time.Minute: false} {
		v := version{info: info, seen: info.ModTime().Add(after)}
		if got := v.mayDiffer(info); got != want {
			t.Errorf("read %v after its edit: mayDiffer is %t", after, got)
		}
	}
}
