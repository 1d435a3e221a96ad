package audit

import (
	"cmp"
	"iter"
	"slices"
	"sync"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
)

// Diff returns all that differs between the decisions of two policies. It is
// empty only if they decide every request alike, with any facts and on any
// target. Their tests and revisions, and rules that have no effect, make no difference.
//
// What is so everywhere comes first, then the app and the types, and then the
// channels. If one policy was derived from the other, Diff costs what changed.
func Diff(before, after *chatperm.Policy) []Difference {
	return slices.AppendSeq([]Difference{}, DiffSeq(before, after))
}

// DiffSeq is [Diff] for a result that may be too long to hold.
func DiffSeq(before, after *chatperm.Policy) iter.Seq[Difference] {
	return func(yield func(Difference) bool) {
		newDiffer(audit(before), audit(after)).lines(func(l line) bool { return yield(l.Difference) })
	}
}

func (df *differ) lines(yield func(line) bool) {
	everywhere := slices.Concat(df.losses.compareServer(), df.gains.compareServer(), df.losses.compareFacts(), df.gains.compareFacts())
	if !df.changes.SameRanks() {
		everywhere = append(everywhere, slices.SortedStableFunc(slices.Values(append(df.losses.compareRanks(), df.gains.compareRanks()...)), byRole)...)
	}
	for _, d := range everywhere {
		if !yield(line{Difference: d}) {
			return
		}
	}
	var types []*typeDiffer
	for _, s := range df.changes.Scopes() {
		td := df.compareType(s)
		for _, l := range td.differences() {
			if !yield(l) {
				return
			}
		}
		types = append(types, td)
	}
	for _, td := range types {
		if !td.yieldChannels(yield) {
			return
		}
	}
}

type differ struct {
	before, after audited
	changes       *table.Comparison
	losses, gains side
}

// A side looks for what one policy allows and the other denies.
type side struct {
	*search
	gains        bool
	unrestricted func() audited // the denying policy
	grants       func() grantList
}

func newDiffer(before, after audited) *differ {
	newSide := func(allowing, denying audited, gains bool) side {
		return side{newSearch(allowing, denying), gains, sync.OnceValue(denying.unrestricted), sync.OnceValue(func() grantList { return listGrants(allowing) })}
	}
	return &differ{before, after, table.Compare(before.tables, after.tables), newSide(before, after, false), newSide(after, before, true)}
}

func byRole(a, b Difference) int { return cmp.Compare(a.Role, b.Role) }

// compareServer has a line for each action that only the allowing policy defines.
func (s side) compareServer() (found []Difference) {
	for _, d := range s.allowing.Catalog().Actions() {
		r := chatperm.Request{Subject: chatperm.Server{}, Action: d.Name, Resource: chatperm.AppResource{}}
		if !s.denying.Allowed(r.Subject, r.Action, r.Resource) {
			found = append(found, Difference{Action: d.Name, Gains: s.gains, Reach: everything, Example: r})
		}
	}
	return found
}
