package store

import (
	"bytes"
	"context"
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
// Beside it, NAME.lock shuts out other writers and holds the revision. Before a
// file with comments is rewritten without them, it is copied to NAME.orig.
type File struct {
	path string

	mu   sync.Mutex
	last version
}

// A version is the file as it was last seen.
type version struct {
	info        fs.FileInfo
	seen        time.Time
	sum         checksum
	policy      *chatperm.Policy // the last good one
	hasComments bool
	err         error // why this version is not good
}

type checksum [sha256.Size]byte

// NewFile returns the store at path, without touching it. A file that is missing
// is an error to Load, since the defaults may allow more than it did; see [File.Init].
func NewFile(path string) *File {
	if absolute, err := filepath.Abs(path); err == nil && path != "" {
		path = absolute // the process may change its directory
	}
	return &File{path: path}
}

// Init creates the file with the default policy, unless it exists.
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
	return replace(f.path, nil, func(w io.Writer) error { return policyfile.Write(w, chatperm.DefaultPolicy()) })
}

// Load implements [chatperm.Store]. It reads the file only if it may have changed.
func (f *File) Load(ctx context.Context) (*chatperm.Policy, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	path, info, err := f.find()
	if err != nil {
		return nil, err
	}
	// File times are coarse, so a second edit soon after the first can look like it.
	if !sameVersion(info, f.last.info) || f.last.seen.Sub(info.ModTime()).Abs() < 2*time.Second {
		// In a folder that cannot be written there is no lock, and no writer of ours.
		lock, err := acquire(ctx, path)
		if err != nil && ctx.Err() != nil {
			return nil, err
		}
		defer lock.release()
		if _, err := f.read(path, lock); err != nil {
			return nil, err
		}
	}
	if f.last.err != nil {
		return nil, f.last.err
	}
	return f.last.policy, nil
}

// Update implements [chatperm.Store]. It never replaces a file that it cannot read.
func (f *File) Update(ctx context.Context, _ []chatperm.Change, apply func(latest *chatperm.Policy) (*chatperm.Policy, error)) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	path, _, err := f.find()
	if err != nil {
		return err
	}
	lock, err := acquire(ctx, path)
	if err != nil {
		return fmt.Errorf("cannot write beside %s: %w", path, err)
	}
	defer lock.release()
	text, err := f.read(path, lock)
	if err != nil {
		return err
	}
	next, err := apply(f.last.policy)
	if err != nil || next == f.last.policy {
		return err
	}

	if err := checkWritable(path, f.last.info); err != nil {
		return err
	}
	if f.last.hasComments {
		if err := keepOriginal(path, f.last.info, text); err != nil {
			return err
		}
	}
	hash := sha256.New()
	if err := replace(path, f.last.info, func(w io.Writer) error { return policyfile.Write(io.MultiWriter(w, hash), next) }); err != nil {
		return err
	}
	f.last = version{sum: checksum(hash.Sum(nil)), policy: next}
	lock.record(next.Revision(), f.last.sum)
	return nil
}

// find follows links each time, since a deployment may swap them.
func (f *File) find() (path string, info fs.FileInfo, err error) {
	if path, err = filepath.EvalSymlinks(f.path); err == nil {
		info, err = os.Stat(path)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("the policy file is missing: %w", err)
	case err == nil && !info.Mode().IsRegular():
		err = fmt.Errorf("%q is not a regular file", f.path)
	case err == nil && info.Size() > policyfile.MaxSize:
		err = fmt.Errorf("%s is larger than the limit of %d MiB", f.path, policyfile.MaxSize>>20)
	}
	return path, info, err
}

func sameVersion(a, b fs.FileInfo) bool {
	return a != nil && b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// read brings f.last up to date, and returns the file's text.
func (f *File) read(path string, lock *lockFile) ([]byte, error) {
	seen := time.Now()
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	sum, held := checksum(sha256.Sum256(text)), f.last.policy
	edited := sum != f.last.sum
	if f.last.info, f.last.seen, f.last.sum = info, seen, sum; edited {
		d, err := policyfile.ReadDraft(f.path, bytes.NewReader(text))
		if err == nil && len(d.Failures) > 0 {
			err = &policyfile.Error{Problems: d.Failures}
		}
		if f.last.err = err; err == nil {
			f.last.policy, f.last.hasComments = d.Policy, d.HasComments
		}
	}
	if f.last.err != nil {
		return nil, f.last.err
	}

	// A text that the lock file does not know is an edit by hand, or the work of
	// a writer that died before it could say so. Either is one revision more.
	recorded, recordedSum, ok := lock.recorded()
	revision := recorded
	if ok && recordedSum != sum {
		revision++
	}
	// The lock file may be gone or unwritable, and revisions must still rise.
	if held != nil && revision <= held.Revision() {
		if revision = held.Revision(); edited && (recordedSum != sum || recorded < revision) {
			revision++
		}
	}
	if revision != recorded || recordedSum != sum {
		lock.record(revision, sum)
	}
	if revision != f.last.policy.Revision() {
		f.last.policy = f.last.policy.WithRevision(revision)
	}
	return text, nil
}
