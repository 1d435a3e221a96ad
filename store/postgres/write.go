package postgres

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// A writer queues the statements of one batch. The changes tell it which rows to
// touch, and the policy that they led to what to put there.
type writer struct {
	pgx.Batch
	next *chatperm.Policy
	err  error
}

func write(ctx context.Context, tx pgx.Tx, old snapshot, next *chatperm.Policy, changes []chatperm.Change) (token string, err error) {
	w, touched := &writer{next: next}, map[scope.Scope]bool{}
	for _, c := range changes {
		switch c.Op {
		case chatperm.OpCreateRole:
			w.put(string(c.Role), c)
		case chatperm.OpDeleteRole:
			w.remove(chatperm.OpCreateRole, string(c.Role))
		case chatperm.OpCreateChannelType:
			w.put(c.Scope.Type(), c)
		case chatperm.OpDeleteChannelType:
			w.remove(chatperm.OpCreateChannelType, c.Scope.Type())
			w.remove(chatperm.OpSetGrants, c.Scope.Type())
			w.Queue("DELETE FROM chatperm_channels WHERE type = $1", c.Scope.Type())
		case chatperm.OpDefineAction:
			w.put(string(c.Action.Name), c)
		case chatperm.OpSetTests:
			w.put("", chatperm.SetTests(next.Tests()...))
		case chatperm.OpIfRevision:
		default:
			touched[c.Scope] = true
		}
	}
	scopes := slices.SortedFunc(maps.Keys(touched), scope.Scope.Compare)
	for ; len(scopes) > 0 && !scopes[0].IsChannel(); scopes = scopes[1:] {
		w.putGrants(scopes[0])
	}
	for channels := range slices.Chunk(scopes, chunk) {
		w.putChannels(channels)
	}

	token = rand.Text()
	actor := strings.ToValidUTF8(strings.ReplaceAll(store.Actor(ctx), "\x00", "\ufffd"), "\ufffd")
	w.Queue("INSERT INTO chatperm_history VALUES ($1, $2, $3, clock_timestamp(), $4, $5)", next.Revision(), old.token, token, actor, w.encode(changes))
	w.Queue("UPDATE chatperm_head SET revision = $1, token = $2, channels = $3", next.Revision(), token, next.NumModifiedChannels())
	w.Queue("NOTIFY chatperm")
	if w.err != nil {
		return "", w.err
	}
	return token, tx.SendBatch(ctx, &w.Batch).Close()
}

func (w *writer) encode(v any) string {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	return string(data)
}

// put and remove keep the head's count of settings. Counting afresh would hide
// a row that someone had deleted.

func (w *writer) put(name string, c chatperm.Change) {
	w.remove(c.Op, name)
	w.Queue("INSERT INTO chatperm_settings (op, name, change) VALUES ($1, $2, $3)", string(c.Op), name, w.encode(c))
	w.Queue("UPDATE chatperm_head SET settings = settings + 1")
}

func (w *writer) remove(op chatperm.Op, name string) {
	w.Queue(`WITH gone AS (DELETE FROM chatperm_settings WHERE op = $1 AND name = $2 RETURNING 1)
		UPDATE chatperm_head SET settings = settings - (SELECT count(*) FROM gone)`, string(op), name)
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
	var types, ids, texts []string
	for _, c := range channels {
		if mods, _ := w.next.Modifiers(c); len(mods) > 0 {
			types, ids, texts = append(types, c.Type()), append(ids, c.ID()), append(texts, w.encode(mods))
		} else {
			w.Queue("DELETE FROM chatperm_channels WHERE type = $1 AND id = $2", c.Type(), c.ID())
		}
	}
	w.Queue(`INSERT INTO chatperm_channels SELECT * FROM unnest($1::text[], $2::text[], $3::text[])
		ON CONFLICT (type, id) DO UPDATE SET modifiers = excluded.modifiers`, types, ids, texts)
}
