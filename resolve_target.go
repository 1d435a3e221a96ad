package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/role"
)

// resolveTarget returns the rank of a Target's Who, and what is wrong with it.
//
// A subject's odd role adds nothing, which is safe. For a target it is not: with
// a rank that is too low, anyone could act on it.
func (who *flatSubject) resolveTarget(layers *table.Layers, on *flatResource) (rank int, fault targetFault) {
	t, u := layers.Tables, &who.User
	st := table.Standing{Layers: layers}
	who.stand(&st, on)
	rank, fault = st.Rank(), checkTargetRole(t, u.Role, role.UserLevel)
	fault = fault.or(checkTargetRole(t, who.Role, role.ChannelLevel))

	if on.kind.InChannel() {
		if len(u.TeamRoles) > 0 {
			fault = fault.or(checkTargetRole(t, u.roleOn(&on.channel), role.UserLevel))
		}
		fault.memberElsewhere = who.claimsMembership() && !who.belongsTo(&on.channel)
		return rank, fault
	}
	// What is done to a user across the app is done to it in each of its teams.
	for _, team := range u.Teams {
		name := u.roleIn(team)
		rank = max(rank, t.Highest(t.UserRole(name)))
		fault = fault.or(checkTargetRole(t, name, role.UserLevel))
	}
	return rank, fault
}

// A targetFault is a mistake of the host's in a Target's Who. The zero value is none.
type targetFault struct {
	role            role.Name // which is misspelt, or not of its level
	level           role.Level
	memberElsewhere bool
}

func (f targetFault) or(other targetFault) targetFault {
	if f.role != "" {
		return f
	}
	return other
}

func (f targetFault) exists() bool { return f.role != "" || f.memberElsewhere }

// checkTargetRole lets a role pass that is simply unknown, so that a user whose
// role was deleted can still be banned.
func checkTargetRole(t *table.Tables, name role.Name, level role.Level) targetFault {
	switch {
	case name == "":
	case level == role.UserLevel && t.UserRole(name) != 0:
	case level == role.ChannelLevel && t.ChannelRole(name) != 0:
	case t.HasRoleLike(name):
		return targetFault{role: name, level: level}
	}
	return targetFault{}
}
