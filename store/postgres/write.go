package postgres

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// A writer sends the statements of one batch. The changes tell it which rows to
// touch, and the policy that they led to what to put there.
type writer struct {
	*Store
	send func(sql string) error
	next *chatperm.Policy
	sql  strings.Builder
	err  error
}

func (s *Store) write(ctx context.Context, c *conn, old, next *snapshot, changes []chatperm.Change) error {
	w := &writer{Store: s, send: func(sql string) error { return c.exec(ctx, sql) }, next: next.policy}
	touched := map[scope.Scope]bool{}
	for _, change := range changes {
		if !w.putSetting(change) {
			touched[change.Scope] = true
		}
	}
	scopes := slices.SortedFunc(maps.Keys(touched), scope.Scope.Compare)
	for ; len(scopes) > 0 && !scopes[0].IsChannel(); scopes = scopes[1:] {
		w.putGrants(scopes[0])
	}
	for channels := range slices.Chunk(scopes, 5000) {
		w.putChannels(channels)
	}

	actor := strings.ToValidUTF8(strings.ReplaceAll(store.Actor(ctx), "\x00", "\ufffd"), "\ufffd")
	w.queue("INSERT INTO %s VALUES (%d, %s, %s, clock_timestamp(), %s, %s)", s.table("history"),
		w.next.Revision(), literal(old.token), literal(next.token), literal(actor), w.encode(changes))
	w.queue("UPDATE %s SET format = %d, revision = %d, token = %s, channels = %d", s.table("head"),
		policyfile.Version(w.next), w.next.Revision(), literal(next.token), w.next.NumModifiedChannels())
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

// putSetting reports false for a change to a scope's grants or modifiers, which it leaves.
func (w *writer) putSetting(c chatperm.Change) bool {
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
		return false
	default:
		w.err = cmp.Or(w.err, fmt.Errorf("this release of store/postgres cannot store a change of kind %q: upgrade it", c.Op))
	}
	return true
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

func (w *writer) putGrants(s scope.Scope) {
	grants, err := w.next.Grants(s)
	if err != nil {
		return // the batch went on to delete the type
	}
	// A custom role without grants may be deleted, and must not be named then.
	maps.DeleteFunc(grants, func(name role.Name, ids []permission.ID) bool { return len(ids) == 0 && !name.Builtin() })
	w.put(s.String(), chatperm.SetGrants(s, grants))
}

func (w *writer) putChannels(channels []scope.Scope) {
	var kept, gone []string
	for _, c := range channels {
		key := literal(c.Type()) + ", " + literal(c.ID())
		if mods, _ := w.next.Modifiers(c); len(mods) > 0 {
			kept = append(kept, "("+key+", "+w.encode(mods)+")")
		} else {
			gone = append(gone, "("+key+")")
		}
	}
	if len(gone) > 0 {
		w.queue("DELETE FROM %s WHERE (type, id) IN (VALUES %s)", w.table("channels"), strings.Join(gone, ", "))
	}
	if len(kept) > 0 {
		w.queue("INSERT INTO %s VALUES %s ON CONFLICT (type, id) DO UPDATE SET modifiers = excluded.modifiers", w.table("channels"), strings.Join(kept, ", "))
	}
}
