//go:build !(darwin || dragonfly || freebsd || illumos || linux || netbsd || openbsd || windows)

package store

import (
	"errors"
	"io/fs"
	"os"
	"time"
)

// Without file locks, a File can only be read.

func tryLock(string) (*os.File, error) { return nil, errors.ErrUnsupported }
func copyOwner(*os.File, fs.FileInfo)  {}
func syncFolder(string) error          { return errors.ErrUnsupported }

func changedAt(fs.FileInfo) time.Time     { return time.Time{} }
func isUnlinked(string, fs.FileInfo) bool { return false }
func isMountPoint(error) bool             { return false }
