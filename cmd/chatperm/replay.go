package main

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/logline"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
)

// A log can have any number of names in it, so all that a replay keeps has a limit.
const (
	maxGroups      = 500
	maxUnreadShown = 5
	maxName        = 100 // characters of a name that comes from the log
	maxExample     = 500
)

func setupReplay(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	e.tokenFlag(flags)
	return func(args []string) (bool, error) {
		if args[0] == "-" && args[1] == "-" {
			return false, errors.New("only one of LOG and POLICY can be standard input")
		}
		p, err := e.load(args[1])
		if err != nil {
			return false, err
		}
		log, err := e.open(args[0])
		if err != nil {
			return false, err
		}
		defer func() { _ = log.Close() }()
		r, err := replayLog(log, p)
		if err != nil {
			return false, err
		}
		return r.Different == 0, e.print(r, func() { e.printReplay(r) })
	}
}

// A replay is how a policy would have decided the requests of a log.
type replay struct {
	Requests  int            `json:"requests"`
	Different int            `json:"different"`
	Users     userCount      `json:"users"` // of the requests that differ
	Groups    []*replayGroup `json:"groups"`

	Stale       int      `json:"stale"` // denials in an outage, which no policy decided
	Unread      int      `json:"unread"`
	FirstUnread []string `json:"first_unread"`
	// FactsNeverGiven are facts of the policy that no logged request gives.
	FactsNeverGiven []restriction.Fact `json:"facts_never_given"`

	groups map[outcome]*replayGroup
}

// An outcome is what the requests of one group have in common. Past maxGroups it is only Allowed.
type outcome struct {
	Allowed     bool              `json:"allowed"` // by the policy, and so not in the log
	Action      permission.Action `json:"action,omitempty"`
	Scope       string            `json:"scope,omitempty"`  // a channel type, or ".app"
	Reason      chatperm.Reason   `json:"reason,omitempty"` // of whichever side denies
	Restriction string            `json:"restriction,omitempty"`
}

type replayGroup struct {
	outcome
	Requests  int       `json:"requests"`
	Users     userCount `json:"users"`
	FirstLine int       `json:"first_line"`
	Example   string    `json:"example"` // the policy's decision on that line
}

func replayLog(log io.Reader, p *chatperm.Policy) (*replay, error) {
	r := &replay{Groups: []*replayGroup{}, FirstUnread: []string{}, groups: map[outcome]*replayGroup{}}
	notGiven, number := p.Facts(), 0
	for line, err := range logLines(log) {
		number++
		var ev logline.Event
		switch {
		case errors.Is(err, logline.ErrTooLong):
		case err != nil:
			return nil, err
		case len(line) == 0:
			continue
		default:
			ev, err = logline.Parse(line)
		}
		if err != nil {
			if r.Unread++; r.Unread <= maxUnreadShown {
				r.FirstUnread = append(r.FirstUnread, fmt.Sprintf("line %d: %.*s", number, maxExample, err))
			}
			continue
		}
		for _, fact := range ev.Given {
			delete(notGiven, fact)
		}
		r.add(p, ev, number)
	}
	if r.Requests == 0 {
		return nil, fmt.Errorf("the log has no request to replay\n%s", cmp.Or(strings.Join(r.skipped(), "\n"), "it is empty"))
	}
	r.FactsNeverGiven = append([]restriction.Fact{}, slices.Sorted(maps.Keys(notGiven))...)
	slices.SortStableFunc(r.Groups, func(a, b *replayGroup) int { return b.Requests - a.Requests })
	return r, nil
}

func (r *replay) add(p *chatperm.Policy, ev logline.Event, line int) {
	if ev.Reason == chatperm.ReasonStale {
		r.Stale++
		return
	}
	r.Requests++
	if ev.AllowedBy(p) == ev.Allowed {
		return
	}
	d := ev.Explain(p)
	typ, _, _ := strings.Cut(ev.CID, ":")
	o := outcome{d.Allowed, cut(ev.Request.Action), cut(cmp.Or(typ, ".app")), d.Reason, d.Restriction}
	if d.Allowed {
		o.Reason = cut(ev.Reason)
	}
	if r.groups[o] == nil && len(r.groups) >= maxGroups {
		o = outcome{Allowed: d.Allowed}
	}
	g := r.groups[o]
	if g == nil {
		g = &replayGroup{outcome: o, FirstLine: line, Example: text.Printable(d.String(), maxExample)}
		r.groups[o], r.Groups = g, append(r.Groups, g)
	}
	r.Different++
	g.Requests++
	if ev.User != "" {
		r.Users.add(ev.User)
		g.Users.add(ev.User)
	}
}

