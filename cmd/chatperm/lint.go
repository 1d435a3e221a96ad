package main

import (
	"cmp"
	"flag"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/scope"
)

func setupLint(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.formatFlags(flags)
	e.tokenFlag(flags)
	all := allFlag(flags)
	var ignored []*ignore
	flags.Func("ignore", "pass over the findings of `RULE[=SCOPE]`; a type stands for its channels too; may be repeated", func(value string) error {
		i, err := parseIgnore(value)
		ignored = append(ignored, i)
		return err
	})
	return func(args []string) (bool, error) {
		p, err := e.load(args[0])
		if err != nil {
			return false, err
		}
		findings := func(yield func(audit.Finding) bool) {
			for f := range audit.LintSince(nil, p) {
				if !passesOver(ignored, f) && !yield(f) {
					return
				}
			}
		}
		var n int
		if e.asJSON {
			n, err = streamJSON(e.stdout, "findings", findings)
		} else {
			r := &report{command: "lint", file: args[0]}
			n = r.addFindings(findings, *all)
			r.total = count(n, "finding")
			e.printReport(r, *all)
		}
		for _, i := range ignored {
			if !i.used {
				fmt.Fprintf(e.stderr, "warning: -ignore %q matches no finding\n", i.text)
			}
		}
		return n == 0, err
	}
}

// addFindings adds one entry for what is the same on many channels, and counts the findings.
func (r *report) addFindings(findings iter.Seq[audit.Finding], all bool) (n int) {
	onChannels := 0
	for _, g := range audit.Summarize(findings) {
		n += g.Count
		if len(g.Channels) > 0 {
			onChannels++
		}
		if all || len(g.Channels) == 0 || onChannels <= maxShown {
			r.add(findingEntry, g.String(), "fix: "+g.First.Fix)
		}
	}
	if !all && onChannels > maxShown {
		r.add(noteEntry, fmt.Sprintf("... and %d more kinds on single channels, which -all shows", onChannels-maxShown), "")
	}
	return n
}

type ignore struct {
	text  string
	rule  audit.Rule
	scope scope.Scope // zero for all
	used  bool
}

func parseIgnore(value string) (i *ignore, err error) {
	rule, where, hasScope := strings.Cut(value, "=")
	i = &ignore{text: value, rule: audit.Rule(rule)}
	if !slices.Contains(audit.Rules(), i.rule) {
		return nil, fmt.Errorf("unknown rule%s", cmp.Or(suggest.Clause(suggest.Nearest(i.rule, audit.Rules())), ": use one of "+text.Join(audit.Rules(), ", ")))
	}
	if hasScope {
		i.scope, err = scope.Parse(where)
	}
	return i, err
}

func passesOver(ignored []*ignore, f audit.Finding) (matched bool) {
	for _, i := range ignored {
		if i.rule == f.Rule && slices.Contains([]scope.Scope{{}, f.Scope, f.Scope.Base(), f.Scope.Base().In(f.Scope.Team())}, i.scope) {
			i.used, matched = true, true
		}
	}
	return matched
}
