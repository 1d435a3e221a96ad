package chatperm

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/scope"
)

// Sync makes the policy equal to want, in one batch. Channels and teams that want does
// not name keep their rules, since those are made at run time. Call it at start-up, with
// the policy from your code or file. Several replicas may do so at once, and if
// nothing differs there is no new revision.
//
// A team that want names gets want's roles, and its modifiers for the app and the types.
// That team's channels, too, keep their rules unless want names them. A policy names only
// what it has rules for, so Sync never empties a channel or a team: use [ResetGrants] or [DeleteTeam].
//
// If the rules that are kept need a role, action or channel type that want lacks, Sync
// changes nothing, and its [*ChangeError] says where. Other errors are as for [Authorizer.Apply].
func (a *Authorizer) Sync(ctx context.Context, want *Policy) error {
	expected, _ := a.Policy().changesTo(want, true) // only the latest policy can tell whether it is an error
	return a.write(ctx, expected, func(latest *Policy) (*Policy, []Change, error) {
		changes, err := latest.changesTo(want, true)
		if err = cmp.Or(err, latest.checkNothingLost(want)); err != nil {
			return nil, nil, err
		}
		next, err := a.prepare(ctx, latest, changes)
		return next, changes, err
	})
}

// names reports whether p has rules for the channel or team of s. The app and the types belong to every policy.
func (p *Policy) names(s scope.Scope) bool {
	if s.Team() != "" && !s.IsChannel() {
		return p.orEmpty().tables.Team(s.Team()) != nil
	}
	return !s.IsChannel() || p.orEmpty().tables.DeltaOf(s) != table.Delta{}
}

// checkNothingLost refuses to delete a type whose modifiers Sync must keep. They would
// go without a word, and a private channel would be open if the type came back.
func (p *Policy) checkNothingLost(want *Policy) error {
	for _, name := range notIn(p.ChannelTypes(), want.ChannelTypes()) {
		typ, places := p.tables.Type(name), []string{}
		if typ.Len() > 0 {
			places = append(places, fmt.Sprintf("the modifiers of %d of its channels", typ.Len()))
		}
		if kept := slices.DeleteFunc(p.tables.TeamsNaming(typ, 0, table.EveryAction()), want.names); len(kept) > 0 {
			places = append(places, fmt.Sprintf("the modifiers of %q", kept[0]))
		}
		if problem := checkUnused("channel type", name, places); problem != nil {
			return &ChangeError{[]Problem{*problem}}
		}
	}
	return nil
}
