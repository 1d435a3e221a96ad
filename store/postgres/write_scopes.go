package postgres

import (
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// teamRolesOp marks a row of chatperm_settings that holds all of one team's roles.
const teamRolesOp = "team_roles"

// rowsPerStatement keeps the statements of a large import small.
const rowsPerStatement = 5000

// touched is what a batch may have changed, besides the settings that it names.
type touched struct {
	scopes       map[scope.Scope]bool
	teams        map[string]bool // for their roles
	deletedTypes map[string]bool
}

func touchedBy(old *chatperm.Policy, changes []chatperm.Change) touched {
	t := touched{map[scope.Scope]bool{}, map[string]bool{}, map[string]bool{}}
	losers := map[string]bool{} // teams that may have lost modifiers in scopes which the batch does not name
	for _, c := range changes {
		switch c.Op {
		case chatperm.OpCreateChannelType:
		case chatperm.OpDeleteChannelType:
			t.deletedTypes[c.Scope.Type()] = true
		case chatperm.OpSetTeamRole:
			t.teams[c.Team] = true
		case chatperm.OpDeleteTeamRole, chatperm.OpDeleteTeam:
			t.teams[c.Team], losers[c.Team] = true, true
		default:
			t.scopes[c.Scope] = true
		}
	}
	delete(t.scopes, scope.Scope{})

	teams := maps.Keys(losers)
	if len(t.deletedTypes) > 0 {
		teams = old.Teams()
	}
	for team := range teams {
		for _, s := range old.TeamScopes(team) {
			if losers[team] || t.deletedTypes[s.Type()] {
				t.scopes[s] = true
			}
		}
	}
	return t
}

func (w *writer) putTouched(t touched) {
	var modified []scope.Scope
	for _, s := range slices.SortedFunc(maps.Keys(t.scopes), scope.Scope.Compare) {
		if s.IsChannel() || s.Team() != "" {
			modified = append(modified, s)
		} else {
			w.putGrants(s)
		}
	}
	for scopes := range slices.Chunk(modified, rowsPerStatement) {
		w.putModifiers(scopes, t.deletedTypes)
	}
	for teams := range slices.Chunk(slices.Sorted(maps.Keys(t.teams)), rowsPerStatement) {
		w.putTeamRoles(teams)
	}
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

// keyOf returns the type and id of a scope's row. A team's type has a "/", which no
// channel type has, so that nothing can take a team's channel for everyone's.
func keyOf(s scope.Scope) string {
	return literal(s.Base().In(s.Team()).String()) + ", " + literal(s.ID())
}

// scopeOf is the inverse of keyOf.
func scopeOf(typ, id string) (scope.Scope, error) {
	switch {
	case !strings.Contains(typ, "/"):
		return scope.Channel(typ, id), nil
	case id == "":
		return scope.Parse(typ)
	}
	return scope.Parse(typ + ":" + id)
}

func (w *writer) putModifiers(scopes []scope.Scope, deletedTypes map[string]bool) {
	var kept, gone []string
	for _, s := range scopes {
		was, _ := w.old.Modifiers(s) // none if the type is unknown
		is, _ := w.next.Modifiers(s)
		if s.Team() != "" {
			w.moreTeamScopes += rowsFor(is) - rowsFor(was)
		} else if deletedTypes[s.Type()] {
			was = nil // its row has gone with the type
		}
		switch {
		case maps.EqualFunc(was, is, slices.Equal):
		case len(is) > 0:
			kept = append(kept, "("+keyOf(s)+", "+w.encode(is)+")")
		default:
			gone = append(gone, "("+keyOf(s)+")")
		}
	}
	w.queueRows("DELETE FROM %s WHERE (type, id) IN (VALUES %s)", "channels", gone)
	w.queueRows("INSERT INTO %s VALUES %s ON CONFLICT (type, id) DO UPDATE SET modifiers = excluded.modifiers", "channels", kept)
}

func (w *writer) putTeamRoles(teams []string) {
	var kept, gone []string
	for _, team := range teams {
		was, is := w.old.TeamRoles(team), w.next.TeamRoles(team)
		w.moreSettings += rowsFor(is) - rowsFor(was)
		switch key := literal(teamRolesOp) + ", " + literal(team); {
		case maps.Equal(was, is):
		case len(is) > 0:
			kept = append(kept, "("+key+", "+w.encode(is)+")")
		default:
			gone = append(gone, "("+key+")")
		}
	}
	w.queueRows("DELETE FROM %s WHERE (op, name) IN (VALUES %s)", "settings", gone)
	w.queueRows("INSERT INTO %s (op, name, change) VALUES %s ON CONFLICT (op, name) DO UPDATE SET change = excluded.change", "settings", kept)
}

func (w *writer) queueRows(format, table string, rows []string) {
	if len(rows) > 0 {
		w.queue(format, w.table(table), strings.Join(rows, ", "))
	}
}

// rowsFor returns 1, unless there is nothing to keep.
func rowsFor[V any](m map[role.Name]V) int { return min(len(m), 1) }
