package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

// A File is a [chatperm.Store] whose file is a policy document. Each batch
// rewrites it whole, atomically, and keeps its mode. Processes on one machine
// can share it, and people can edit it.
//
// Beside it, NAME.lock shuts out other writers and holds the revision, and
// NAME.history holds the latest batches and edits by hand. Before a file with
// comments is rewritten without them, it is copied to NAME.orig.
type File struct {
	path string

	// mu is never held while waiting for the lock file or for a writer's callback.
	mu      sync.Mutex
	last    version
	writing version // what Update is about to put in place
	origin  string  // of the policy that is being followed
	rewinds int     // how often the file has gone back
}

// A version is the file as it was last seen.
type version struct {
	info        fs.FileInfo
	seen        time.Time
	sum         checksum
	policy      *chatperm.Policy // the last good one
	policySum   checksum         // of the text that policy came from
	hasComments bool
	err         error // why this version is not good
}

type checksum [sha256.Size]byte

// position returns where the last good policy stands. It is zero before the first.
func (v *version) position() position { return position{v.policy.Revision(), v.policySum} }

// reportStatus is called with f.mu held, so that the count goes with the policy.
func (f *File) reportStatus(ctx context.Context) {
	chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Format: 3, Rewinds: f.rewinds})
}

// NewFile returns the store at path, without touching it. A file that is missing
// is an error to Load, since the defaults may allow more than it did; see [File.Init].
func NewFile(path string) *File {
	if absolute, err := filepath.Abs(path); err == nil && path != "" {
		path = absolute // the process may change its directory
	}
	return &File{path: path}
}

// Init creates the file with the default policy, unless it exists. It refuses
// where the lock file shows that there has been a policy.
func (f *File) Init(ctx context.Context) error {
	if _, err := os.Lstat(f.path); !errors.Is(err, fs.ErrNotExist) || f.path == "" {
		return err
	}
	lock, err := acquire(ctx, f.path)
	if err != nil {
		return fmt.Errorf("cannot create %s: %w", f.path, err)
	}
	defer lock.release()
	if _, err := os.Lstat(f.path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if old := lock.recorded(f.path); old.ok {
		return fmt.Errorf("%s is missing, but was there at revision %d, and the defaults may allow more than it did: "+
			"put it back, or to start afresh stop every process that uses it and delete %[1]s.lock", f.path, old.revision)
	}
	if err := historyOf(f.path).setAside(); err != nil {
		return err
	}
	// The origin comes first, so that no one sees the defaults without it.
	lock.recordOrigin(rand.Text())
	if err := replace(f.path, nil, writeDefaults, func() error { return nil }); err != nil {
		return err
	}
	lock.record(0, defaultsSum())
	return nil
}

func writeDefaults(w io.Writer) error { return policyfile.Write(w, chatperm.DefaultPolicy()) }

func defaultsSum() checksum {
	hash := sha256.New()
	_ = writeDefaults(hash) // which cannot fail
	return checksum(hash.Sum(nil))
}

// Load implements [chatperm.Store]. It reads the file only if it may have
// changed, and does not wait for a writer.
func (f *File) Load(ctx context.Context) (*chatperm.Policy, error) {
	for {
		p, err := f.tryLoad(ctx)
		if !errors.Is(err, errLocked) {
			return p, err
		}
		if ctx.Err() != nil {
			return nil, fmt.Errorf("waiting for %s.lock: %w", f.path, ctx.Err())
		}
		time.Sleep(time.Millisecond)
	}
}

func (f *File) tryLoad(ctx context.Context) (*chatperm.Policy, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	path, info, err := f.find()
	if err != nil {
		return nil, err
	}
	if f.last.mayDiffer(info) {
		// In a folder that cannot be written there is no lock, and no writer of ours.
		lock, err := tryAcquire(path)
		defer lock.release()
		// Some systems hide the revision while a writer holds the lock. Only a first load needs it.
		if errors.Is(err, errLocked) && f.last.policy == nil && !lock.recorded(path).ok {
			return nil, err
		}
		if _, err := f.read(path, lock); err != nil {
			return nil, err
		}
	}
	if f.last.err != nil {
		return nil, f.last.err
	}
	f.reportStatus(ctx)
	return f.last.policy, nil
}

// Update implements [chatperm.Store]. It never replaces a file that it cannot read.
func (f *File) Update(ctx context.Context, changes []chatperm.Change, apply func(latest *chatperm.Policy) (*chatperm.Policy, error)) error {
	path, _, err := f.find()
	if err != nil {
		return err
	}
	lock, err := acquire(ctx, path)
	if err != nil {
		return fmt.Errorf("cannot write beside %s: %w", path, err)
	}
	defer lock.release()
	f.mu.Lock()
	text, err := f.read(path, lock)
	old := f.last
	f.reportStatus(ctx)
	f.mu.Unlock()
	if err != nil {
		return err
	}
	next, err := apply(old.policy)
	if err != nil || next == old.policy {
		return err
	}

	if err := checkWritable(path, old.info); err != nil {
		return err
	}
	if old.hasComments {
		if err := keepOriginal(path, old.info, text); err != nil {
			return err
		}
	}
	// The entry is durable before the policy is, so that no batch goes unrecorded.
	h, hash := historyOf(path), sha256.New()
	err = replace(path, old.info, func(w io.Writer) error { return policyfile.Write(io.MultiWriter(w, hash), next) }, func() error {
		sum := checksum(hash.Sum(nil))
		line := historyLine{Parent: old.sum, Sum: sum, Entry: chatperm.NewHistoryEntry(ctx, old.policy, next, changes)}
		if err := h.begin(line, old.position(), old.info); err != nil {
			return err
		}
		f.mu.Lock()
		f.writing = version{sum: sum, policy: next, policySum: sum}
		f.mu.Unlock()
		return checkUnedited(path, old.info, text)
	})
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil {
		f.last = f.writing
		lock.record(next.Revision(), f.last.sum)
	}
	if !errors.Is(err, chatperm.ErrOutcomeUnknown) {
		_ = h.settle(f.last.position()) // if this fails, the next writer does it
	}
	f.writing = version{}
	return err
}

// ReadHistory implements [chatperm.Historian]. An edit by hand is an entry without
// an actor. The history keeps between 4 and 8 MiB of the latest entries, and leaves
// out the changes and old values of a batch that is too large for that.
func (f *File) ReadHistory(ctx context.Context, q chatperm.HistoryQuery) ([]chatperm.HistoryEntry, error) {
	path, _, err := f.find()
	if err != nil {
		return nil, err
	}
	now := func() position {
		_, _ = f.Load(ctx) // the history of a file that is broken may help to mend it
		f.mu.Lock()
		defer f.mu.Unlock()
		return f.last.position()
	}
	var page []chatperm.HistoryEntry
	at := now()
	for line, err := range historyOf(path).newestFirst(at) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if at != (position{}) && line.Entry.Revision > at.revision {
			// Either a writer has been quick, or the revisions have started again.
			if at = now(); line.Entry.Revision > at.revision {
				return nil, nil
			}
		}
		if q.Matches(line.Entry) {
			if page = append(page, line.Entry); len(page) == q.Limit {
				break
			}
		}
	}
	return page, nil
}
