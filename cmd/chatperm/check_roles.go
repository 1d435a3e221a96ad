package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/role"
)

// extraRoles are those that a person holds besides its user role and channel role.
type extraRoles struct{ everywhere, inTeam []role.Name }

func (x *extraRoles) define(flags *flag.FlagSet, prefix, whose string) {
	listFlag(flags, &x.everywhere, prefix+"with-roles", "further `ROLES` of the "+whose+", between commas, which count everywhere")
	listFlag(flags, &x.inTeam, prefix+"with-team-roles", "further `ROLES` of the "+whose+" in the team, between commas, such as team/dj")
}

// listFlag defines a flag that takes names between commas, and may be repeated.
func listFlag[S ~string](flags *flag.FlagSet, list *[]S, name, usage string) {
	flags.Func(name, usage, func(names string) error {
		for _, name := range split(names) {
			*list = append(*list, S(strings.TrimSpace(name)))
		}
		return nil
	})
}

func (x extraRoles) isEmpty() bool { return len(x.everywhere)+len(x.inTeam) == 0 }

func (x extraRoles) wrap(s chatperm.Subject, team string) chatperm.Subject {
	if len(x.everywhere) > 0 {
		s = chatperm.WithRoles(s, x.everywhere...)
	}
	if len(x.inTeam) > 0 {
		s = chatperm.WithTeamRoles(s, team, x.inTeam...)
	}
	return s
}

// validate refuses the roles that a check would pass over without a word.
func (x extraRoles) validate(p *chatperm.Policy, team string) error {
	var errs []error
	own := slices.Sorted(maps.Keys(p.TeamRoles(team)))
	for i, name := range slices.Concat(x.everywhere, x.inTeam) {
		switch {
		case name == "":
			errs = append(errs, errors.New("one of the roles has no name"))
		case !name.IsOfTeam():
			err := p.ValidateUser(chatperm.User{ID: "u", Role: name})
			if meant := role.OfTeam(string(name)); err != nil && slices.Contains(own, meant) {
				err = fmt.Errorf("unknown role %.80q%s", name, suggest.Clause(meant))
			}
			errs = append(errs, err)
		case i < len(x.everywhere):
			errs = append(errs, fmt.Errorf("%.80q is a team's own role, and counts only there: give it with -with-team-roles or -target-with-team-roles", name))
		case !slices.Contains(own, name):
			errs = append(errs, fmt.Errorf("team %.80q has no role %.80q%s", team, name, suggest.Clause(suggest.Nearest(name, own))))
		}
	}
	return errors.Join(errs...)
}
