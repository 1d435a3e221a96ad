package audit

import (
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// compareFacts has a line for each fact that only the allowing policy defines, unless
// that policy allows no request which gives it.
func (s side) compareFacts() (found []Difference) {
	for _, fact := range s.allowing.tables.FactNames() {
		if s.denying.hasFact(fact) {
			continue
		}
		if r, ok := s.grants().allowedGiven(fact); ok {
			unrelated := func(r restriction.Rule) bool { return !slices.Contains(slices.Concat(r.When, r.Unless), fact) }
			found = append(found, Difference{Note: true, Fact: fact, Action: r.Action, Gains: s.gains, Reach: everything, Example: r,
				Restrictions: slices.DeleteFunc(s.allowing.Restrictions(), unrelated)})
		}
	}
	return found
}

func (l grantList) allowedGiven(fact restriction.Fact) (chatperm.Request, bool) {
	// The most ordinary subject makes the best example.
	for _, roles := range slices.Insert(subjects(l.allowing.tables.RoleNames()), 0, []role.Name{role.User}) {
		for q := range l.probes(roles, condition{on: l.inputsOf([]restriction.Fact{fact}, nil)}) {
			if reach := q.reach(l.allowing); reach != 0 {
				return q.request(reach.plainest()), true
			}
		}
	}
	return chatperm.Request{}, false
}
