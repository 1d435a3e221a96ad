package main

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/scope"
)

func setupLint(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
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
			n = printGroups(e, findings, *all, func(g audit.Group[audit.Finding]) { e.printf("%s\n  fix: %s\n", g, g.First.Fix) })
			e.printf("%s\n", count(n, "finding"))
		}
		for _, i := range ignored {
			if !i.used {
				fmt.Fprintf(e.stderr, "warning: -ignore %q matches no finding\n", i.text)
			}
		}
		return n == 0, err
	}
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
		if i.rule == f.Rule && (i.scope == scope.Scope{} || i.scope == f.Scope || i.scope == f.Scope.Base()) {
			i.used, matched = true, true
		}
	}
	return matched
}
