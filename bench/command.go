package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
)

// benchCommand runs the command on 200,000 channels, each with five random modifiers of its own.
func benchCommand() {
	dir := must(os.MkdirTemp("", "chatperm-bench"))
	defer func() { _ = os.RemoveAll(dir) }()
	program, file, empty := filepath.Join(dir, "chatperm"), filepath.Join(dir, "policy.json"), filepath.Join(dir, "empty.json")
	build := exec.Command("go", "build", "-o", program, "./cmd/chatperm")
	build.Dir = ".."
	check(build.Run())
	check(os.WriteFile(empty, []byte(`{"version": 1}`), 0o600))
	writeAllDifferent(file)

	header("Command", "Time", "Peak memory", "Lines printed")
	var reading float64
	for _, args := range [][]string{{"test", file}, {"lint", file}, {"diff", empty, file}, {"lint", "-json", file}, {"diff", "-json", empty, file}} {
		var (
			lines lineCounter
			peak  float64
		)
		t := once(func() {
			cmd := exec.Command(program, args...)
			lines, cmd.Stdout = 0, &lines
			peak = peakOf(cmd)
		})()
		if args[0] == "test" {
			reading = t
		}
		row("`"+strings.Join(slices.DeleteFunc(args, filepath.IsAbs), " ")+"`", beside(t, reading), megabytes(peak), number(int(lines)))
	}
}

// peakOf runs a command, and returns the most memory that Linux saw it hold. The
// figure that comes with its exit would include this process's.
func peakOf(cmd *exec.Cmd) (peak float64) {
	check(cmd.Start())
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			expect(err == nil || cmd.ProcessState.ExitCode() == 1) // 1 means findings or differences
			return peak
		case <-time.After(10 * time.Millisecond):
		}
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		if _, rest, ok := strings.Cut(string(status), "VmHWM:"); ok {
			peak = 1024 * must(strconv.ParseFloat(strings.Fields(rest)[0], 64))
		}
	}
}

type lineCounter int

func (n *lineCounter) Write(b []byte) (int, error) {
	*n += lineCounter(bytes.Count(b, []byte("\n")))
	return len(b), nil
}

func writeAllDifferent(path string) {
	r, seen := rand.New(rand.NewPCG(5, 6)), map[string]bool{}
	permissions := slices.DeleteFunc(permission.Builtin().Permissions(), func(p permission.Permission) bool { return p.Level != permission.ChannelLevel })
	var changes []chatperm.Change
	for len(changes) < 200_000 {
		mods := grant.Modifiers{}
		for range 5 {
			name := pick(r, builtin.Roles()...)
			mods[name] = append(mods[name], pick(r, grant.Add, grant.Revoke)(pick(r, permissions...).ID))
		}
		if key := fmt.Sprint(mods); !seen[key] {
			seen[key], changes = true, append(changes, chatperm.SetModifiers(randomChannel(r), mods))
		}
	}
	f := must(os.Create(path))
	check(cmp.Or(policyfile.Write(f, must(chatperm.DefaultPolicy().With(changes...))), f.Close()))
}
