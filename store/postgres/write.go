package postgres

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
)

// A writer sends the statements of one batch. The changes tell it which rows to
// touch, and the policy that they led to what to put there.
type writer struct {
	*Store
	send      func(sql string) error
	old, next *chatperm.Policy
	sql       strings.Builder
	err       error

	// The rows that teams have gained, less those that they have lost.
	moreSettings, moreTeamScopes int
}

func (s *Store) write(ctx context.Context, c *conn, old, next *snapshot, changes []chatperm.Change, hasDetails bool) error {
	format := next.policy.Format()
	if format > newestFormat {
		return fmt.Errorf("this release of store/postgres cannot store format %d: upgrade it", format)
	}
	w := &writer{Store: s, send: func(sql string) error { return c.exec(ctx, sql) }, old: old.policy, next: next.policy}
	for _, change := range changes {
		w.putSetting(change)
	}
	w.putTouched(touchedBy(w.old, changes))
	w.putEntry(newEntry(ctx, old.policy, next.policy, changes), old.token, next.token, hasDetails)
	w.queue("UPDATE %s SET format = %d, revision = %d, token = %s, settings = settings + %d, channels = channels + %d", s.table("head"),
		format, w.next.Revision(), literal(next.token), w.moreSettings, w.moreTeamScopes+w.next.NumModifiedChannels()-w.old.NumModifiedChannels())
	w.queue("NOTIFY chatperm")
	w.flush()
	return w.err
}

// queue takes text only as a [literal].
func (w *writer) queue(format string, args ...any) {
	fmt.Fprintf(&w.sql, format+";\n", args...)
	if w.sql.Len() > 1<<20 {
		w.flush()
	}
}

func (w *writer) flush() {
	if w.err == nil {
		w.err = w.send(w.sql.String())
	}
	w.sql.Reset()
}

func (w *writer) encode(v any) string {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	return literal(string(data))
}

// putSetting leaves grants, modifiers and teams to putTouched.
func (w *writer) putSetting(c chatperm.Change) {
	switch c.Op {
	case chatperm.OpCreateRole:
		w.put(string(c.Role), c)
	case chatperm.OpDeleteRole:
		w.remove(chatperm.OpCreateRole, string(c.Role))
		w.remove(chatperm.OpSetRank, string(c.Role))
	case chatperm.OpCreateChannelType:
		w.put(c.Scope.Type(), c)
	case chatperm.OpDeleteChannelType:
		w.remove(chatperm.OpCreateChannelType, c.Scope.Type())
		w.remove(chatperm.OpSetGrants, c.Scope.Type())
		w.queue("DELETE FROM %s WHERE type = %s", w.table("channels"), literal(c.Scope.Type()))
	case chatperm.OpDefineAction:
		w.put(string(c.Action.Name), c)
	case chatperm.OpDeleteAction:
		w.remove(chatperm.OpDefineAction, c.Name)
	case chatperm.OpDefineFact:
		w.put(c.Name, c)
	case chatperm.OpDeleteFact:
		w.remove(chatperm.OpDefineFact, c.Name)
	case chatperm.OpSetRestriction:
		w.put(c.Restriction.Name, c)
	case chatperm.OpDeleteRestriction:
		w.remove(chatperm.OpSetRestriction, c.Name)
	case chatperm.OpSetRank:
		// A default rank leaves no row, which a release without ranks would refuse.
		if c.Rank == builtin.Rank(c.Role) {
			w.remove(c.Op, string(c.Role))
		} else {
			w.put(string(c.Role), c)
		}
	case chatperm.OpSetTests:
		w.put("", chatperm.SetTests(w.next.Tests()...))
	case chatperm.OpIfRevision:
	case chatperm.OpSetGrants, chatperm.OpResetGrants, chatperm.OpGrant, chatperm.OpRevoke, chatperm.OpRevokeEach, chatperm.OpInherit, chatperm.OpSetModifiers:
	case chatperm.OpSetTeamRole, chatperm.OpDeleteTeamRole, chatperm.OpDeleteTeam:
	default:
		w.err = cmp.Or(w.err, fmt.Errorf("this release of store/postgres cannot store a change of kind %q: upgrade it", c.Op))
	}
}

// put and remove keep the head's count of settings. Counting afresh would hide
// a row that someone had deleted.

func (w *writer) put(name string, c chatperm.Change) {
	w.remove(c.Op, name)
	w.queue("INSERT INTO %s (op, name, change) VALUES (%s, %s, %s)", w.table("settings"), literal(string(c.Op)), literal(name), w.encode(c))
	w.queue("UPDATE %s SET settings = settings + 1", w.table("head"))
}

func (w *writer) remove(op chatperm.Op, name string) {
	w.queue(`WITH gone AS (DELETE FROM %s WHERE op = %s AND name = %s RETURNING 1)
		UPDATE %s SET settings = settings - (SELECT count(*) FROM gone)`, w.table("settings"), literal(string(op)), literal(name), w.table("head"))
}
