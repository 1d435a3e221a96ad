package postgres

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/scope"
)

const (
	// maxEdits keeps the entry of an import within what one statement can hold.
	// A larger batch is stored without its old values.
	maxEdits = 200_000
	// maxTopics bounds the time that a batch spends on the index. An entry with
	// more is searched by its text.
	maxTopics = 1000
)

func newEntry(ctx context.Context, old, next *chatperm.Policy, changes []chatperm.Change) chatperm.HistoryEntry {
	if len(changes) > maxEdits {
		old = next // which spares the work of comparing them
	}
	e := chatperm.NewHistoryEntry(ctx, old, next, changes)
	if max(len(changes), len(e.Edits)) > maxEdits {
		e.Edits = nil
	}
	return e
}

func (w *writer) putEntry(e chatperm.HistoryEntry, parent, token string, hasDetails bool) {
	details := ""
	switch {
	case hasDetails:
		edits, topics := "NULL", "NULL"
		if e.Edits != nil {
			edits = w.encode(e.Edits)
		}
		if all := topicsOf(e.Scopes(), e.Teams()); len(all) <= maxTopics {
			topics = hashes(all)
		}
		details = fmt.Sprintf(", %s, %t, %s, %s", literal(e.Reason), e.ByEditor, edits, topics)
	case e.Reason != "":
		w.err = cmp.Or(w.err, fmt.Errorf("the tables cannot keep a reason until migrate.sql of store/postgres has been run: %w", errors.ErrUnsupported))
	}
	columns := "revision, parent, token, at, actor, changes"
	if hasDetails {
		columns += ", reason, by_editor, edits, topics"
	}
	w.queue("INSERT INTO %s (%s) VALUES (%d, %s, %s, clock_timestamp(), %s, %s%s)", w.table("history"), columns,
		e.Revision, literal(parent), literal(token), literal(e.Actor), w.encode(e.Changes), details)
}

// topicsOf returns the texts that an entry is indexed by. That of a scope is its
// JSON, as migrate.sql finds it in older entries.
func topicsOf(scopes []scope.Scope, teams []string) (topics []string) {
	for _, s := range scopes {
		topics = append(topics, quote(s.String()))
	}
	for _, team := range teams {
		topics = append(topics, "team "+quote(team))
	}
	return topics
}

func topicsOfQuery(q chatperm.HistoryQuery) (topics []string) {
	if q.Scope != (scope.Scope{}) {
		topics = topicsOf([]scope.Scope{q.Scope}, nil)
	}
	if q.Team != "" {
		topics = append(topics, topicsOf(nil, []string{q.Team})...)
	}
	return topics
}

// hashes returns a value for the column topics. The server does the hashing, in its own encoding.
func hashes(topics []string) string {
	items := make([]string, len(topics))
	for i, topic := range topics {
		items[i] = "md5(" + literal(topic) + ")"
	}
	return "ARRAY[" + strings.Join(items, ", ") + "]::uuid[]"
}

// mayName returns a condition on the text of an entry that has no topics. It holds
// if the entry names the scope of q, or else its team.
func mayName(q chatperm.HistoryQuery) string {
	has := func(text string) string {
		return fmt.Sprintf("strpos(changes, %s) > 0 OR strpos(edits, %[1]s) > 0", literal(text))
	}
	if q.Scope != (scope.Scope{}) {
		return "(" + has(quote(q.Scope.String())) + ")"
	}
	startOfItsScopes := strings.TrimSuffix(quote(scope.ChannelType("").In(q.Team).String()), `"`)
	return "(" + has(`"team":`+quote(q.Team)) + " OR " + has(startOfItsScopes) + ")"
}

func quote(text string) string {
	data, _ := json.Marshal(text) // a string can always be written
	return string(data)
}
