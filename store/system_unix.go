//go:build darwin || dragonfly || freebsd || illumos || linux || netbsd || openbsd

package store

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"reflect"
	"syscall"
	"time"
)

func tryLock(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		// A reader still needs the revision.
		if f, _ = os.Open(path); f == nil {
			return nil, err
		}
	}
	err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	held, _ := f.Stat()
	named, _ := os.Stat(path)
	// A lock on a file that has since been deleted shuts no one out.
	if errors.Is(err, syscall.EWOULDBLOCK) || errors.Is(err, syscall.EINTR) || err == nil && !os.SameFile(held, named) {
		err = errLocked
	}
	if err != nil {
		return nil, cmp.Or(err, f.Close())
	}
	return f, nil
}

// copyOwner does what the process is allowed to.
func copyOwner(f *os.File, like fs.FileInfo) {
	if stat, ok := like.Sys().(*syscall.Stat_t); ok && f.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = f.Chown(-1, int(stat.Gid))
	}
}

func syncFolder(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return cmp.Or(f.Sync(), f.Close())
}

// changedAt returns when the file was last changed in any way. The systems name that field differently.
func changedAt(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		for _, name := range []string{"Ctim", "Ctimespec"} {
			if field := reflect.ValueOf(*stat).FieldByName(name); field.IsValid() {
				return time.Unix(field.Field(0).Int(), field.Field(1).Int())
			}
		}
	}
	return time.Time{}
}

// isUnlinked reports whether only a mount keeps the file in sight. The look is
// repeated, since a file that is being replaced can seem so for a moment.
func isUnlinked(path string, info fs.FileInfo) bool {
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || stat.Nlink != 0 {
		return false
	}
	again, err := os.Stat(path)
	return err == nil && os.SameFile(info, again)
}

func isMountPoint(renaming error) bool { return errors.Is(renaming, syscall.EBUSY) }
