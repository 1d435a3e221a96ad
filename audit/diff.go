package audit

import (
	"iter"
	"slices"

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
		df := newDiffer(audit(before), audit(after))
		for _, d := range slices.Concat(df.compareServer(), df.compareFacts(), df.compareRanks()) {
			if !yield(d) {
				return
			}
		}
		var types []*typeDiffer
		for _, s := range df.changes.Scopes() {
			td := df.compareType(s)
			for _, d := range td.differences() {
				if !yield(d) {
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
}

type differ struct {
	before, after audited
	changes       *table.Comparison
	gains, losses *witnesses
	grantsOnly    map[*chatperm.Policy]audited
}

func newDiffer(before, after audited) *differ {
	return &differ{before, after, table.Compare(before.tables, after.tables), newWitnesses(after, before), newWitnesses(before, after), map[*chatperm.Policy]audited{}}
}

func (df *differ) compareServer() (found []Difference) {
	for _, gains := range []bool{false, true} {
		w := df.side(gains)
		for _, d := range w.allowing.Catalog().Actions() {
			r := chatperm.Request{Subject: chatperm.Server{}, Action: d.Name, Resource: chatperm.AppResource{}}
			if !w.denying.Allowed(r.Subject, r.Action, r.Resource) {
				found = append(found, Difference{Action: d.Name, Gains: gains, Reach: everything, Example: r})
			}
		}
	}
	return found
}

func (df *differ) side(gains bool) *witnesses {
	if gains {
		return df.gains
	}
	return df.losses
}