// logLines yields each line of r without its outer spaces, in a buffer that the next
// line reuses. A line past logline.MaxLen yields logline.ErrTooLong. Any other error is the last.
func logLines(r io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		in := bufio.NewReaderSize(r, logline.MaxLen+1)
		if err := checkEncoding(in); err != nil {
			yield(nil, err)
			return
		}
		for {
			line, err := in.ReadSlice('\n')
			var fault error
			for errors.Is(err, bufio.ErrBufferFull) {
				line, fault = nil, logline.ErrTooLong
				_, err = in.ReadSlice('\n')
			}
			if err != nil && !errors.Is(err, io.EOF) {
				yield(nil, err)
				return
			}
			if !yield(bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))), fault) || err != nil {
				return
			}
		}
	}
}

// checkEncoding names what log rotation and PowerShell make of a log, in which no line could be read.
func checkEncoding(in *bufio.Reader) error {
	start, err := in.Peek(2)
	switch string(start) {
	case "\x1f\x8b":
		return errors.New("the log is compressed: unpack it, as in: gunzip -c LOG | chatperm replay - POLICY")
	case "\xff\xfe", "\xfe\xff":
		return errors.New("the log is in UTF-16: save it as UTF-8")
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// cut returns a short copy of a name, which keeps none of a long line alive.
func cut[S ~string](name S) S { return S(fmt.Sprintf("%.*s", maxName, name)) }

// skipped says which lines were not replayed.
func (r *replay) skipped() (lines []string) {
	if r.Stale > 0 {
		lines = append(lines, fmt.Sprintf("left out %s denied only because the policy was stale", count(r.Stale, "request")))
	}
	if r.Unread > 0 {
		lines = append(lines, fmt.Sprintf("could not read %s:", count(r.Unread, "line")))
	}
	for _, cause := range r.FirstUnread {
		lines = append(lines, "  "+oneLine(cause))
	}
	if r.Unread > len(r.FirstUnread) {
		lines = append(lines, fmt.Sprintf("  and %d more", r.Unread-len(r.FirstUnread)))
	}
	return lines
}

func (e *env) printReplay(r *replay) {
	var out report
	for _, g := range r.Groups {
		kind := lossEntry
		if g.Allowed {
			kind = gainEntry
		}
		out.add(kind, fmt.Sprintf("%s: %s by %s", g.describe(), count(g.Requests, "request"), &g.Users), fmt.Sprintf("line %d: %s", g.FirstLine, g.Example))
	}
	if len(r.FactsNeverGiven) > 0 {
		out.add(noteEntry, "no logged request gives these facts, so each was taken to be false: "+text.Join(r.FactsNeverGiven, ", "), "")
	}
	for _, line := range r.skipped() {
		out.add(noteEntry, line, "")
	}
	out.total = fmt.Sprintf("%s replayed: %d would be decided differently, for %s", count(r.Requests, "request"), r.Different, &r.Users)
	e.printReport(&out, true)
}

func (o outcome) describe() string {
	what := fmt.Sprintf("%s in %s", text.Quote(o.Action), text.Quote(o.Scope))
	switch {
	case o == outcome{Allowed: true}:
		return "other actions and scopes would be allowed"
	case o == outcome{}:
		return "other actions and scopes would be denied"
	case o.Allowed:
		return fmt.Sprintf("%s would be allowed (was %s)", what, text.Quote(cmp.Or(o.Reason, "denied")))
	case o.Restriction != "":
		return fmt.Sprintf("%s would be denied (by the restriction %s)", what, o.Restriction)
	}
	return fmt.Sprintf("%s would be denied (%s)", what, o.Reason)
}
