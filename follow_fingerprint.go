package chatperm

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/scope"
)

// A fingerprinter hashes policies. The hashes of channels and teams are added up, so
// that their order does not count and the next policy costs only what has changed.
type fingerprinter struct {
	mu   sync.Mutex
	last *Policy
	sum  [2]uint64
	text string
}

func (f *fingerprinter) of(p *Policy) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if p == f.last {
		return f.text
	}
	old := &f.last.orEmpty().tables
	was, is := channelHasher{tables: old}, channelHasher{tables: &p.tables}
	c := table.Compare(old, &p.tables)
	for _, s := range c.Scopes() {
		for m := range c.Channels(s) {
			f.replace(was.hash(s, m.ID, m.Old), is.hash(s, m.ID, m.New))
		}
	}
	for team := range c.Teams {
		f.replace(hashTeamRoles(team.Old), hashTeamRoles(team.New))
		for s := range c.TeamScopes(team) {
			f.replace(hashTeamScope(old, s), hashTeamScope(&p.tables, s))
		}
	}

	// Two policies may have defined the same actions in another order.
	var lines []string
	for _, change := range append(p.definitions(), Change{Op: OpSetTests, Tests: p.tests}) {
		data, _ := json.Marshal(change) // a policy holds only what can be written
		lines = append(lines, string(data))
	}
	slices.Sort(lines)
	sum := sha256.Sum256(fmt.Append(nil, f.sum, lines))
	f.last, f.text = p, hex.EncodeToString(sum[:16])
	return f.text
}

func (f *fingerprinter) replace(gone, come [2]uint64) {
	f.sum[0] += come[0] - gone[0]
	f.sum[1] += come[1] - gone[1]
}

func hashOf(name string, value []byte) [2]uint64 {
	sum := sha256.Sum256(append([]byte(name+"\n"), value...))
	return [2]uint64{binary.BigEndian.Uint64(sum[:]), binary.BigEndian.Uint64(sum[8:])}
}

func hashTeamRoles(team *table.Team) [2]uint64 {
	if team.NumRoles() == 0 {
		return [2]uint64{}
	}
	ranks, _ := json.Marshal(maps.Collect(team.Roles))
	return hashOf("\n"+team.Name(), ranks)
}

func hashTeamScope(t *table.Tables, s scope.Scope) [2]uint64 {
	if t.DeltaOf(s) == (table.Delta{}) {
		return [2]uint64{}
	}
	mods, _ := json.Marshal(t.ModifiersOf(s))
	return hashOf(s.String(), mods)
}

// A channelHasher remembers the text of modifiers, which most channels share.
type channelHasher struct {
	tables *table.Tables
	texts  map[table.Delta][]byte
}

func (h *channelHasher) hash(typ scope.Scope, id string, d table.Delta) [2]uint64 {
	if d == (table.Delta{}) {
		return [2]uint64{}
	}
	if h.texts == nil || len(h.texts) > 10_000 {
		h.texts = map[table.Delta][]byte{}
	}
	if h.texts[d] == nil {
		h.texts[d], _ = json.Marshal(h.tables.Modifiers(d))
	}
	return hashOf(typ.Type()+":"+id, h.texts[d])
}
