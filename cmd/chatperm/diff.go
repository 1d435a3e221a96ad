package main

import (
	"errors"
	"flag"
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
)

func setupDiff(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.formatFlags(flags)
	e.tokenFlag(flags)
	all := allFlag(flags)
	sparing := flags.Bool("spare", false, "leave out what push would spare: the channels and teams of OLD that NEW does not name")
	onlyGainsFail := false
	flags.Func("fail-on", "exit with 1 on `WHAT`: any difference (\"any\", the default), or only if someone gains (\"gains\")", func(what string) error {
		if onlyGainsFail = what == "gains"; !onlyGainsFail && what != "any" {
			return errors.New("use any or gains")
		}
		return nil
	})
	return func(args []string) (bool, error) {
		if args[0] == "-" && args[1] == "-" {
			return false, errors.New("only one of OLD and NEW can be standard input")
		}
		before, err := e.load(args[0])
		if err != nil {
			return false, err
		}
		after, spared, err := e.loadNew(args[1], before, *sparing)
		if err != nil {
			return false, err
		}
		var found diffResult
		if e.asJSON {
			found, err = e.streamDiff(before, after)
		} else {
			r := &report{command: "diff", file: args[1]}
			found = r.addDiff(before, after, *all)
			if spared != "" {
				r.add(noteEntry, "note: left out "+spared+" that push would spare", "")
			}
			e.printReport(r, *all)
		}
		return found.differences == 0 || onlyGainsFail && !found.gains, err
	}
}

// loadNew loads the NEW of a diff. If sparing, it returns the policy that a push onto before would lead to.
func (e *env) loadNew(path string, before *chatperm.Policy, sparing bool) (after *chatperm.Policy, spared string, err error) {
	if !sparing {
		after, err = e.load(path)
		return after, "", err
	}
	if isURL(path) {
		return nil, "", errors.New("with -spare, OLD is the running policy and NEW is the document to push: give the URL first")
	}
	document, err := e.loadDraft(path)
	if err != nil {
		return nil, "", err
	}
	return spare(document, before)
}

type diffResult struct {
	differences int
	gains       bool // anyone does
}

func (e *env) streamDiff(before, after *chatperm.Policy) (found diffResult, err error) {
	gains := false
	n, err := streamJSON(e.stdout, "differences", func(yield func(audit.Difference) bool) {
		for d := range audit.DiffSeq(before, after) {
			if gains = gains || d.IsGain(); !yield(d) {
				return
			}
		}
	})
	return diffResult{n, gains}, err
}

// printDiff prints what diff does, for a command that is about to make the change. It counts the differences.
func (e *env) printDiff(before, after *chatperm.Policy, all bool) int {
	r := &report{command: "diff"}
	found := r.addDiff(before, after, all)
	e.printReport(r, all)
	return found.differences
}

// addDiff adds the edits, and then what they do: role by role, or if all, difference by difference.
func (r *report) addDiff(before, after *chatperm.Policy, all bool) diffResult {
	review := audit.NewReview(before, after)
	var edits, notes, gains, losses []entry
	for _, edit := range review.Edits {
		edits = append(edits, entry{editEntry, edit.String(), ""})
	}
	for _, note := range review.Notes {
		notes = append(notes, entry{noteEntry, "note: " + note, ""})
	}
	for _, effect := range review.Effects {
		if effect.Gains {
			gains = append(gains, entry{gainEntry, effect.String(), ""})
		} else {
			losses = append(losses, entry{lossEntry, effect.String(), ""})
		}
	}
	if all {
		r.entries = append(append(r.entries, edits...), notes...)
		r.addDifferences(before, after)
	} else {
		r.addFirst(edits, "edit")
		r.addFirst(notes, "note")
		r.addFirst(gains, "gain")
		r.addFirst(losses, "line")
	}

	found := diffResult{review.Differences, len(gains) > 0}
	switch r.total = count(found.differences, "difference"); {
	case found.differences == 0:
		r.total = "no difference: they decide every request alike"
	case !found.gains:
		r.total += ", and no one gains"
	}
	if found.differences > 0 && !all {
		r.total += "; -all lists each with an example"
	}
	return found
}

func (r *report) addFirst(entries []entry, noun string) {
	r.entries = append(r.entries, entries[:min(len(entries), maxShown)]...)
	if len(entries) > maxShown {
		r.add(noteEntry, fmt.Sprintf("... and %s, which -all shows", count(len(entries)-maxShown, "more "+noun)), "")
	}
}

func (r *report) addDifferences(before, after *chatperm.Policy) {
	for _, g := range audit.Summarize(audit.DiffSeq(before, after)) {
		switch example := fmt.Sprint("example: ", g.First.Example); {
		case g.First.Note:
			r.add(noteEntry, "note: "+g.String(), "")
		case g.First.Gains:
			r.add(gainEntry, g.String(), example)
		default:
			r.add(lossEntry, g.String(), example)
		}
	}
}
