package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/policyfile"
)

func (e *env) jsonFlag(flags *flag.FlagSet) { flags.BoolVar(&e.asJSON, "json", false, "print JSON") }

// policyFlag defines -policy and -token, and returns a function that loads the policy.
func (e *env) policyFlag(flags *flag.FlagSet) func() (*chatperm.Policy, error) {
	e.tokenFlag(flags)
	load := func() (*chatperm.Policy, error) { return chatperm.DefaultPolicy(), nil }
	flags.Func("policy", "read the policy from `FILE`, or from a URL, instead of using the defaults", func(path string) error {
		load = func() (*chatperm.Policy, error) { return e.load(path) }
		return nil
	})
	return func() (*chatperm.Policy, error) { return load() }
}

// open takes "-" for standard input.
func (e *env) open(path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(e.stdin), nil
	}
	return os.Open(path)
}

func (e *env) loadDraft(path string) (*policyfile.Draft, error) {
	if isURL(path) {
		r, err := e.remote(path)
		if err != nil {
			return nil, err
		}
		p, err := r.pull()
		return &policyfile.Draft{Policy: p, Tests: p.Tests()}, err
	}
	f, err := e.open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return policyfile.ReadDraft(path, f)
}

// load only warns of failing tests, since these commands are how to find out why they fail.
func (e *env) load(path string) (*chatperm.Policy, error) {
	d, err := e.loadDraft(path)
	if err != nil {
		return nil, err
	}
	if n := len(d.Failures); n > 0 {
		fmt.Fprintf(e.stderr, "warning: a server would refuse %q, which has %s; run \"chatperm test\"\n", path, count(n, "failing test"))
	}
	return d.Policy, nil
}

// print writes v as JSON if that was asked for, and otherwise calls asText.
func (e *env) print(v any, asText func()) error {
	if !e.asJSON {
		asText()
		return nil
	}
	return writeJSON(e.stdout, v)
}

// isTerminal takes any character device but the null one for a terminal.
func isTerminal(stream any) bool {
	f, ok := stream.(fs.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	null, _ := os.Stat(os.DevNull)
	return err == nil && info.Mode()&fs.ModeCharDevice != 0 && !os.SameFile(info, null)
}

func writeJSON(w io.Writer, v any) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(v)
}

func (e *env) printf(format string, args ...any) { fmt.Fprintf(e.stdout, format, args...) }

func (e *env) reportError(command string, err error) {
	failure := struct {
		Error    string               `json:"error"`
		Problems []policyfile.Problem `json:"problems,omitempty"`
	}{Error: err.Error()}
	message := fmt.Sprintf("chatperm %s: %v", command, err)
	if refused := new(policyfile.Error); errors.As(err, &refused) {
		message, failure.Problems = refused.Error(), refused.Problems
		failure.Error = "refused for " + count(len(refused.Problems), "problem")
	}
	if e.format == formatGitHub && !e.asJSON {
		// GitHub reads standard error for commands too, so the message is not repeated there.
		for _, p := range failure.Problems {
			e.annotate(entry{errorEntry, p.String(), ""}, p.File, p.Line)
		}
		e.annotate(entry{errorEntry, fmt.Sprintf("chatperm %s: %s", command, failure.Error), ""}, "", 0)
		return
	}
	// An error of the system repeats a file's name as it was given.
	fmt.Fprintln(e.stderr, text.Printable(message, 1_000_000))
	switch {
	case e.asJSON:
		_ = writeJSON(e.stdout, failure) // the flush reports a failure
	case e.format == formatMarkdown:
		r := &report{command: command, total: "failed"}
		for line := range strings.SplitSeq(message, "\n") {
			r.add(errorEntry, line, "")
		}
		e.printMarkdown(r, false)
	}
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
