package table

import (
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// FormsHeld lists the forms of a that the operator's or the team's role holds, under all the layers.
func (l *Layers) FormsHeld(name role.Name, a Action) (held []permission.Form) {
	holders, ofTeam := l.AllHolders(a)
	own := l.Team.Role(name)
	for f := range permission.Form(forms) {
		if holders[f]&l.Tables.Role(name) != 0 || ofTeam[f].Meets(&own) {
			held = append(held, f)
		}
	}
	return held
}

// RolesHolding lists the roles that hold any form of a, under all the layers. The team's own come last.
func (l *Layers) RolesHolding(a Action) (names []role.Name) {
	holders, ofTeam := l.AllHolders(a)
	anyone, owners := holders.Reach(true)
	for bit := range (anyone | owners).bits {
		names = append(names, l.Tables.roleNames[bit])
	}
	for number := 0; ofTeam != (TeamHolders{}) && number < len(l.Team.roles); number++ {
		if ofTeam[permission.Plain].has(uint8(number)) || ofTeam[permission.Owner].has(uint8(number)) {
			names = append(names, l.Team.roles[number].name.Value())
		}
	}
	return names
}

// RolesModified lists, with repeats, the roles for which any layer modifies a.
func (l *Layers) RolesModified(a Action) (names []role.Name) {
	found := l.lookUp()
	for _, d := range [...]edits{found.teamScope, found.teamChannel, found.channel} {
		for e := range d.on(a) {
			names = append(names, l.Tables.roleName(l.Team, e))
		}
	}
	return names
}

// AppendKey appends bytes that are equal for two Layers only if each of their layers
// has the same modifiers for a. The two may be of different teams or policies.
func (l *Layers) AppendKey(key []byte, a Action) []byte {
	found := l.lookUp()
	for _, d := range [...]edits{found.teamScope, found.teamChannel, found.channel} {
		for e := range d.on(a) {
			key = append(append(key, l.Tables.roleName(l.Team, e)...), 0, uint8(e>>16))
		}
		key = append(key, 0xff)
	}
	return key
}

// MayModifyIn is false if the team has no modifier for a in the app, or in a type and its channels.
func (team *Team) MayModifyIn(s scope.Scope, a Action) bool {
	in := team.scope(s.Type())
	return in != nil && (in.inScope.has(a) || in.inItsChannels.has(a))
}

// WithoutChannels returns a policy like p, less its tests and the operator's modifiers for channels.
func WithoutChannels[P Policy](p P) P {
	t := Of(p)
	if t.app == nil {
		return p
	}
	b := Edit(t)
	for _, s := range b.Scopes() {
		// The rows still name the roles that channels modified, which costs a check no more than a look-up.
		d := b.edit(s)
		d.channels = trie{seed: d.channels.seed}
	}
	return p.handle().root.PolicyOf(b.Tables).(P)
}
