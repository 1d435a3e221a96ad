package store

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// tryLock opens the file without sharing it.
func tryLock(path string) (*os.File, error) {
	const sharingViolation syscall.Errno = 32
	name, err := syscall.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	h, err := syscall.CreateFile(name, syscall.GENERIC_READ|syscall.GENERIC_WRITE, 0, nil, syscall.OPEN_ALWAYS, syscall.FILE_ATTRIBUTE_NORMAL, 0)
	switch {
	case errors.Is(err, sharingViolation):
		return nil, errLocked
	case err != nil:
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(h), path), nil
}

// A new file takes its rights from the folder, and a folder cannot be synced.

func copyOwner(*os.File, fs.FileInfo) {}
func syncFolder(string) error         { return nil }

func changedAt(fs.FileInfo) time.Time     { return time.Time{} }
func isUnlinked(string, fs.FileInfo) bool { return false }
func isMountPoint(error) bool             { return false }
