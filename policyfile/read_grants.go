package policyfile

import (
	"cmp"
	"slices"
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

// A batch holds scopes and team roles that have been read, and not yet applied.
type batch struct {
	*reader
	changes []chatperm.Change
	sources [][2]jsonc.Value // the key and value of each change
	// Most channels repeat another's modifiers, and can share its map.
	modifiers map[string]grant.Modifiers
}

func (b *batch) add(key, value jsonc.Value, c chatperm.Change) {
	b.changes, b.sources = append(b.changes, c), append(b.sources, [2]jsonc.Value{key, value})
	if len(b.changes) == batchChanges || value.Offset-b.sources[0][0].Offset > batchBytes {
		b.flush()
	}
}

// readGrants reads the scopes of a team, or with "" the operator's. It reports
// whether any of them has a modifier, or is a channel.
func (b *batch) readGrants(v jsonc.Value, team string) (hasRules bool) {
	for key, value := range b.anyMembers(v, b.foldType) {
		s, ok := b.scope(key)
		switch {
		case !ok || !b.is(value, jsonc.Object):
		case s.Team() != "":
			b.failf(key, `%.330q names a team, which a key of "grants" cannot: write %.330q in the "grants" of %.80q, under "teams"`, key.Text(), s.In(""), s.Team())
		case !s.IsChannel() && team == "":
			b.add(key, value, chatperm.SetGrants(s, readLists[permission.ID](b.reader, value)))
		default:
			mods := b.readModifiers(value)
			if hasRules = hasRules || !isBlank(mods) || s.IsChannel(); s.IsChannel() && isBlank(mods) {
				b.draft.Cleared = append(b.draft.Cleared, scope.Channel(strings.Clone(s.Type()), strings.Clone(s.ID())).In(strings.Clone(team)))
			}
			b.add(key, value, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: s.In(team), Modifiers: mods})
		}
	}
	return hasRules
}

func (b *batch) readModifiers(v jsonc.Value) grant.Modifiers {
	raw, before := v.Raw(), len(b.problems)
	mods := b.modifiers[raw]
	if mods == nil {
		if mods = readLists[grant.Modifier](b.reader, v); len(b.problems) == before {
			b.modifiers[raw] = mods
		}
	}
	return mods
}

func (b *batch) readTeams(v jsonc.Value) {
	for key, value := range b.anyMembers(v, exact) {
		team := key.Text()
		switch err := scope.App().In(team).Validate(); {
		case team == "":
			b.failf(key, `the team has no name: give one, or move these rules to the top of the document`)
		case err != nil:
			b.failf(key, "%v", err)
		case b.is(value, jsonc.Object):
			f, hasRoles := b.fields(value, "roles", "grants"), false
			for name, v := range present(b.members(f["roles"], exact)) {
				b.add(name, v, chatperm.SetTeamRole(team, role.Name(name.Text()), b.rank(v)))
				hasRoles = true
			}
			if !b.readGrants(f["grants"], team) && !hasRoles {
				b.draft.ClearedTeams = append(b.draft.ClearedTeams, strings.Clone(team))
			}
		}
	}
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

func (b *batch) flush() {
	next, err := b.policy.With(b.changes...)
	if err != nil {
		b.place(refusals(err))
		// Keep the sound team roles, or the next batch would be blamed for naming them.
		for _, p := range refusals(err) {
			b.changes[max(p.Change, 0)].Op = ""
		}
		next, _ = b.policy.With(slices.DeleteFunc(b.changes, func(c chatperm.Change) bool { return c.Op != chatperm.OpSetTeamRole })...)
	}
	b.policy, b.changes, b.sources = cmp.Or(next, b.policy), b.changes[:0], b.sources[:0]
	clear(b.modifiers)
}

// place reports each problem where it was written. They come in the order of the changes.
func (b *batch) place(problems []chatperm.Problem) {
	var places map[[2]string][]jsonc.Value
	placed := -1
	for _, p := range problems {
		p.Change = max(p.Change, 0) // a problem may be of the whole batch
		at := b.sources[p.Change][0]
		if p.Change != placed {
			places, placed = b.placesIn(b.sources[p.Change][1]), p.Change
		}
		key := [2]string{string(p.Role), "item " + p.Value}
		if p.Code == chatperm.CodeUnknownRole {
			key[1] = "role"
		}
		if found := places[key]; len(found) > 0 && p.Scope != (scope.Scope{}) {
			at, places[key], p.Value = found[0], found[1:], found[0].Text()
		}
		b.report(at, fromPolicy(p))
	}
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
