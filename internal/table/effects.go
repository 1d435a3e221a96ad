package table

import (
	"iter"
	"maps"
	"slices"
)

// ByEffect groups the IDs of [Scope.Modifying] by what their channels do to the
// actions. The groups are in a fixed order, and the IDs within one are not.
func (s *Scope) ByEffect(actions ActionSet) [][]string {
	return byEffect(s.Modifying(actions), actions, nil)
}

// ByEffect is [Scope.ByEffect] for the channels of a type that the team modifies. The
// channels of one group are also alike in the operator's modifiers.
func (team *Team) ByEffect(s *Scope, actions ActionSet) [][]string {
	return byEffect(team.Modifying(s.typ, actions), actions, s)
}

func byEffect(channels iter.Seq2[string, Delta], actions ActionSet, alsoIn *Scope) (groups [][]string) {
	var key []byte
	byKey := map[string]*[]string{}
	for id, d := range channels {
		key = alsoIn.Delta(id).AppendKey(d.AppendKey(key[:0], &actions), &actions)
		ids := byKey[string(key)]
		if ids == nil {
			ids = new([]string)
			byKey[string(key)] = ids
		}
		*ids = append(*ids, id)
	}
	for _, effect := range slices.Sorted(maps.Keys(byKey)) {
		groups = append(groups, *byKey[effect])
	}
	return groups
}
