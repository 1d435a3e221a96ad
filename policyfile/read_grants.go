package policyfile

import (
	"cmp"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A batch of changes is applied once it has this many, or has come from this much
// text. That bounds the memory that reading takes besides the text and the policy.
const (
	batchChanges = 20_000
	batchBytes   = 1 << 20
)

// A grantsBatch is scopes that have been read, and not yet applied.
type grantsBatch struct {
	changes []chatperm.Change
	sources [][2]jsonc.Value // the key and value of each change
	// Most channels repeat another's modifiers, and can share its map.
	modifiers map[string]grant.Modifiers
}

func (r *reader) readGrants(v jsonc.Value) {
	b := grantsBatch{modifiers: map[string]grant.Modifiers{}}
	for key, value := range r.anyMembers(v, r.foldType) {
		if len(b.sources) == batchChanges || len(b.sources) > 0 && key.Offset-b.sources[0][0].Offset > batchBytes {
			r.applyGrants(&b)
		}
		s, ok := r.scope(key)
		if !ok || !r.is(value, jsonc.Object) {
			continue
		}
		c := chatperm.Change{Op: chatperm.OpSetModifiers, Scope: s}
		if !s.IsChannel() {
			c = chatperm.SetGrants(s, readLists[permission.ID](r, value))
		} else if raw := value.Raw(); b.modifiers[raw] != nil {
			c.Modifiers = b.modifiers[raw]
		} else {
			before := len(r.problems)
			if c.Modifiers = readLists[grant.Modifier](r, value); len(r.problems) == before {
				b.modifiers[raw] = c.Modifiers
			}
		}
		if s.IsChannel() && isBlank(c.Modifiers) {
			r.cleared = append(r.cleared, s)
		}
		b.changes, b.sources = append(b.changes, c), append(b.sources, [2]jsonc.Value{key, value})
	}
	r.applyGrants(&b)
}

func isBlank(mods grant.Modifiers) bool {
	for _, list := range mods {
		if len(list) > 0 {
			return false
		}
	}
	return true
}

func (r *reader) scope(key jsonc.Value) (scope.Scope, bool) {
	text := r.foldType(key.Text())
	s, err := scope.Parse(text)
	if err != nil {
		p := Problem{Code: chatperm.CodeInvalid, Value: key.Text(), Message: err.Error()}
		typ, id, _ := strings.Cut(text, ":")
		if near := scope.Channel(strings.TrimSpace(typ), strings.TrimSpace(id)); near.Validate() == nil {
			p.Suggestion = near.String()
			p.Message += suggest.Clause(p.Suggestion)
		}
		r.report(key, p)
	}
	return s, err == nil
}

func readLists[T ~string](r *reader, v jsonc.Value) map[role.Name][]T {
	lists := map[role.Name][]T{}
	for _, l := range r.roleLists(v) {
		items := make([]T, len(l.items))
		for i, item := range l.items {
			items[i] = T(r.foldID(item.Text()))
		}
		lists[role.Name(l.key.Text())] = items
	}
	return lists
}

// foldID leaves an unknown ID as it was written, so that the error quotes that.
func (r *reader) foldID(text string) string {
	m := grant.Modifier(foldKey(text))
	id := permission.ID(strings.TrimSpace(string(m.ID())))
	switch _, known := r.policy.Catalog().Permission(id); {
	case !known:
		return text
	case m.Revokes():
		return string(grant.Revoke(id))
	}
	return string(id)
}

func (r *reader) applyGrants(b *grantsBatch) {
	next, err := r.policy.With(b.changes...)
	r.policy = cmp.Or(next, r.policy)

	// Find where each problem was written. They come in the order of the changes.
	var places map[[2]string][]jsonc.Value
	placed := -1
	for _, p := range refusals(err) {
		if r.stopped() {
			break
		}
		p.Change = max(p.Change, 0) // a problem may be of the whole batch
		at := b.sources[p.Change][0]
		if p.Change != placed {
			places, placed = r.placesIn(b.sources[p.Change][1]), p.Change
		}
		key := [2]string{string(p.Role), "item " + p.Value}
		if p.Code == chatperm.CodeUnknownRole {
			key[1] = "role"
		}
		if found := places[key]; len(found) > 0 && p.Scope != (scope.Scope{}) {
			at, places[key], p.Value = found[0], found[1:], found[0].Text()
		}
		r.report(at, fromPolicy(p))
	}
	b.changes, b.sources = b.changes[:0], b.sources[:0]
	clear(b.modifiers)
}

func (r *reader) placesIn(lists jsonc.Value) map[[2]string][]jsonc.Value {
	places := map[[2]string][]jsonc.Value{}
	for name, list := range lists.Members {
		places[[2]string{name.Text(), "role"}] = []jsonc.Value{name}
		for item := range list.Elements {
			key := [2]string{name.Text(), "item " + r.foldID(item.Text())}
			places[key] = append(places[key], item)
		}
	}
	return places
}
