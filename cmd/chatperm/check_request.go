package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
)

// checkLogged explains the request in a line of a log, or a request's own JSON.
func (e *env) checkLogged(p *chatperm.Policy, line string, flags *flag.FlagSet, args []string) (bool, error) {
	set := flagsSet(flags)
	others := slices.DeleteFunc(slices.Clone(set), func(name string) bool { return name == "request" || name == "policy" || name == "json" })
	if len(others)+len(args) > 0 {
		return false, errors.New("-request gives the whole request: only -policy and -json go with it")
	}
	if line == "-" {
		data, err := io.ReadAll(io.LimitReader(e.stdin, maxLine+1))
		if err != nil {
			return false, err
		}
		line = strings.TrimPrefix(string(data), "\ufeff")
	}
	if len(line) > maxLine {
		return false, errLongLine
	}
	ev, err := parseEvent([]byte(line))
	isLogged := !errors.Is(err, errNoEvent)
	if !isLogged {
		if notRequest := ev.request.UnmarshalJSON([]byte(line)); notRequest != nil {
			return false, fmt.Errorf("%w, and it is not a request by itself: %w", err, notRequest)
		}
	} else if err != nil {
		return false, err
	}
	if !slices.Contains(set, "policy") {
		fmt.Fprintln(e.stderr, "warning: this is the answer of the default policy; give your own with -policy")
	}

	d := ev.explain(p)
	if d.Reason == chatperm.ReasonInvalid && ev.reason != chatperm.ReasonInvalid {
		return false, errors.New(d.Detail)
	}
	if isLogged && (d.Allowed != ev.allowed || ev.reason != "" && d.Reason != ev.reason) {
		d.Hints = append(d.Hints, ev.disagreement())
	}
	return d.Allowed, e.printDecision(d)
}

// disagreement says what the log has in place of the answer that check gives.
func (ev event) disagreement() string {
	if ev.reason == chatperm.ReasonStale {
		return "The log says denied (stale): the server had lost touch with its store, and denied every client."
	}
	logged := "denied"
	if ev.allowed {
		logged = "allowed"
	}
	if ev.reason != "" {
		logged += " (" + oneLine(string(cut(ev.reason))) + ")"
	}
	return fmt.Sprintf("The log says %s, so the server's policy at revision %d was not this one.", logged, ev.revision)
}

// flagsSet lists the flags that were given.
func flagsSet(flags *flag.FlagSet) (names []string) {
	flags.Visit(func(f *flag.Flag) { names = append(names, f.Name) })
	return names
}
