package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/scope"
)

func setupPull(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.tokenFlag(flags)
	team := teamFlag(flags, "print only the team `NAME`, with the operator's rules that it builds on")
	return func(args []string) (bool, error) {
		r, err := e.remote(args[0])
		if err != nil {
			return false, err
		}
		// A replica that has lost its store may hold the last copy, so this only warns.
		p, trouble, err := r.download()
		if err != nil {
			return false, err
		}
		if trouble != "" {
			fmt.Fprintln(e.stderr, "warning: this replica cannot follow its store, and its policy may be out of date:", trouble)
		}
		if *team == "" {
			return true, policyfile.Write(e.stdout, p)
		}
		e.warnIfPlain(p, *team)
		return true, policyfile.WriteTeam(e.stdout, p, *team)
	}
}

// warnIfPlain points out a team without rules. That is no error, but may be a misspelling.
func (e *env) warnIfPlain(p *chatperm.Policy, team string) {
	if team != "" && len(p.TeamRoles(team))+len(p.TeamScopes(team)) == 0 {
		fmt.Fprintf(e.stderr, "warning: team %q has no rules of its own%s\n", team, suggest.Clause(suggest.Nearest(team, slices.Collect(p.Teams()))))
	}
}

// teamFlag defines -team. It refuses an empty name, which a script's unset variable
// would give, and which would stand for every team.
func teamFlag(flags *flag.FlagSet, usage string) *string {
	team := new(string)
	flags.Func("team", usage, func(name string) error {
		if *team = name; name == "" {
			return errors.New("the name is empty")
		}
		return scope.App().In(name).Validate()
	})
	return team
}

// pull returns the latest stored policy, and fails if the server may be behind its store.
func (r *remote) pull() (*chatperm.Policy, error) {
	p, trouble, err := r.download()
	if err == nil && trouble == "" && r.isOld {
		p, trouble, err = r.catchUpOld(p)
	}
	if err == nil && trouble != "" {
		return nil, fmt.Errorf("%s may be behind its store, so its policy may be out of date: %s; try again, or try another replica", r.base.Redacted(), trouble)
	}
	return p, err
}

// download returns the server's policy. Trouble says why that may be out of date, if the server knows a reason.
func (r *remote) download() (p *chatperm.Policy, trouble string, err error) {
	data, header, err := r.call(http.MethodGet, "policy", nil, nil)
	if err != nil {
		return nil, "", err
	}
	revision, err := strconv.ParseUint(header.Get("Chatperm-Revision"), 10, 64)
	if err != nil {
		return nil, "", fmt.Errorf("%s is not chatperm's admin API: its answer has no revision", r.base.Redacted())
	}
	r.isOld = header.Get("Chatperm-API") == ""
	d, err := policyfile.ReadStored(r.base.Redacted(), bytes.NewReader(data))
	if err != nil {
		return nil, "", err
	}
	return d.Policy.WithRevision(revision), text.Printable(header.Get("Chatperm-Store-Error"), 400), nil
}

// catchUpOld is for a server that does not ask its store before a download. An empty
// batch stores nothing, but makes the server read the latest policy.
func (r *remote) catchUpOld(had *chatperm.Policy) (p *chatperm.Policy, trouble string, err error) {
	var answer struct{ Revision uint64 }
	data, _, err := r.call(http.MethodPost, changesPath, nil, []byte(`{"changes":[]}`))
	switch refused := new(refusal); {
	case errors.As(err, &refused) && refused.status < http.StatusInternalServerError:
		// The host lets this caller only read.
		fmt.Fprintln(r.stderr, "warning: this server's release cannot say whether it is behind its store")
		return had, "", nil
	case err != nil:
		return nil, err.Error(), nil
	case json.Unmarshal(data, &answer) == nil && answer.Revision == had.Revision():
		return had, "", nil
	}
	// Behind a load balancer, the download may come from yet another replica.
	if p, trouble, err = r.download(); err == nil && p.Revision() < answer.Revision {
		trouble = fmt.Sprintf("it answers with revision %d, and the store has %d", p.Revision(), answer.Revision)
	}
	return p, trouble, err
}
