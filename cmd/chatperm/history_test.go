package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

func TestHistoryAndUndo(t *testing.T) {
	inFolderWithFiles(t)
	az, _ := openReplica(t)
	url := serveBehind(t, az, directly)
	expectAt(t, url, "history URL", 0, "no such entries")
	putFile(t, "guests.json", `{"version": 1, "grants": {"team": {"guest": ["read-channel"]}}}`)
	expectAt(t, url, "push guests.json URL -yes -reason open-day", 0, "revision 1")
	private := chatperm.Revoke(scope.Channel("team", "a").In("red"), "channel_member", "read-channel")
	if err := az.Apply(store.WithReason(store.WithActor(t.Context(), "\x1b[2J"), "a\nrevision 9"), private); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		line     string
		status   int
		revision uint64
		want     string
	}{
		{"history URL", 0, 2, `, by "token": "open-day"` + "\n  added to the grants of guest in team: read-channel\n"},
		{"history URL -limit 1", 0, 2, "for earlier entries, give -before 2"},
		{"history URL -team red", 0, 2, `by "\x1b[2J": "a\nrevision 9"`},
		{"history URL -scope red/team:a", 0, 2, "revision 2,"},
		{"history URL -scope team:a", 0, 2, "no such entries"},
		{"history URL -actor token -before 1", 0, 2, "no such entries"},
		{"history URL -actor=", 2, 2, "the name is empty"},
		{"history URL -scope=", 2, 2, "-scope"},
		{"history URL -limit 0", 2, 2, "at least 1"},

		{"undo 1 URL", 1, 2, "give -yes to undo"},
		{"undo 1 URL -dry-run", 0, 2, "- guest loses ReadChannel"},
		{"undo 7 URL -yes", 2, 2, "no such entry"},
		{"undo last URL -yes", 2, 2, "not a revision"},
		{"undo 1 URL -yes", 0, 3, "undone: the policy is at revision 3"},
		{"history URL -limit 1", 0, 3, `"undo revision 1"`},
		{"undo 1 URL -yes", 1, 3, `revision 3, made by "token"`},
		{"diff -spare URL empty.json", 0, 3, "left out 1 team"},
		{"undo 3 URL -yes -reason again", 0, 4, "+ guest gains ReadChannel"},
		{"history URL -limit 1", 0, 4, `"again"`},
	} {
		if expectAt(t, url, step.line, step.status, step.want); az.Policy().Revision() != step.revision {
			t.Fatalf("%s: revision %d", step.line, az.Policy().Revision())
		}
	}

	// While the person reads the review, the host revokes the same again. That changes nothing, but it is meant.
	var stderr strings.Builder
	status := run(t.Context(), []string{"undo", "2", url}, terminal{answer: "y\n", meanwhile: func() { apply(t, az, private) }}, io.Discard, &stderr)
	if status != 1 || !strings.Contains(stderr.String(), "revision 5, made") || table.Of(az.Policy()).NumTeams() != 1 {
		t.Errorf("status %d: %s", status, &stderr)
	}
}

func TestHistoryReadsSeveralPages(t *testing.T) {
	inFolderWithFiles(t)
	az, _ := openReplica(t)
	for i := range historyPageSize + 5 {
		apply(t, az, chatperm.DefineFact("f", fmt.Sprint(i)))
	}
	var page historyPage
	stdout := expectAt(t, serveBehind(t, az, directly), fmt.Sprint("history URL -json -limit ", historyPageSize+2), 0, "")
	if err := json.Unmarshal([]byte(stdout), &page); err != nil || len(page.Entries) != historyPageSize+2 || page.Next != 4 {
		t.Errorf("%v: %d entries, and then %d", err, len(page.Entries), page.Next)
	}
}
