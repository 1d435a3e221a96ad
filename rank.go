package chatperm

import (
	"fmt"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/role"
)

// Rank returns a role's rank, which is 0 if it is unknown. For a team's own roles,
// see [Policy.TeamRoles].
func (p *Policy) Rank(r role.Name) int {
	t := &p.orEmpty().tables
	return t.Highest(t.Role(r))
}

func (b *batch) setRank(name role.Name, rank int) {
	unknown := b.refuse(checkRole(&b.Tables, name))
	if !b.refuse(checkRank(name, rank)) && !unknown {
		b.SetRank(name, rank)
	}
}

func checkRank(name role.Name, rank int) *Problem {
	if rank < 0 || rank > table.MaxRank {
		return problemf(CodeInvalid, fmt.Sprint(rank), "role %.80q cannot have the rank %d: use 0 to %d", name, rank, table.MaxRank)
	}
	return nil
}
