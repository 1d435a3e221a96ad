package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

// find follows links each time, since a deployment may swap them.
func (f *File) find() (path string, info fs.FileInfo, err error) {
	if path, err = filepath.EvalSymlinks(f.path); err != nil {
		return "", nil, nameMissing(err)
	}
	info, err = f.examine(path)
	return path, info, err
}

// examine refuses what is not worth reading, or not safe to.
func (f *File) examine(path string) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, nameMissing(err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%q is not a regular file", f.path)
	case isUnlinked(path, info):
		return nil, fmt.Errorf("%s has been replaced where it is mounted from, and this is the old one: %s", f.path, mountTheFolder)
	case info.Size() > policyfile.MaxSize:
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", f.path, policyfile.MaxSize>>20)
	}
	return info, nil
}

const mountTheFolder = "mount its folder, and not the single file"

// nameMissing gives one cause, whichever step was the first to miss the file.
func nameMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the policy file is missing: %w", err)
	}
	return err
}

// sameVersion looks at the time of the last change of any kind too, which tar -x
// and cp -p cannot set back.
func sameVersion(a, b fs.FileInfo) bool {
	return a != nil && b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && changedAt(a).Equal(changedAt(b))
}

func (v *version) mayDiffer(now fs.FileInfo) bool {
	// File times are coarse, so a second edit soon after the first can look like it.
	recent := func(t time.Time) bool { return v.seen.Sub(t).Abs() < 2*time.Second }
	// Where the system keeps no time of change, only reading shows such an edit.
	overdue := changedAt(now).IsZero() && time.Since(v.seen) > 10*time.Second
	return !sameVersion(now, v.info) || recent(now.ModTime()) || recent(changedAt(now)) || overdue || errors.Is(v.err, errAfresh)
}

var errAfresh = errors.New("has been created afresh, with the default grants, in place of the policy in use")

// read brings f.last up to date, and returns the file's text. The caller holds
// f.mu. Without the lock, a writer may be at work, and the error may be errLocked.
func (f *File) read(path string, lock *lockFile) ([]byte, error) {
	seen, rec := time.Now(), lock.recorded(path)
	// Anything may have happened to the file since it was found.
	info, err := f.examine(path)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nameMissing(err)
	}
	if lock.recorded(path) != rec {
		return nil, errLocked // the text may be of either record
	}
	sum, before, held := checksum(sha256.Sum256(text)), f.last, f.last.policy
	edited := sum != f.last.sum || errors.Is(f.last.err, errAfresh)
	f.last.info, f.last.seen, f.last.sum = info, seen, sum
	switch {
	case !edited:
	case sum == f.writing.sum:
		f.last.policy, f.last.hasComments, f.last.err = f.writing.policy, false, nil
	case held != nil && f.isAfresh(rec, sum):
		f.last.err = fmt.Errorf("%s %w: put a copy of that in its place, or restart this process to accept the new one", f.path, errAfresh)
	default:
		f.parse(text)
	}
	if f.last.err != nil {
		return nil, f.last.err
	}

	revision := revisionOf(sum, rec, held, edited)
	f.last.policySum = sum
	if revision != f.last.policy.Revision() {
		f.last.policy = f.last.policy.WithRevision(revision)
	}
	if sum != f.writing.sum && (step{historyOf(path), lock, rec, before, f.last}).examine() {
		f.rewinds++
	}
	if rec.sum != sum && rec.origin != "" {
		lock.recordOrigin("") // whoever put this text here, it was not Init
	}
	if revision != rec.revision || rec.sum != sum {
		lock.record(revision, sum)
	}
	f.origin = rec.origin
	return text, nil
}

func (f *File) parse(text []byte) {
	d, err := policyfile.ReadStored(f.path, bytes.NewReader(text))
	f.last.err = err
	if err == nil {
		f.last.policy, f.last.hasComments = d.Policy, d.HasComments
	}
}

// isAfresh reports whether a text comes from an Init other than that of the
// policy in use. An Init of a release that records no origin leaves the defaults
// beside a lock file that has counted nothing.
func (f *File) isAfresh(rec record, sum checksum) bool {
	if rec.origin != "" && rec.origin != f.origin {
		return !rec.ok || rec.sum == sum
	}
	return rec.exists && rec.revision == 0 && sum == defaultsSum() && (!rec.ok || rec.sum == sum) && f.last.policy.Revision() > 0
}

// revisionOf numbers a text. One that the lock file does not know is an edit by
// hand, or the work of a writer that has not said so yet. Either is one revision more.
func revisionOf(sum checksum, rec record, held *chatperm.Policy, edited bool) uint64 {
	revision := rec.revision
	if rec.ok && rec.sum != sum {
		revision++
	}
	// The lock file may be gone or unwritable, and revisions must still rise.
	if held == nil || revision > held.Revision() {
		return revision
	}
	if edited && (rec.sum != sum || rec.revision < held.Revision()) {
		return held.Revision() + 1
	}
	return held.Revision()
}
