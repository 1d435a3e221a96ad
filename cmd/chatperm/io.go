package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

func (e *env) jsonFlag(flags *flag.FlagSet) { flags.BoolVar(&e.asJSON, "json", false, "print JSON") }

// policyFlag defines -policy, and returns a function that loads it.
func (e *env) policyFlag(flags *flag.FlagSet) func() (*chatperm.Policy, error) {
	load := func() (*chatperm.Policy, error) { return chatperm.DefaultPolicy(), nil }
	flags.Func("policy", "read the policy from `FILE` instead of using the defaults", func(path string) error {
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

func writeJSON(w io.Writer, v any) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(v)
}

func (e *env) printf(format string, args ...any) { fmt.Fprintf(e.stdout, format, args...) }

func (e *env) reportError(command string, err error) {
	report := struct {
		Error    string               `json:"error"`
		Problems []policyfile.Problem `json:"problems,omitempty"`
	}{Error: err.Error()}
	text := fmt.Sprintf("chatperm %s: %v", command, err)
	if refused := new(policyfile.Error); errors.As(err, &refused) {
		text, report.Problems = refused.Error(), refused.Problems
		report.Error = "refused for " + count(len(refused.Problems), "problem")
	}
	// An error of the system repeats a file's name as it was given.
	fmt.Fprintln(e.stderr, strings.Map(func(r rune) rune {
		if r != '\n' && !strconv.IsPrint(r) {
			return '?'
		}
		return r
	}, text))
	if e.asJSON {
		_ = writeJSON(e.stdout, report) // the flush reports a failure
	}
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
