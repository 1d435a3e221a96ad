package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// layers returns the grants and modifiers that decide for the resource.
func (on *flatResource) layers(t *table.Tables) table.Layers {
	if on.kind.InChannel() {
		return table.Layers{Tables: t, Scope: t.Type(on.channel.Type), ChannelID: on.channel.ID}
	}
	return table.Layers{Tables: t, Scope: t.App()}
}

// resolve is the one step that turns a subject and a resource into what the rules
// read. The layers are the resource's, and may serve many subjects.
func (who *flatSubject) resolve(layers *table.Layers, on *flatResource) (st table.Standing) {
	t, u := layers.Tables, &who.User
	st.Layers = layers
	if !who.isUser || on.kind == 0 {
		st.Obstacles = table.Malformed
		return st
	}
	who.stand(&st, on)
	st.Obstacles |= t.Raised | u.obstacles() | on.obstacles()
	if layers.Scope == nil {
		st.Obstacles |= table.UnknownType
	}
	for w, ok := wrapperOf(who.wrapped); ok; w, ok = wrapperOf(w.subject) {
		facts, known := t.Given(*w.facts)
		if st.Facts |= facts; !known {
			st.Obstacles |= table.UnknownFact
		}
	}
	if on.target != nil {
		target := flattenSubject(on.target)
		rank, fault := target.resolveTarget(layers, on)
		if st.OnTarget, st.TargetRank = true, rank; fault.exists() {
			st.Obstacles |= table.BadTarget
		}
	}
	return st
}

// stand finds the user's roles toward the resource, and what of it the user owns.
func (who *flatSubject) stand(st *table.Standing, on *flatResource) {
	u, c := &who.User, &on.channel
	name := u.roleOn(c)
	st.InTeam, st.Roles = on.isInTeamOf(u), st.Tables.UserRole(name)
	if who.belongsTo(c) {
		st.Roles |= st.Tables.ChannelRole(who.role())
	}
	if name == role.Anonymous || u.Role == role.Anonymous {
		st.Obstacles |= table.Anonymous
		return // and owns nothing
	}
	if ownership.Owns(u.ID, c.CreatedBy) {
		st.Owned |= table.KindsOf(ownership.Channel)
	}
	if ownership.Owns(u.ID, on.owner) {
		st.Owned |= table.KindsOf(on.kind)
	}
}

func (on *flatResource) isInTeamOf(u *User) bool {
	switch on.kind {
	case ownership.AppResource:
		return ownership.InTeam(u.Teams, on.team)
	case ownership.User:
		return on.owner != "" && (u.ID == on.owner || ownership.ShareTeam(u.Teams, on.teams))
	}
	return ownership.InTeam(u.Teams, on.channel.Team)
}

func (u *User) obstacles() table.Obstacles {
	o := table.ServerOnly
	if u.Role == role.Anonymous {
		o |= table.Anonymous
	} else if u.ID == "" {
		o |= table.NoUserID
	}
	if u.Banned {
		o |= table.Banned
	}
	return o
}

func (on *flatResource) obstacles() table.Obstacles {
	switch {
	case on.kind.InChannel():
		return on.channel.obstacles()
	case on.kind == ownership.User && on.owner == "":
		return table.ChannelOnly | table.NoUserID
	}
	return table.ChannelOnly
}

func (c *Channel) obstacles() table.Obstacles {
	o := table.AppOnly
	if c.ID == "" {
		o |= table.NoChannelID
	}
	if c.Distinct {
		o |= table.Distinct
	}
	if c.Disabled {
		o |= table.Disabled
	}
	if c.Frozen {
		o |= table.Frozen
	}
	return o
}
