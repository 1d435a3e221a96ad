package table

import "github.com/chatperm/chatperm/permission"

// Layers are the grants and modifiers that decide for one resource.
type Layers struct {
	Tables    *Tables
	Scope     *Scope // the app or the channel's type; nil if that is unknown
	ChannelID string // empty outside channels

	lookedUp  bool
	modifiers Delta
}

// LookedUp returns l with the channel's modifiers found already, for a caller with many questions.
func (l Layers) LookedUp() Layers {
	l.modifiers, l.lookedUp = l.Modifiers(), true
	return l
}

// Modifiers returns the channel's modifiers.
func (l *Layers) Modifiers() Delta {
	if l.lookedUp {
		return l.modifiers
	}
	return l.Scope.Delta(l.ChannelID)
}

// Holders returns the roles that hold each permission of a, under all the layers.
func (l *Layers) Holders(a Action) Holders {
	holders := l.Scope.Rows[a.Index()].Holders
	l.Modifiers().Apply(&holders, a)
	return holders
}

// IsGranted reports whether one of the user's roles holds a permission for a whose conditions are met.
func (st *Standing) IsGranted(a Action) bool {
	row := &st.Scope.Rows[a.Index()]
	granted := row.Holders.Allow(st.Roles, st.InTeam, st.Owns(a))
	if row.MayChange(granted)&st.Roles == 0 {
		return granted
	}
	modifiers := st.modifiers
	if !st.lookedUp {
		modifiers = st.Scope.DeltaAgainst(st.ChannelID, a, granted)
	}
	if modifiers == (Delta{}) {
		return granted
	}
	holders := row.Holders
	modifiers.Apply(&holders, a)
	return holders.Allow(st.Roles, st.InTeam, st.Owns(a))
}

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
