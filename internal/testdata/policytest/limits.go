package policytest

import (
	"fmt"
	"strings"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// AtTheLimits returns a policy that has the most of everything. Its names start
// with prefix, but for half of the actions, which any two such policies define differently.
func AtTheLimits(t rapid.TB, prefix string) *chatperm.Policy {
	var changes []chatperm.Change
	add := func(n int, change func(name string, i int) chatperm.Change) {
		for i := range n {
			changes = append(changes, change(fmt.Sprintf("%s%063d", prefix, i), i))
		}
	}
	first := fmt.Sprintf("%s%063d", prefix, 0)
	var (
		ids     []permission.ID
		actions []permission.Action
	)
	add(chatperm.MaxCustomRoles, func(name string, _ int) chatperm.Change { return chatperm.CreateRole(role.Name(name)) })
	add(chatperm.MaxChannelTypes, func(name string, _ int) chatperm.Change { return chatperm.CreateChannelType(name) })
	add(chatperm.MaxFacts, func(name string, _ int) chatperm.Change {
		return chatperm.DefineFact(restriction.Fact(name), strings.Repeat("é", 250))
	})
	add(chatperm.MaxCustomActions, func(_ string, i int) chatperm.Change {
		name := permission.Action(fmt.Sprint("Do", strings.Repeat(prefix, i%2), i))
		ids, actions = append(ids, name.ID(permission.Plain), name.ID(permission.OwnerAnyTeam)), append(actions, name)
		return chatperm.DefineAction(permission.Definition{Name: name, Level: permission.BothLevels, OwnerOf: ownership.Channel, Description: prefix})
	})
	add(chatperm.MaxRestrictions, func(name string, _ int) chatperm.Change {
		return chatperm.SetRestriction(restriction.Rule{Name: name, Actions: actions, When: []restriction.Fact{restriction.Fact(name)}, Except: []role.Name{role.Name(first)}})
	})
	add(chatperm.MaxCustomRoles, func(name string, _ int) chatperm.Change { return chatperm.Grant(scope.App(), role.Name(name), ids...) })
	add(chatperm.MaxCustomRoles, func(name string, i int) chatperm.Change { return chatperm.SetRank(role.Name(name), i) })
	add(chatperm.MaxCustomRoles, func(name string, _ int) chatperm.Change {
		return chatperm.Revoke(scope.Channel("team", strings.Repeat("👩", 255)), role.Name(name), ids...)
	})
	team := strings.Repeat("%", 255)
	add(chatperm.MaxTeamRoles, func(name string, i int) chatperm.Change { return chatperm.SetTeamRole(team, role.OfTeam(name), i%101) })
	add(chatperm.MaxTeamRoles, func(name string, _ int) chatperm.Change {
		return chatperm.Grant(scope.ChannelType(first).In(team), role.OfTeam(name), ids[0], ids[2])
	})
	tests := make([]chatperm.Test, chatperm.MaxTests)
	for i := range tests {
		tests[i] = chatperm.Test{Request: chatperm.Request{Subject: chatperm.Server{}, Action: actions[1], Resource: chatperm.AppResource{}}, Allowed: true}
	}
	tests[0].Request.Resource = chatperm.User{ID: "u", Teams: make([]string, 10_001)}
	p, err := chatperm.DefaultPolicy().With(append(changes, chatperm.SetTests(tests...))...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}
