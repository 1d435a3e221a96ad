package dbtest

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// These tests read plans rather than clocks. The benchmark has the times.

func TestPostgresHashesAListOfAnyLength(t *testing.T) {
	var changes []chatperm.Change
	for i := range 10_000 {
		changes = append(changes, hide(fmt.Sprint(i)))
	}
	p := with(t, changes...)
	onPostgres(t, func(t *testing.T, db database) {
		db.exec(t, "SET work_mem = '64kB'") // which the list far exceeds
		where, args, err := db.Channels(p, chatperm.User{ID: "u"}, permission.ReadChannel)
		check(t, err)
		if plan := fmt.Sprint(db.column(t, "EXPLAIN SELECT n FROM c WHERE "+where, args...)); !strings.Contains(plan, "hashed SubPlan") || strings.Contains(plan, "Materialize") {
			t.Errorf("%.3000s", plan)
		}
	})
}

func TestPostgresReadsAListOnlyIfARowNeedsIt(t *testing.T) {
	p := with(t, chatperm.Grant(scope.Channel("messaging", "lobby"), role.User, "read-channel"))
	onPostgres(t, func(t *testing.T, db database) {
		where, args, err := db.Channels(p, chatperm.User{ID: "u"}, permission.ReadChannel)
		check(t, err)
		for _, member := range []*role.Name{nil, new(role.ChannelMember)} {
			db.fill(t, row{Channel: chatperm.Channel{Type: "messaging", ID: "lobby"}, member: member})
			plan := strings.Join(db.column(t, "EXPLAIN ANALYZE SELECT n FROM c WHERE "+where, args...), "\n")
			if isRead := regexp.MustCompile(`ProjectSet.*actual`).MatchString(plan); isRead != (member == nil) {
				t.Errorf("for the member %v:\n%s", member, plan)
			}
		}
	})
}

func TestWhatAPolicyRemembersIsItsOwn(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		rows := []row{{Channel: show("a")}, {Channel: show("b")}, {Channel: show("c")}}
		db.fill(t, rows...)
		first := with(t, hide("a"), chatperm.Revoke(show("b").Scope(), role.User, "create-message", "add-links", "create-reaction", "create-reply", "upload-attachment"))
		db.expect(t, rows, first, chatperm.User{ID: "u"}, permission.ReadChannel)
		second, err := first.With(hide("c"), chatperm.SetModifiers(show("a").Scope(), nil))
		check(t, err)
		for range 2 {
			for _, action := range []permission.Action{"ReadChannel", "CreateMessage", "AddLinks", "CreateReaction", "CreateReply", "UploadAttachment", "ReadChannel"} {
				for _, p := range []*chatperm.Policy{first, second, first.WithRevision(second.Revision())} {
					db.expect(t, rows, p, chatperm.User{ID: "u", Role: role.Guest}, action)
					if got := db.expect(t, rows, p, chatperm.User{ID: "u"}, action); got != 2 {
						t.Errorf("%s: %d rows are allowed", action, got)
					}
				}
			}
		}
	})
}
