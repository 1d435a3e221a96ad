package main

import (
	"errors"
	"flag"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/scope"
)

// A historyPage is an answer of the server, and what -json prints.
type historyPage struct {
	Entries []chatperm.HistoryEntry `json:"entries"`
	Next    uint64                  `json:"next,omitempty"` // the -before of the next page, if there may be one
}

func setupHistory(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.tokenFlag(flags)
	e.jsonFlag(flags)
	all := allFlag(flags)
	limit := flags.Int("limit", 20, "print at most `N` entries")
	team := teamFlag(flags, "print only the batches that name the team `NAME`")
	query := url.Values{}
	filter := func(name, usage string, check func(string) error) {
		flags.Func(name, usage, func(value string) error { query.Set(name, value); return check(value) })
	}
	filter("actor", "print only the batches by `NAME`", func(name string) error {
		if name == "" {
			return errors.New("the name is empty")
		}
		return nil
	})
	filter("scope", "print only the batches that name `SCOPE`, such as messaging or red/messaging:general", func(s string) error {
		_, err := scope.Parse(s)
		return err
	})
	filter("before", "start below `REVISION`", func(s string) error {
		_, err := parseRevision(s)
		return err
	})
	return func(args []string) (bool, error) {
		if *limit < 1 {
			return false, errors.New("-limit must be at least 1")
		}
		if *team != "" {
			query.Set("team", *team)
		}
		r, err := e.remote(args[0])
		if err != nil {
			return false, err
		}
		page, err := r.history(query, *limit)
		if err != nil {
			return false, err
		}
		return true, e.print(page, func() {
			for _, entry := range page.Entries {
				e.printEntry(entry, *all)
			}
			if len(page.Entries) == 0 {
				e.printf("the history has no such entries\n")
			} else if page.Next != 0 {
				e.printf("for earlier entries, give -before %d\n", page.Next)
			}
		})
	}
}

func parseRevision(s string) (uint64, error) {
	revision, err := strconv.ParseUint(s, 10, 63)
	if err != nil || revision == 0 {
		return 0, fmt.Errorf("%.80q is not a revision: give a number that \"chatperm history\" prints", s)
	}
	return revision, nil
}

const historyPageSize = 50

// history reads as many of the server's pages as it takes to reach the limit.
func (r *remote) history(query url.Values, limit int) (all historyPage, err error) {
	for all.Entries = []chatperm.HistoryEntry{}; len(all.Entries) < limit; query.Set("before", fmt.Sprint(all.Next)) {
		var page historyPage
		query.Set("limit", fmt.Sprint(min(limit-len(all.Entries), historyPageSize)))
		if err := r.get("policy/history", query, &page); err != nil {
			return all, err
		}
		if page.Entries == nil {
			return all, fmt.Errorf("%s is not chatperm's admin API: its answer has no entries", r.base.Redacted())
		}
		if all.Entries, all.Next = append(all.Entries, page.Entries...), page.Next; page.Next == 0 || len(page.Entries) == 0 {
			break
		}
	}
	return all, nil
}

func (e *env) printEntry(entry chatperm.HistoryEntry, all bool) {
	const shown = 10
	e.printf("%s\n", e.paint(yellow, headline(entry)))
	var lines []string
	for _, edit := range audit.Edits(entry.Edits) {
		lines = append(lines, edit.String())
	}
	switch {
	case entry.Edits == nil:
		lines = append(lines, "its old values were not kept, so it cannot be undone")
		for _, c := range entry.Changes {
			lines = append(lines, c.String())
		}
	case len(lines) == 0:
		lines = append(lines, "it changed nothing")
	}
	if len(lines) > shown+1 && !all {
		lines = append(lines[:shown], fmt.Sprintf("... and %d more, which -all shows", len(lines)-shown))
	}
	for _, line := range lines {
		e.printf("  %s\n", oneLine(line))
	}
}

// headline says who made a batch, when and why.
func headline(entry chatperm.HistoryEntry) string {
	line := fmt.Sprintf("revision %d, %s UTC", entry.Revision, entry.At.UTC().Format(time.DateTime))
	if entry.Actor != "" {
		line += fmt.Sprintf(", by %.200q", entry.Actor)
	}
	if entry.ByEditor {
		line += " as an editor"
	}
	if entry.Reason != "" {
		line += fmt.Sprintf(": %.1000q", entry.Reason)
	}
	return line
}
