package main

import (
	"flag"
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
)

func setupTest(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	e.tokenFlag(flags)
	return func(args []string) (bool, error) {
		d, err := e.loadDraft(args[0])
		if err != nil {
			return false, err
		}
		type failure struct {
			chatperm.TestFailure
			Line int `json:"line"`
		}
		failures := []failure{}
		for i, f := range d.Policy.RunTests(d.Tests...) {
			failures = append(failures, failure{f, d.Failures[i].Line})
		}
		passed := len(d.Tests) - len(failures)
		return len(failures) == 0, e.print(map[string]any{"passed": passed, "failed": len(failures), "failures": failures}, func() {
			if len(d.Tests) == 0 {
				e.printf("%s\n", e.paint(yellow, fmt.Sprintf(`%q has no tests, so nothing was checked: add some under the key "tests"`, args[0])))
				return
			}
			for _, f := range d.Failures {
				e.printf("%s %s\n", e.paint(red, "FAIL"), f)
			}
			e.printf("%s: %d passed, %d failed\n", count(len(d.Tests), "test"), passed, len(failures))
		})
	}
}

func setupImport(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	asJSON := flags.Bool("json", false, "print the warnings as JSON")
	return func(args []string) (bool, error) {
		var answers []policyfile.Answer
		for _, path := range args {
			f, err := e.open(path)
			if err != nil {
				return false, err
			}
			defer func() { _ = f.Close() }()
			answers = append(answers, policyfile.Answer{Name: path, JSON: f})
		}
		p, warnings, err := policyfile.Import(answers...)
		if err != nil {
			return false, err
		}
		if *asJSON {
			_ = writeJSON(e.stderr, map[string]any{"warnings": append([]policyfile.Problem{}, warnings...)})
		} else {
			for _, w := range warnings {
				fmt.Fprintln(e.stderr, "warning:", w)
			}
		}
		return true, policyfile.Write(e.stdout, p)
	}
}
