package table

import (
	"slices"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/role"
)

// MaxRank is the highest rank.
const MaxRank = 100

// Outranks reports whether a user of one rank may act on a user or role of the other.
func Outranks(rank, other int) bool { return rank > other }

// Rank returns the user's rank toward the resource.
func (st *Standing) Rank() int {
	rank := st.Tables.RankWith(st.Roles, st.Owned)
	for number := 0; !st.TeamRoles.isEmpty() && number < len(st.Team.roles); number++ {
		if st.TeamRoles.has(uint8(number)) {
			rank = max(rank, st.Tables.CapRank(int(st.Team.roles[number].rank)))
		}
	}
	return rank
}

// RankWith returns the rank of a user with the operator's roles alone, who may own the channel.
func (t *Tables) RankWith(roles Roles, owned Kinds) int {
	if owned&KindsOf(ownership.Channel) != 0 {
		return max(t.Highest(roles), builtin.CreatorRank)
	}
	return t.Highest(roles)
}

// Highest returns the highest rank of the roles, and 0 for none.
func (t *Tables) Highest(roles Roles) int {
	var rank uint8
	for bit := range roles.bits {
		rank = max(rank, t.ranks[bit])
	}
	return int(rank)
}

// CapRank returns what the rank of a team's own role counts as: less than admin's.
func (t *Tables) CapRank(written int) int { return max(0, min(written, t.Highest(Admin)-1)) }

// RankOf returns the rank that the operator's or the team's role counts as, and 0 if it is unknown.
func (l *Layers) RankOf(name role.Name) int {
	if written, ok := l.Team.Rank(name); ok {
		return l.Tables.CapRank(written)
	}
	return l.Tables.Highest(l.Tables.Role(name))
}

// AgainstGiving returns what keeps a user of that rank from giving a role, or 0. Nobody
// has said what the operator's custom role of rank 0 is worth, so only the server gives it.
func (l *Layers) AgainstGiving(rank int, name role.Name) Obstacles {
	switch worth := l.RankOf(name); {
	case worth == 0 && !name.Builtin() && !name.IsOfTeam():
		return ServerOnly
	case !Outranks(rank, worth):
		return Outranked
	}
	return 0
}

// SetRank sets a role's rank.
func (b *Builder) SetRank(name role.Name, rank int) {
	b.ranks[slices.Index(b.roleNames, name)] = uint8(rank)
}
