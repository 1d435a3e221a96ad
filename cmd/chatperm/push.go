package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func setupPush(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	p := e.proposalFlags(flags, "push")
	prune := flags.Bool("prune", false, "remove the rules of the channels and teams that the document does not name")
	return func(args []string) (ok bool, err error) {
		if p.remote, err = e.remote(args[1]); err != nil {
			return false, err
		}
		document, err := e.loadDraft(args[0])
		if err != nil {
			return false, err
		}
		if p.before, err = p.pull(); err != nil {
			return false, err
		}
		if p.after, err = e.wantedBy(document, p.before, *prune); err != nil {
			return false, err
		}
		if p.changes = p.before.ChangesTo(p.after); len(p.changes) == 0 {
			e.printf("nothing to push: revision %d is as the document says\n", p.before.Revision())
			return true, nil
		}
		e.canAsk = e.canAsk && args[0] != "-"
		return p.carryOut("pushed", p.postChanges)
	}
}

// wantedBy returns the policy that a push of the document leads to.
func (e *env) wantedBy(document *policyfile.Draft, running *chatperm.Policy, prune bool) (*chatperm.Policy, error) {
	if prune {
		running = document.Policy // so there is nothing to spare
	}
	wanted, spared, err := spare(document, running)
	if spared != "" {
		e.printf("keeping the rules of %s that the document does not name; name one with {} to clear it, or give -prune to clear them all\n", spared)
	}
	return wanted, err
}

// spare returns the document's policy, with the rules of the running channels and teams
// that it does not name. Spared counts those in words, and is empty if there are none.
func spare(document *policyfile.Draft, running *chatperm.Policy) (wanted *chatperm.Policy, spared string, err error) {
	channels := unnamedChannels(document, running)
	teams, numTeams := unnamedTeams(document, running)
	if len(channels)+len(teams) == 0 && len(document.Failures) > 0 {
		return nil, "", &policyfile.Error{Problems: document.Failures}
	}
	var counts []string
	if len(channels) > 0 {
		counts = append(counts, count(len(channels), "channel"))
	}
	if numTeams > 0 {
		counts = append(counts, count(numTeams, "team"))
	}
	spared = strings.Join(counts, " and ")
	wanted, err = document.Policy.With(append(append(channels, teams...), chatperm.SetTests(document.Tests...))...)
	if refused := new(chatperm.ChangeError); errors.As(err, &refused) {
		refused.Problems = refused.Problems[:min(10, len(refused.Problems))]
		return nil, "", fmt.Errorf("the document does not fit the %s whose rules are kept; name them in it, or push with -prune: %w", spared, refused)
	}
	return wanted, spared, err
}

// namedTeams lists the teams that the document says something about.
func namedTeams(document *policyfile.Draft) map[string]bool {
	named := setOf(slices.Collect(document.Policy.Teams()))
	for _, c := range document.Cleared {
		named[c.Team()] = true
	}
	return named
}

// unnamedChannels covers the operator's channels, and those of the teams that the document names and does not clear.
func unnamedChannels(document *policyfile.Draft, running *chatperm.Policy) (kept []chatperm.Change) {
	cleared, channels := setOf(document.Cleared), slices.Collect(running.ModifiedChannels())
	for _, team := range slices.Sorted(maps.Keys(namedTeams(document))) {
		channels = append(channels, running.TeamScopes(team)...)
	}
	for _, c := range channels {
		if c.IsChannel() && !cleared[c] {
			kept = appendUnnamed(kept, c, document, running)
		}
	}
	// A team's role that the document lacks is deleted, and takes its modifiers along.
	for _, c := range kept {
		team := table.Of(document.Policy).Team(c.Scope.Team())
		maps.DeleteFunc(c.Modifiers, func(name role.Name, _ []grant.Modifier) bool {
			_, exists := team.Rank(name)
			return name.IsOfTeam() && !exists
		})
	}
	return kept
}

func unnamedTeams(document *policyfile.Draft, running *chatperm.Policy) (kept []chatperm.Change, teams int) {
	named, cleared := namedTeams(document), setOf(document.ClearedTeams)
	for team := range running.Teams() {
		if named[team] || cleared[team] {
			continue
		}
		had, ranks := len(kept), running.TeamRoles(team)
		for _, name := range slices.Sorted(maps.Keys(ranks)) {
			kept = append(kept, chatperm.SetTeamRole(team, name, ranks[name]))
		}
		for _, s := range running.TeamScopes(team) {
			kept = appendUnnamed(kept, s, document, running)
		}
		if len(kept) > had {
			teams++
		}
	}
	return kept, teams
}

// appendUnnamed appends the change that keeps a scope's modifiers, unless the document
// has its own. A type that the document lacks takes its modifiers along.
func appendUnnamed(kept []chatperm.Change, s scope.Scope, document *policyfile.Draft, running *chatperm.Policy) []chatperm.Change {
	if named, err := document.Policy.Modifiers(s); err != nil || len(named) > 0 {
		return kept
	}
	mods, _ := running.Modifiers(s)
	return append(kept, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: s, Modifiers: mods})
}

func setOf[T comparable](items []T) map[T]bool {
	set := map[T]bool{}
	for _, item := range items {
		set[item] = true
	}
	return set
}
