package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/scope"
)

func setupPull(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.tokenFlag(flags)
	return func(args []string) (bool, error) {
		r, err := e.remote(args[0])
		if err != nil {
			return false, err
		}
		p, err := r.pull()
		if err != nil {
			return false, err
		}
		return true, policyfile.Write(e.stdout, p)
	}
}

func setupPush(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.tokenFlag(flags)
	all := allFlag(flags)
	yes := flags.Bool("yes", false, "do not ask")
	prune := flags.Bool("prune", false, "remove the modifiers of channels that the document does not name")
	return func(args []string) (bool, error) {
		r, err := e.remote(args[1])
		if err != nil {
			return false, err
		}
		document, err := e.loadDraft(args[0])
		if err != nil {
			return false, err
		}
		running, err := r.pull()
		if err != nil {
			return false, err
		}
		wanted, err := e.wantedBy(document, running, *prune)
		if err != nil {
			return false, err
		}
		changes := running.ChangesTo(wanted)
		if len(changes) == 0 {
			e.printf("nothing to push: revision %d is as the document says\n", r.revision)
			return true, nil
		}
		e.printDiff(running, wanted, *all)
		e.printf("%s to revision %d: %s\n", count(len(changes), "change"), r.revision, tally(changes))
		if !*yes && !e.confirm(args[0] != "-") {
			return false, nil
		}
		return true, r.push(changes)
	}
}

// wantedBy returns the policy that a push of the document leads to.
func (e *env) wantedBy(document *policyfile.Draft, running *chatperm.Policy, prune bool) (*chatperm.Policy, error) {
	if prune {
		running = document.Policy // so there is nothing to spare
	}
	wanted, spared, err := spare(document, running)
	if spared != "" {
		e.printf("%s that the document does not name will keep their modifiers; -prune removes those\n", spared)
	}
	return wanted, err
}

// spare returns the document's policy, with the modifiers of the running channels
// that it does not name. Spared counts those in words, and is empty if there are none.
func spare(document *policyfile.Draft, running *chatperm.Policy) (wanted *chatperm.Policy, spared string, err error) {
	var kept []chatperm.Change
	cleared := map[scope.Scope]bool{}
	for _, c := range document.Cleared {
		cleared[c] = true
	}
	for c := range running.ModifiedChannels() {
		// A type that the document lacks takes its channels along.
		if named, err := document.Policy.Modifiers(c); err == nil && len(named) == 0 && !cleared[c] {
			mods, _ := running.Modifiers(c)
			kept = append(kept, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: c, Modifiers: mods})
		}
	}
	if len(kept) == 0 && len(document.Failures) > 0 {
		return nil, "", &policyfile.Error{Problems: document.Failures}
	}
	wanted, err = document.Policy.With(append(kept, chatperm.SetTests(document.Tests...))...)
	if refused := new(chatperm.ChangeError); errors.As(err, &refused) {
		refused.Problems = refused.Problems[:min(10, len(refused.Problems))]
		return nil, "", fmt.Errorf("the document does not fit the channels that keep their modifiers; name them in it, or push with -prune: %w", refused)
	}
	if len(kept) > 0 {
		spared = count(len(kept), "channel")
	}
	return wanted, spared, err
}

// tally counts changes by kind, since some alter no decision and so are not in the diff.
func tally(changes []chatperm.Change) string {
	counts := map[chatperm.Op]int{}
	for _, c := range changes {
		counts[c.Op]++
	}
	var parts []string
	for _, op := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%s (%d)", strings.ReplaceAll(string(op), "_", " "), counts[op]))
	}
	return strings.Join(parts, ", ")
}

func (e *env) confirm(stdinIsFree bool) bool {
	if e.stdout.Flush() != nil {
		return false
	}
	if !e.canAsk || !stdinIsFree {
		fmt.Fprintln(e.stderr, "nothing was changed, because there is no terminal to ask at: give -yes to push")
		return false
	}
	fmt.Fprint(e.stderr, "Push? [y/N] ")
	answer, _ := bufio.NewReader(e.stdin).ReadString('\n')
	if answer = strings.ToLower(strings.TrimSpace(answer)); answer == "y" || answer == "yes" {
		return true
	}
	fmt.Fprintln(e.stderr, "nothing was changed")
	return false
}

func (r *remote) push(changes []chatperm.Change) error {
	body, err := json.Marshal(map[string]any{"changes": append(changes, chatperm.IfRevision(r.revision))})
	if err = cmp.Or(err, r.stdout.Flush()); err != nil {
		return err
	}
	data, _, err := r.call(http.MethodPost, "policy/changes", body)
	var (
		refused *refusal
		answer  struct{ Revision uint64 }
	)
	switch {
	case errors.As(err, &refused) && refused.status == http.StatusConflict:
		return fmt.Errorf("nothing was changed, because the policy is no longer at revision %d: push again to see what it would do now", r.revision)
	case refused != nil && refused.status <= http.StatusInternalServerError:
		return err
	case err != nil || json.Unmarshal(data, &answer) != nil || answer.Revision <= r.revision:
		return fmt.Errorf("the push may or may not have been applied, which pushing again will show: %w", cmp.Or(err, errors.New("the answer has no new revision")))
	}
	r.printf("pushed: the policy is at revision %d\n", answer.Revision)
	return nil
}
