package policytest

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Start draws a policy to begin from. Most have the world's names already, and
// some grants and modifiers for the rules that the defaults leave idle.
func Start(t *rapid.T) []chatperm.Change {
	if Rarely(t) {
		return nil
	}
	changes := append(idleNames(t), chatperm.CreateRole(CustomRoles[0]),
		chatperm.Grant(scope.App(), Pick(t, role.ChannelMember, role.Admin, CustomRoles[0]), "ban-user", "update-user", "update-user-role"),
		chatperm.Grant(scope.ChannelType("livestream"), role.ChannelMember, "create-channel-any-team"),
		chatperm.Grant(scope.ChannelType("messaging"), role.ChannelMember, "create-channel-any-team"))
	for _, name := range Facts[:Pick(t, 2, 3, 3, 3)] {
		changes = append(changes, chatperm.DefineFact(name, ""))
	}
	for _, action := range []permission.Action{permission.UseFrozenChannel, permission.UseFrozenChannel, permission.ReadDisabledChannel} {
		s := Pick(t, scope.ChannelType("messaging"), scope.Channel("messaging", "a"))
		changes = append(changes, chatperm.Grant(s, Pick(t, role.User, role.ChannelMember), action.ID(Pick(t, permission.Plain, permission.Owner))))
	}
	if !oneIn(t, 4) {
		changes = append(changes, startTeams(t)...)
	}
	return changes
}

// idleNames draws names that nothing uses. They push the world's names towards
// the last places that a policy has, whether it numbers them by name or by age.
func idleNames(t *rapid.T) (changes []chatperm.Change) {
	add := func(n int, change func(i int) chatperm.Change) {
		for i := range n {
			changes = append(changes, change(i))
		}
	}
	switch below(t, 32) {
	case 1, 2, 3, 4, 5, 6:
		most := chatperm.MaxFacts - len(Facts)
		first := Pick(t, most, most, 30, 1+below(t, most))
		add(most, func(i int) chatperm.Change {
			if i < first {
				return chatperm.DefineFact(restriction.Fact(fmt.Sprint("idle", i)), "")
			}
			return chatperm.DefineFact(restriction.Fact(fmt.Sprint("unused", i)), "")
		})
	case 7:
		add(chatperm.MaxCustomRoles-len(CustomRoles), func(i int) chatperm.Change { return chatperm.CreateRole(role.Name(fmt.Sprint("0idle", i))) })
	case 8:
		add(Pick(t, 15, 47), func(i int) chatperm.Change {
			return chatperm.DefineAction(permission.Definition{Name: permission.Action(fmt.Sprint("Aa", i)), Level: permission.AppLevel, OwnerOf: ownership.AppResource})
		})
	case 9, 10:
		add(Pick(t, 62, chatperm.MaxTeamRoles-len(TeamRoles)), func(i int) chatperm.Change {
			return chatperm.SetTeamRole(Teams[0], role.OfTeam(fmt.Sprint("0idle", i)), i%100)
		})
	case 11:
		add(70, func(i int) chatperm.Change {
			return chatperm.SetTeamRole(fmt.Sprint("idle", i), role.OfTeam("0idle"), i)
		})
	}
	return changes
}

// Bulk draws hundreds of idle modifiers for a busy scope. Past some size the tables stop summing up a scope or a team.
func Bulk(t *rapid.T) chatperm.Change {
	var ids []permission.ID
	for _, d := range permission.Builtin().Actions() {
		if d.Level == permission.ChannelLevel {
			ids = append(ids, d.Name.ID(permission.Plain), d.Name.ID(permission.Owner))
		}
	}
	c := scope.Channel("messaging", "a")
	return chatperm.RevokeEach(Pick(t, c, c.In(Teams[0]), c.Base().In(Teams[0])), grant.Grants{role.GlobalReadOnly: ids, role.GlobalModerator: ids, role.GlobalAdmin: ids})
}

// Evolve returns p after those of up to most random batches that it accepts.
func Evolve(t *rapid.T, p *chatperm.Policy, most int) *chatperm.Policy {
	for range Pick(t, most, most, most/2, 1) {
		if next, err := p.With(BatchFor(t, p)...); err == nil {
			p = next
		}
	}
	return p
}

// BatchFor draws a [Batch], or now and then an [Edit] of p. A policy without
// teams mostly stays without.
func BatchFor(t *rapid.T, p *chatperm.Policy) []chatperm.Change {
	switch hasTeams := table.Of(p).NumTeams() > 0; {
	case oneIn(t, 5):
		return []chatperm.Change{Edit(t, p)}
	case hasTeams && oneIn(t, 6):
		return []chatperm.Change{editTeams(t, p)}
	case !hasTeams && !Rarely(t):
		return operatorBatch(t)
	}
	return Batch(t)
}

// Policy draws a policy.
func Policy(t *rapid.T) *chatperm.Policy { return PolicyOf(t, 30) }

// PolicyOf draws a policy with up to most batches after its start. Some have
// next to nothing, so that each feature also comes alone.
func PolicyOf(t *rapid.T, most int) *chatperm.Policy {
	start := Start(t)
	p, err := chatperm.DefaultPolicy().With(start...)
	if err != nil {
		t.Fatal(err)
	}
	if start == nil {
		most = Pick(t, most, 1, 1)
	}
	return Evolve(t, p, most)
}

// WithTests returns p with those of a few random tests that it accepts.
func WithTests(t *rapid.T, p *chatperm.Policy) *chatperm.Policy {
	for range Pick(t, 1, 2, 6) {
		r := Request(t)
		if oneIn(t, 3) {
			c := Channel(t)
			r = chatperm.Request{Subject: BareSubject(t, c), Action: permission.BanUser, Resource: Target(t, c)}
		}
		d := p.Explain(r.Subject, r.Action, r.Resource)
		test := chatperm.Test{Name: Pick(t, "", "", "é"), Request: r, Allowed: d.Allowed, Reason: Pick(t, d.Reason, d.Reason, "")}
		if next, err := p.With(chatperm.SetTests(append(p.Tests(), test)...)); err == nil {
			p = next
		}
	}
	return p
}

// settings lists the grants, modifiers, restrictions and ranks in which p differs from the defaults.
func settings(p *chatperm.Policy) []chatperm.Change {
	return slices.DeleteFunc(slices.Collect(p.Changes()), func(c chatperm.Change) bool {
		isRank := c.Op == chatperm.OpSetRank || c.Op == chatperm.OpSetTeamRole && slices.Contains(TeamRoles, c.Role)
		return c.Grants == nil && c.Modifiers == nil && c.Restriction == nil && !isRank
	})
}
