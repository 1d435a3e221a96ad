package builtin

import (
	"maps"
	"slices"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// A set is a group of permissions that roles are composed from. Its methods
// return new sets.
type set map[held]struct{}

type held struct {
	action permission.Action
	form   permission.Form
}

func can(actions ...permission.Action) set {
	s := set{}
	for _, a := range actions {
		s[held{a, permission.Plain}] = struct{}{}
	}
	return s
}

func all(sets ...set) set {
	union := set{}
	for _, s := range sets {
		maps.Copy(union, s)
	}
	return union
}

func (s set) ifOwner() set   { return s.in(permission.Owner) }
func (s set) inAnyTeam() set { return s.in(permission.AnyTeam) }

func (s set) in(f permission.Form) set {
	out := set{}
	for h := range s {
		out[held{h.action, h.form | f}] = struct{}{}
	}
	return out
}

// except drops every form of the actions.
func (s set) except(actions ...permission.Action) set {
	out := maps.Clone(s)
	maps.DeleteFunc(out, func(h held, _ struct{}) bool { return slices.Contains(actions, h.action) })
	return out
}

type roles map[role.Name]set

// withGlobals adds the global roles, which in every channel type are their
// local counterparts freed from teams.
func (r roles) withGlobals() roles {
	r[role.GlobalReadOnly] = all(reading, can(permission.QueryVotes, permission.ReadMessageFlags)).inAnyTeam()
	r[role.GlobalModerator] = r[role.Moderator].inAnyTeam()
	r[role.GlobalAdmin] = r[role.Admin].inAnyTeam()
	return r
}

func (r roles) grants() grant.Grants {
	g := grant.Grants{}
	for _, name := range Roles() {
		ids := []permission.ID{}
		for h := range r[name] {
			ids = append(ids, h.action.ID(h.form))
		}
		slices.Sort(ids)
		g[name] = ids
	}
	return g
}
