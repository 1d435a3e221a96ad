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
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/internal/text"
)

// A proposal is a batch that push or undo shows, asks about, and sends.
type proposal struct {
	*remote
	verb        string // the command's name
	all         *bool
	yes, dryRun bool
	reason      string

	before, after *chatperm.Policy
	changes       []chatperm.Change
}

func (e *env) proposalFlags(flags *flag.FlagSet, verb string) *proposal {
	e.tokenFlag(flags)
	p := &proposal{verb: verb, all: allFlag(flags)}
	flags.BoolVar(&p.yes, "yes", false, "do not ask")
	flags.BoolVar(&p.dryRun, "dry-run", false, "show what would change, and change nothing")
	flags.Func("reason", "keep `TEXT` in the history, as the reason for the change", func(reason string) error {
		const limit = 1000 // as the server has it
		if p.reason = reason; !text.IsLine(reason, limit) {
			return fmt.Errorf("give one line of at most %d bytes", limit)
		}
		return nil
	})
	return p
}

var errNoReasons = errors.New("this server's release keeps no reasons: upgrade it, or leave out -reason")

// carryOut shows the proposal, and sends it once it is approved. It reports false if
// the person declined, or if another writer got in first.
func (p *proposal) carryOut(done string, send func() (revision uint64, err error)) (bool, error) {
	if p.isOld && p.reason != "" {
		return false, errNoReasons
	}
	p.printDiff(p.before, p.after, *p.all)
	p.printf("%s to revision %d: %s\n", count(len(p.changes), "change"), p.before.Revision(), tally(p.changes))
	if p.dryRun {
		p.printf("nothing was changed, because this is a dry run\n")
		return true, nil
	}
	if err := p.stdout.Flush(); err != nil || !p.yes && !p.confirm() {
		return false, err
	}
	revision, err := send()
	if why := p.lostRace(err); why != "" {
		return p.giveUp("%s: %s again to see what it would do now", why, p.verb)
	} else if err != nil {
		return false, err
	}
	p.printf("%s: the policy is at revision %d\n", done, revision)
	return true, nil
}

// giveUp ends a command with "no", for a cause that is no fault of its input.
func (e *env) giveUp(format string, args ...any) (bool, error) {
	fmt.Fprintln(e.stderr, "nothing was changed, because", text.Printable(fmt.Sprintf(format, args...), 10_000))
	return false, nil
}

// tally counts changes by kind.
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

func (p *proposal) confirm() bool {
	if !p.canAsk {
		fmt.Fprintln(p.stderr, "nothing was changed, because there is no terminal to ask at: give -yes to", p.verb)
		return false
	}
	fmt.Fprintf(p.stderr, "%s%s? [y/N] ", strings.ToUpper(p.verb[:1]), p.verb[1:])
	answer, _ := bufio.NewReader(p.stdin).ReadString('\n')
	if answer = strings.ToLower(strings.TrimSpace(answer)); answer == "y" || answer == "yes" {
		return true
	}
	fmt.Fprintln(p.stderr, "nothing was changed")
	return false
}

// lostRace says how another writer got in first, if that is why the batch was refused.
func (p *proposal) lostRace(err error) (why string) {
	switch conflict := refusedWith(err, http.StatusConflict); {
	case conflict != nil && p.isOld:
		return fmt.Sprint("the policy is no longer at revision ", p.before.Revision())
	case conflict != nil:
		return cmp.Or(conflict.reason, chatperm.ErrConflict.Error())
	case refusedWith(err, http.StatusBadRequest) == nil:
		return ""
	}
	// The batch was sound for the policy that was reviewed. Someone may since have
	// created the same role, or begun to use one that the batch deletes.
	now, err := p.pull()
	if err != nil || now.Revision() == p.before.Revision() {
		return ""
	}
	if _, err := now.With(p.changes...); err != nil {
		return fmt.Sprintf("the policy has changed since the review (%v)", err)
	}
	return ""
}

const changesPath = "policy/changes"

// A batchBody is what the server takes for a push or an undo.
type batchBody struct {
	Changes  []chatperm.Change `json:"changes,omitempty"`
	Reviewed string            `json:"reviewed,omitempty"`
	Reason   string            `json:"reason,omitempty"`
}

func (p *proposal) postChanges() (revision uint64, err error) {
	if !p.isOld {
		revision, err = p.post(changesPath, batchBody{p.changes, admin.Reviewed(p.before, p.after), p.reason})
		// While a fleet is being upgraded, the next request may reach an earlier release.
		refused := refusedWith(err, http.StatusBadRequest)
		if p.isOld = refused != nil && strings.HasPrefix(refused.reason, `json: unknown field "re`); !p.isOld {
			return revision, err
		}
	}
	if p.reason != "" {
		return 0, errNoReasons
	}
	return p.post(changesPath, batchBody{Changes: append(p.changes, chatperm.IfRevision(p.before.Revision()))})
}

func (p *proposal) post(path string, b batchBody) (revision uint64, err error) {
	body, err := json.Marshal(b)
	if err != nil {
		return 0, err
	}
	data, _, err := p.call(http.MethodPost, path, nil, body)
	var (
		refused *refusal
		answer  struct{ Revision uint64 }
	)
	switch {
	case errors.As(err, &refused) && refused.status <= http.StatusInternalServerError:
		return 0, err
	case err != nil || json.Unmarshal(data, &answer) != nil || answer.Revision <= p.before.Revision():
		return 0, fmt.Errorf("the %s may or may not have been applied, which running it again will show: %w", p.verb, cmp.Or(err, errors.New("the answer has no new revision")))
	}
	return answer.Revision, nil
}
