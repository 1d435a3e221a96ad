package store_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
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

// again returns a command that runs this test in a process of its own, or nil in that process.
func again(t *testing.T) *exec.Cmd {
	if os.Getenv("CHATPERM_TEST_AGAIN") != "" {
		return nil
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "CHATPERM_TEST_AGAIN=1")
	return cmd
}

func TestFailedWritesDestroyNothing(t *testing.T) {
	// The limit on file size would also stop the log that go test keeps.
	if cmd := again(t); cmd != nil {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return
	}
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

// The test runs again as the root of a user namespace of its own, where it may mount.
func TestASingleMountedFile(t *testing.T) {
	if cmd := again(t); cmd != nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
		if os.Getuid() != 0 {
			cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
				UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}, GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}}
		}
		out, err := cmd.CombinedOutput()
		if errors.Is(err, fs.ErrPermission) {
			t.Skip("this system allows no mount namespace")
		} else if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return
	}
	host, inside := newPath(t), newPath(t)
	if err := syscall.Mount(host, inside, "", syscall.MS_BIND, ""); errors.Is(err, fs.ErrPermission) {
		t.Skip("this system allows no mounts")
	}
	defer func() { _ = syscall.Unmount(inside, syscall.MNT_DETACH) }()
	writing := open(t, inside).Apply(t.Context(), chatperm.CreateRole("a"))
	check(t, open(t, host).Apply(t.Context(), chatperm.CreateRole("b")))
	_, reading := store.NewFile(inside).Load(t.Context())
	if strings.Count(fmt.Sprint(writing, reading), "mount its folder") != 2 {
		t.Errorf("writing: %v; reading: %v", writing, reading)
	}
}

func TestTheHistoryOfAReadOnlyFileCanBeWritten(t *testing.T) {
	path := newPath(t)
	az := open(t, path, chatperm.PollEvery(time.Hour))
	put(t, path, `{"version": 1, "roles": ["a"]}`)
	check(t, os.Chmod(path, 0o440))
	check(t, az.Refresh(t.Context()))
	if info, err := os.Stat(path + ".history"); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("got %v, %v", info, err)
	}
}
