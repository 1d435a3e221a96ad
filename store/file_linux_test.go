package store_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/scope"
)

func TestModeAndLinksAreKept(t *testing.T) {
	path, link := newPath(t), filepath.Join(t.TempDir(), "link.json")
	check(t, errors.Join(os.Chmod(path, 0o660), os.Symlink(path, link)))
	check(t, open(t, link).Apply(t.Context(), chatperm.CreateRole("a")))
	info, err := os.Stat(path)
	if target, _ := os.Readlink(link); err != nil || info.Mode() != 0o660 || target != path || !strings.Contains(get(path), `"a"`) {
		t.Errorf("%v, mode %v, link to %q", err, info.Mode(), target)
	}
}

func TestFailedWritesDestroyNothing(t *testing.T) {
	path := newPath(t)
	az, before := open(t, path), get(path)
	change := chatperm.SetGrants(scope.ChannelType("team"), builtin.Broadcast())
	expect := func(err error, cause string) {
		t.Helper()
		names, _ := filepath.Glob(path + "*")
		if !strings.HasPrefix(fmt.Sprint(err), "nothing was changed") || !strings.Contains(err.Error(), cause) || get(path) != before || az.Status().Revision != 0 || len(names) != 2 {
			t.Errorf("got %v, with %v", err, names)
		}
	}

	check(t, os.Chmod(path, 0o444))
	expect(az.Apply(t.Context(), change), "is read-only")
	check(t, os.Chmod(path, 0o644))

	// A limit on file size fails a write half way, as a full disk does.
	var limit syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 200, Max: limit.Max}))
	err := az.Apply(t.Context(), change)
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	expect(err, "file too large")

	check(t, az.Apply(t.Context(), change))
}
