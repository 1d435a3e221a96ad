package main

import (
	"flag"
	"fmt"
	"net/http"
	"net/url"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
)

func setupUndo(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	p := e.proposalFlags(flags, "undo")
	return func(args []string) (bool, error) {
		revision, err := parseRevision(args[0])
		if err != nil {
			return false, err
		}
		if p.remote, err = e.remote(args[1]); err != nil {
			return false, err
		}
		var preview struct{ Changes []chatperm.Change }
		path := fmt.Sprintf("policy/history/%d/undo", revision)
		err = p.get(path, nil, &preview)
		if conflict := refusedWith(err, http.StatusConflict); conflict != nil {
			return e.giveUp("%s", conflict.reason)
		} else if err != nil {
			return false, err
		}
		found, err := p.history(url.Values{"before": {fmt.Sprint(revision + 1)}}, 1)
		if err != nil {
			return false, err
		}
		if len(preview.Changes) == 0 || len(found.Entries) == 0 || found.Entries[0].Revision != revision {
			return false, fmt.Errorf("the history has no entry for revision %d", revision)
		}
		if p.before, err = p.pull(); err != nil {
			return false, err
		}
		p.changes = preview.Changes
		if p.after, err = p.before.With(p.changes...); err != nil {
			return e.giveUp("the policy has just changed (%v): undo again to see what it would do now", err)
		}
		e.printf("to undo %s\n", headline(found.Entries[0]))
		// The server searches its history again, since a review can take a while.
		return p.carryOut("undone", func() (uint64, error) {
			return p.post(path, batchBody{Reviewed: admin.Reviewed(p.before, p.after), Reason: p.reason})
		})
	}
}
