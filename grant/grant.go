// Package grant says which roles hold which permissions, and how one channel
// departs from its type.
package grant

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// Grants lists the permissions of roles in one scope.
type Grants map[role.Name][]permission.ID

// Has reports whether r holds exactly id.
func (g Grants) Has(r role.Name, id permission.ID) bool { return slices.Contains(g[r], id) }

// Clone returns a copy that shares no memory with g.
func (g Grants) Clone() Grants { return clone(g) }

// A Modifier changes one permission of one role on one channel: "add-links"
// adds it, and "!add-links" revokes it.
type Modifier string

// Add returns the modifier that adds id.
func Add(id permission.ID) Modifier { return Modifier(id) }

// Revoke returns the modifier that takes id away.
func Revoke(id permission.ID) Modifier { return Modifier("!" + id) }

// Revokes reports whether m starts with "!".
func (m Modifier) Revokes() bool { return strings.HasPrefix(string(m), "!") }

// ID returns the permission that m adds or revokes.
func (m Modifier) ID() permission.ID { return permission.ID(strings.TrimPrefix(string(m), "!")) }

// Modifiers lists how roles on one channel differ from the channel's type.
type Modifiers map[role.Name][]Modifier

// Clone returns a copy that shares no memory with m.
func (m Modifiers) Clone() Modifiers { return clone(m) }

// Over returns what base becomes under m, with each changed list sorted.
//
// A modifier touches exactly its ID and exactly its role: "!add-links" leaves
// "add-links-owner", and leaves every other role. Where a list both adds and
// revokes an ID, the revoke wins.
func (m Modifiers) Over(base Grants) Grants {
	out := base.Clone()
	if out == nil {
		out = Grants{}
	}
	for r, list := range m {
		ids := out[r]
		for _, mod := range list {
			ids = append(ids, mod.ID())
		}
		ids = slices.DeleteFunc(ids, func(id permission.ID) bool { return slices.Contains(list, Revoke(id)) })
		slices.Sort(ids)
		out[r] = slices.Compact(ids)
	}
	return out
}

// clone never leaves a list nil, so that an empty one is [] in JSON.
func clone[M ~map[role.Name][]T, T any](m M) M {
	if m == nil {
		return nil
	}
	out := make(M, len(m))
	for r, list := range m {
		out[r] = append([]T{}, list...)
	}
	return out
}
