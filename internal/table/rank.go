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
	rank := st.Tables.Highest(st.Roles)
	if st.Owned&KindsOf(ownership.Channel) != 0 {
		return max(rank, builtin.CreatorRank)
	}
	return rank
}

// Highest returns the highest rank of the roles, and 0 for none.
func (t *Tables) Highest(roles Roles) int {
	var rank uint8
	for bit := range roles.bits {
		rank = max(rank, t.ranks[bit])
	}
	return int(rank)
}

// AgainstGiving returns what keeps a user of that rank from giving a role, or 0.
// Nobody has said what a custom role of rank 0 is worth, so only the server gives it.
func (t *Tables) AgainstGiving(rank int, name role.Name) Obstacles {
	switch worth := t.Highest(t.Role(name)); {
	case worth == 0 && !name.Builtin():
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
