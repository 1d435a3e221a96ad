package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/logline"
)

// checkLogged explains the request in a line of a log, or a request's own JSON.
func (e *env) checkLogged(p *chatperm.Policy, line string, flags *flag.FlagSet, args []string) (bool, error) {
	set := flagsSet(flags)
	others := slices.DeleteFunc(slices.Clone(set), func(name string) bool { return slices.Contains([]string{"request", "policy", "token", "json"}, name) })
	if len(others)+len(args) > 0 {
		return false, errors.New("-request gives the whole request: only -policy, -token and -json go with it")
	}
	if line == "-" {
		data, err := io.ReadAll(io.LimitReader(e.stdin, logline.MaxLen+1))
		if err != nil {
			return false, err
		}
		line = strings.TrimPrefix(string(data), "\ufeff")
	}
	ev, err := logline.Parse([]byte(line))
	if err != nil && !json.Valid([]byte(line)) && looksLikeALog(line) {
		return false, errors.New("-request takes one line of a log, or - to read that line from standard input: for a whole log, use replay")
	}
	isLogged := !errors.Is(err, logline.ErrNoEvent)
	if !isLogged {
		if notRequest := ev.Request.UnmarshalJSON([]byte(line)); notRequest != nil {
			return false, fmt.Errorf("%w, and it is not a request by itself: %w", err, notRequest)
		}
	} else if err != nil {
		return false, err
	}
	if !slices.Contains(set, "policy") {
		fmt.Fprintln(e.stderr, "warning: this is the answer of the default policy; give your own with -policy")
	}

	d := ev.Explain(p)
	if d.Reason == chatperm.ReasonInvalid && ev.Reason != chatperm.ReasonInvalid {
		return false, errors.New(d.Detail)
	}
	if isLogged && (d.Allowed != ev.Allowed || ev.Reason != "" && d.Reason != ev.Reason) {
		d.Hints = append(d.Hints, disagreement(ev))
	}
	return d.Allowed, e.printDecision(d)
}

// looksLikeALog reports whether text is several lines of JSON, or the name of a file.
func looksLikeALog(text string) bool {
	_, notFile := os.Stat(text)
	return notFile == nil || strings.Contains(text, "}\n{")
}

// disagreement says what the log has in place of the answer that check gives.
func disagreement(ev logline.Event) string {
	if ev.Reason == chatperm.ReasonStale {
		return "The log says denied (stale): the server had lost touch with its store, and denied every client."
	}
	logged := "denied"
	if ev.Allowed {
		logged = "allowed"
	}
	if ev.Reason != "" {
		logged += " (" + oneLine(string(cut(ev.Reason))) + ")"
	}
	return fmt.Sprintf("The log says %s, so the server's policy at revision %d was not this one.", logged, ev.Revision)
}

// flagsSet lists the flags that were given.
func flagsSet(flags *flag.FlagSet) (names []string) {
	flags.Visit(func(f *flag.Flag) { names = append(names, f.Name) })
	return names
}
