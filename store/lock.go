package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

// A lockFile is NAME.lock, held. The system releases it if the process dies. A
// nil lockFile holds and records nothing.
type lockFile struct{ file *os.File }

var errLocked = errors.New("locked")

// maxWait is how long a writer waits for another.
const maxWait = time.Minute

func acquire(ctx context.Context, path string) (*lockFile, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, maxWait, fmt.Errorf("another writer has held it for %v: %w", maxWait, context.DeadlineExceeded))
	defer cancel()
	for ctx.Err() == nil {
		if l, err := tryAcquire(path); !errors.Is(err, errLocked) {
			return l, err
		}
		time.Sleep(time.Millisecond)
	}
	return nil, fmt.Errorf("waiting for %s.lock: %w", path, context.Cause(ctx))
}

func tryAcquire(path string) (*lockFile, error) {
	f, err := tryLock(path + ".lock")
	if err != nil {
		return nil, err
	}
	// Whoever may write the policy must be able to take its lock.
	if info, err := os.Stat(path); err == nil {
		if own, err := f.Stat(); err == nil && own.Size() == 0 {
			copyOwner(f, info)
			_ = f.Chmod(info.Mode().Perm() | 0o600)
		}
	}
	return &lockFile{f}, nil
}

func (l *lockFile) release() {
	if l != nil {
		_ = l.file.Close() // all that was written has been synced
	}
}

// The lock file's first line is its format, the revision, and the checksum of the
// document at that revision. A second line may follow, which older releases leave
// alone. It names the Init that the document descends from through Update alone.
// Each line has one length, so one write replaces it.
const (
	lockFormat   = "chatperm 1 %020d %x\n"
	originFormat = "origin %26s\n"
	originAt     = len("chatperm 1 ") + 20 + 1 + 2*sha256.Size + 1
)

// A record is what the lock file says.
type record struct {
	exists, ok bool // the file, and its first line
	revision   uint64
	sum        checksum
	origin     string
}

// recorded reads the lock file of path, held or not.
func (l *lockFile) recorded(path string) (r record) {
	var (
		text []byte
		err  error
	)
	if l != nil {
		text, err = io.ReadAll(io.NewSectionReader(l.file, 0, 200))
	} else {
		text, err = os.ReadFile(path + ".lock")
	}
	r.exists = err == nil
	var digest []byte
	if _, err := fmt.Sscanf(string(text), lockFormat, &r.revision, &digest); err == nil && len(digest) == len(r.sum) {
		r.sum, r.ok = checksum(digest), true
	} else {
		r.revision = 0
	}
	if origin, ok := strings.CutPrefix(string(text[min(originAt, len(text)):]), "origin "); ok {
		r.origin = strings.TrimSpace(origin)
	}
	return r
}

func (l *lockFile) recordOrigin(origin string) {
	if l != nil {
		_, _ = l.file.WriteAt(fmt.Appendf(nil, originFormat, origin), int64(originAt))
	}
}

// record may fail without harm: the next reader then works the same revision out.
func (l *lockFile) record(revision uint64, sum checksum) {
	if l != nil {
		_, _ = l.file.WriteAt(fmt.Appendf(nil, lockFormat, revision, sum), 0)
		_ = l.file.Sync()
	}
}
