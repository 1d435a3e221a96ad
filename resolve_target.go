package chatperm

import (
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// A target is what the rules read of a Target's Who.
//
// A subject's odd role adds nothing, which is safe. For a target it is not: with
// a rank that is too low, anyone could act on it. So odd roles are looked for.
type target struct {
	rank      int
	notInTeam bool // that the Target names

	// The host's mistakes.
	oddRole         role.Name // which is misspelt, or not of its level
	oddRoleLevel    role.Level
	memberElsewhere bool
}

func (t *target) obstacles() (o table.Obstacles) {
	if t.oddRole != "" || t.memberElsewhere {
		o |= table.BadTarget
	}
	if t.notInTeam {
		o |= table.NotInTeam
	}
	return o
}

func (on *flatResource) resolveTarget(layers *table.Layers) (found target) {
	t := layers.Tables
	who := flattenSubject(on.target)
	found = found.seenAt(&who, layers, on)
	switch {
	case on.kind.InChannel():
		found.memberElsewhere = who.claimsMembership() && !who.belongsTo(&on.channel)
	case on.team != "":
		found.notInTeam = !slices.Contains(who.User.Teams, on.team)
	case len(who.User.TeamRoles) > 0 || who.wrapped != nil:
		// What is done to a user across the app is done to it in each of its teams.
		for _, team := range who.User.Teams {
			inTeam := flatResource{kind: ownership.User, owner: on.owner, team: team}
			layers := inTeam.layers(t)
			found = found.seenAt(&who, &layers, &inTeam)
		}
	}
	return found
}

// seenAt adds the rank that the user has toward a resource, and checks the roles that give it.
func (t target) seenAt(who *flatSubject, layers *table.Layers, on *flatResource) target {
	st := table.Standing{Layers: layers}
	team, allKnown := on.stand(&st, &who.User, &who.Member, who.wrapped)
	// Some roles do not count here, and must not be odd either.
	allCount := len(who.User.TeamRoles) == 0 && (who.Role == "" || on.kind.InChannel())
	if allKnown && allCount {
		t.rank = max(t.rank, st.Rank())
		return t
	}
	t = t.checking(layers.Tables, who.Role, role.ChannelLevel)
	t = t.checking(layers.Tables, who.User.Role, role.UserLevel)
	t = t.checking(layers.Tables, who.User.roleIn(team), role.UserLevel)
	for w := wrapperOf(who.wrapped); w.exists(); w = wrapperOf(w.inner) {
		for i := 0; w.roles.countIn(team) && i < len(w.roles.names); i++ {
			name := w.roles.names[i]
			t = t.checking(layers.Tables, name, role.UserLevel)
			// A team's admins name its roles. If a misspelt one made a target invalid,
			// they could put a user beyond the reach of the operator's staff.
			if w.roles.inOneTeam && !st.Has(name) {
				st.AddTeamRole(layers.Team.RoleLike(name))
			}
		}
	}
	t.rank = max(t.rank, st.Rank())
	return t
}

// checking lets a role pass that is simply unknown, so that a user whose role was
// deleted can still be banned.
func (t target) checking(tables *table.Tables, name role.Name, level role.Level) target {
	switch {
	case name == "":
	case t.oddRole != "" && name >= t.oddRole: // the first by name is reported, however the wrappers nest
	case level == role.UserLevel && tables.UserRole(name) != 0:
	case level == role.ChannelLevel && tables.ChannelRole(name) != 0:
	case !name.IsOfTeam() && tables.HasRoleLike(name):
		t.oddRole, t.oddRoleLevel = name, level
	}
	return t
}
