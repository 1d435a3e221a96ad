package sqlfilter_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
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
		LEFT JOIN members m ON m.type = c.type AND m.id = c.id AND m.user_id = $1
		WHERE ` + where + ` ORDER BY c.id LIMIT 30`
	args = append([]any{user.ID}, args...)

	_, condition, _ := strings.Cut(query, "WHERE ")
	fmt.Println(strings.NewReplacer(" AND (", "\nAND (", " OR ", "\nOR ").Replace(condition))
	fmt.Println(args...)
	// Output:
	// ((CAST(c.team AS text) COLLATE "default" = ANY(CAST($2 AS text[]))
	// AND (c.team || '') COLLATE "default" IS NOT NULL)
	// AND ((c.id || '') COLLATE "default" <> '') IS TRUE AND c.disabled IS NOT TRUE
	// AND ((((c.type || '') COLLATE "default" = ANY(CAST($3 AS text[]))) IS TRUE
	// AND (((m.role || '') COLLATE "default" = ANY(CAST($4 AS text[]))) IS TRUE
	// OR ((c.created_by || '') COLLATE "default" = $5) IS TRUE))
	// OR ((c.type || '') COLLATE "default" = ANY(CAST($6 AS text[]))) IS TRUE)) ORDER BY c.id LIMIT 30
	// bond {"mi6"} {"commerce","gaming","messaging","team"} {"","channel_member","channel_moderator"} bond {"livestream"}
}
