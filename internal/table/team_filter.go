package table

// A teamFilter sums up a team's modifiers in one cache line, as a Bloom filter. Among
// many teams, each further read of a team's rules waits for memory, and the filter
// shows that most checks need none.
type teamFilter [8]uint64

// maxFiltered is the number of modifiers past which a filter would rule out little.
const maxFiltered = 256

// spot returns a word of the filter, and two bits in it. They stand for a topic in a
// type's channel, or with an empty ID in the type itself. The hash needs no seed, since
// a team that makes its own names collide slows only its own checks.
func (f *teamFilter) spot(typ, id string, about topic) (word *uint64, bits uint64) {
	mixed := (uint64(about)<<16 | uint64(tagOfName(typ))<<8 | uint64(tagOfName(id))) * 0x9e3779b97f4a7c15
	return &f[mixed>>61], 1<<(mixed>>55%64) | 1<<(mixed>>49%64)
}

func (f *teamFilter) has(typ, id string, about topic) bool {
	word, bits := f.spot(typ, id, about)
	return *word&bits == bits
}

// refilter brings the filter up to date with the modifiers.
func (team *Team) refilter() {
	f := &team.filter
	if team.size > maxFiltered {
		for i := range f {
			f[i] = ^uint64(0)
		}
		return
	}
	*f = teamFilter{}
	for s, d := range team.Deltas {
		for e := range d.all {
			// A revoke from a team's role undoes only what the team itself has added.
			if !e.revokes() || !e.ofTeamRole() {
				word, bits := f.spot(s.Type(), s.ID(), topicOf(e.action(), e.revokes()))
				*word |= bits
			}
		}
	}
}

// TeamMayChange is false if a team's modifiers cannot change the answer that the operator's
// layers give about a on a channel. Only a revoke can undo a yes, and only an addition a no.
func (t *Tables) TeamMayChange(name string, s *Scope, id string, a Action, granted bool) bool {
	// If this is another team, then the one of that name has no rules, and either answer is safe.
	team, about := t.teams.candidate(name), topicOf(a.Index(), granted)
	return team != nil && (team.filter.has(s.typ, "", about) || team.filter.has(s.typ, id, about))
}
