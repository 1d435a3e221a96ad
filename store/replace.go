package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/chatperm/chatperm"
)

// checkWritable is needed because a rename would replace a read-only file.
func checkWritable(path string, info fs.FileInfo) error {
	if info.Mode().Perm()&0o222 == 0 {
		return fmt.Errorf("%s is read-only", path)
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nameMissing(err)
	}
	return f.Close()
}

// checkUnedited is needed because an editor takes no lock. File times can be too
// coarse to show its edit, so the text is compared too.
func checkUnedited(path string, info fs.FileInfo, text []byte) error {
	if now, err := os.ReadFile(path); err == nil && bytes.Equal(now, text) {
		if again, _ := os.Stat(path); sameVersion(info, again) {
			return nil
		}
	}
	return fmt.Errorf("%s was edited while it was being saved: try again", path)
}

// replace puts a new file in the place of old, which is nil if there is none. At
// every moment path is wholly the one or the other. The caller holds the lock.
// Once the new file is written, confirm may still keep it from its place.
func replace(path string, old fs.FileInfo, write func(io.Writer) error, confirm func() error) error {
	temp, err := writeBeside(path, old, write)
	if err != nil {
		return err
	}
	if err = confirm(); err == nil {
		err = os.Rename(temp, path)
	}
	if isMountPoint(err) {
		err = fmt.Errorf("%w: %s", err, mountTheFolder)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp))
	}
	if err := syncFolder(filepath.Dir(path)); err != nil {
		return fmt.Errorf("%w: %s was replaced, but may not survive a crash: %w", chatperm.ErrOutcomeUnknown, path, err)
	}
	return nil
}

// writeBeside writes and syncs a temporary file with the mode and owner of like.
// Its name is always the same, so that writers who die leave only one.
func writeBeside(path string, like fs.FileInfo, write func(io.Writer) error) (temp string, err error) {
	temp = path + ".tmp"
	if err := os.Remove(temp); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return "", err
	}
	if like != nil {
		copyOwner(f, like)
		err = f.Chmod(like.Mode().Perm())
	}
	if err == nil {
		err = write(f)
	}
	if err = cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return "", errors.Join(err, os.Remove(temp))
	}
	return temp, nil
}

// place puts text into the named file, whole or not at all.
func place(name string, like fs.FileInfo, text []byte) error {
	temp, err := writeBeside(name, like, func(w io.Writer) error { _, err := w.Write(text); return err })
	if err != nil {
		return err
	}
	return cmp.Or(os.Rename(temp, name), syncFolder(filepath.Dir(name)))
}

// keepOriginal saves text as NAME.orig, or NAME.orig2 and so on if that is another's.
func keepOriginal(path string, info fs.FileInfo, text []byte) error {
	for n, name := 2, path+".orig"; ; n, name = n+1, fmt.Sprint(path, ".orig", n) {
		kept, err := os.ReadFile(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return place(name, info, text)
		case err != nil || bytes.Equal(kept, text):
			return err
		}
	}
}
