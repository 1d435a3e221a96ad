package sqlfilter_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/sqlfilter"
)

func ExampleQuery_Channels() {
	az, user := chatperm.New(chatperm.DefaultPolicy()), chatperm.User{ID: "bond", Teams: []string{"mi6"}}

	channels := sqlfilter.Query{
		Dialect: sqlfilter.Postgres, FirstArg: 2,
		Type: "c.type", ID: "c.id", CreatedBy: "c.created_by", Team: "c.team",
		Frozen: "c.frozen", Disabled: "c.disabled", Distinct: "false",
		MemberRole: "m.role", Banned: "m.banned",
		RequireFacts: true,
	}
	where, args, err := channels.Channels(az.Policy(), user, permission.ReadChannel)
	if err != nil {
		log.Fatal(err)
	}
	query := `SELECT c.type, c.id FROM channels c
		LEFT JOIN members m ON m.channel_key = c.key AND m.user_id = $1
		WHERE ` + where + ` ORDER BY c.id LIMIT 30`
	args = append([]any{user.ID}, args...)

	fmt.Println("a name is in the SQL:", strings.Contains(query, "mi6"))
	for i, arg := range args {
		fmt.Printf("$%d = %s\n", i+1, arg)
	}
	// Output:
	// a name is in the SQL: false
	// $1 = bond
	// $2 = {"mi6"}
	// $3 = {"commerce","gaming","messaging","team"}
	// $4 = {"","channel_member","channel_moderator"}
	// $5 = bond
	// $6 = {"livestream"}
}

func ExampleQuery_Channels_facts() {
	policy, err := chatperm.DefaultPolicy().With(
		chatperm.DefineFact("blocked", ""), chatperm.DefineFact("suspended", ""),
		chatperm.SetRestriction(restriction.Rule{Name: "block", All: true, When: []restriction.Fact{"blocked"}}),
		chatperm.SetRestriction(restriction.Rule{Name: "suspension", All: true, When: []restriction.Fact{"suspended"}}),
	)
	if err != nil {
		log.Fatal(err)
	}
	channels := sqlfilter.Query{
		Dialect: sqlfilter.Postgres, Type: "c.type", ID: "c.id", CreatedBy: "c.created_by", Team: "''",
		Frozen: "false", Disabled: "false", Distinct: "false", MemberRole: "m.role", Banned: "false", RequireFacts: true,
	}
	_, _, err = channels.Channels(policy, chatperm.Given(chatperm.User{ID: "bond"}, "suspended"), permission.ReadChannel)
	fmt.Println(err)

	channels.Facts = map[restriction.Fact]string{
		"blocked":   "m.blocked", // differs from row to row
		"suspended": "false",     // unless the subject is given it
	}

	where, _, err := channels.Channels(policy, chatperm.Given(chatperm.User{ID: "bond"}, "suspended"), permission.ReadChannel)
	fmt.Println(where, err)
	// Output:
	// the restriction "block" on ReadChannel reads the fact "blocked", which neither the subject nor the query names: add it to Facts, as "false" if no row has it
	// FALSE <nil>
}
