package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// A lockFile is NAME.lock, held. The system releases it if the process dies. A
// nil lockFile holds and records nothing.
type lockFile struct{ file *os.File }

var errLocked = errors.New("locked")

func acquire(ctx context.Context, path string) (*lockFile, error) {
	for ctx.Err() == nil {
		f, err := tryLock(path + ".lock")
		switch {
		case err == nil:
			// Whoever may write the policy must be able to take its lock.
			if info, err := os.Stat(path); err == nil {
				if own, err := f.Stat(); err == nil && own.Size() == 0 {
					copyOwner(f, info)
					_ = f.Chmod(info.Mode().Perm() | 0o600)
				}
			}
			return &lockFile{f}, nil
		case !errors.Is(err, errLocked):
			return nil, err
		}
		time.Sleep(time.Millisecond)
	}
	return nil, fmt.Errorf("waiting for %s.lock: %w", path, ctx.Err())
}

func (l *lockFile) release() {
	if l != nil {
		_ = l.file.Close() // all that was written has been synced
	}
}

// The lock file's text is its format, the revision, and the checksum of the
// document at that revision. It has one length, so one write replaces it.
const lockFormat = "chatperm 1 %020d %x\n"

func (l *lockFile) recorded() (revision uint64, sum checksum, ok bool) {
	if l == nil {
		return 0, sum, false
	}
	var digest []byte
	if _, err := fmt.Fscanf(io.NewSectionReader(l.file, 0, 200), lockFormat, &revision, &digest); err != nil || len(digest) != len(sum) {
		return 0, sum, false
	}
	return revision, checksum(digest), true
}

// record may fail without harm: the next reader then works the same revision out.
func (l *lockFile) record(revision uint64, sum checksum) {
	if l != nil {
		_, _ = l.file.WriteAt(fmt.Appendf(nil, lockFormat, revision, sum), 0)
		_ = l.file.Sync()
	}
}
