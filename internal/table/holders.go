package table

import "github.com/chatperm/chatperm/permission"

// Holders has, for each [permission.Form] of one action, the roles that hold it.
type Holders [forms]Roles

// Reach returns the roles that may act on anyone's resource, and those that
// may act on their own.
func (h *Holders) Reach(inTeam bool) (anyone, owners Roles) {
	anyone, owners = h[permission.AnyTeam], h[permission.OwnerAnyTeam]
	if inTeam {
		anyone |= h[permission.Plain]
		owners |= h[permission.Owner]
	}
	return anyone, owners
}

// Allow reports whether one of the roles holds a form whose conditions are met.
func (h *Holders) Allow(roles Roles, inTeam, owns bool) bool {
	anyone, owners := h.Reach(inTeam)
	if owns {
		anyone |= owners
	}
	return anyone&roles != 0
}

// TeamHolders is [Holders] for a team's own roles, which hold no any-team form.
type TeamHolders [forms]TeamRoles

func (h *TeamHolders) allow(roles *TeamRoles, owns bool) bool {
	return h[permission.Plain].Meets(roles) || owns && h[permission.Owner].Meets(roles)
}

// A formSet has a bit for each [permission.Form].
type formSet uint8

// capped returns the forms that no team can give, if h are the operator's grants.
// The role admin is the ceiling: it must hold that form, or a wider one.
func (h *Holders) capped() formSet {
	set := formSet(1<<permission.AnyTeam | 1<<permission.OwnerAnyTeam)
	anyone, owners := h.Reach(true)
	if anyone&Admin == 0 {
		set |= 1 << permission.Plain
	}
	if (anyone|owners)&Admin == 0 {
		set |= 1 << permission.Owner
	}
	return set
}

// IsCapped reports whether a permission is above the ceiling here, so that a team's
// modifier which adds it counts as not written.
func (s *Scope) IsCapped(a Action, f permission.Form) bool {
	return s.Rows[a.Index()].Holders.capped()&(1<<f) != 0
}
