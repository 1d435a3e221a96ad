package audit

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Diff returns all that differs between the decisions of two policies. It is empty
// only if they decide every request alike: with any roles and facts, in any team and
// on any target. Their tests and revisions, and rules that have no effect, make no difference.
// Nor does a role without grants or rank, although the server can give a role only once it
// exists, and a target is invalid if its role differs from a known one only by case.
//
// What is so everywhere comes first, then the app and the types, then the channels, and
// then each team. If one policy was derived from the other, Diff costs what changed,
// and the channels and teams that modify the same actions.
func Diff(before, after *chatperm.Policy) []Difference {
	return slices.AppendSeq([]Difference{}, DiffSeq(before, after))
}

// DiffSeq is [Diff] for a result that may be too long to hold.
func DiffSeq(before, after *chatperm.Policy) iter.Seq[Difference] {
	return func(yield func(Difference) bool) {
		newDiffer(before, after).lines(func(l line) bool { return yield(l.Difference) })
	}
}

type differ struct {
	before, after audited
	changes       *table.Comparison
	losses, gains side
	teams         map[string]bool // those in which anything may differ
}

// A side looks for what one policy allows and the other denies.
type side struct {
	*search
	gains  bool
	places map[permission.Action]grantPlaces
}

func newDiffer(before, after *chatperm.Policy) *differ {
	df := &differ{before: audit(before), after: audit(after), teams: map[string]bool{}}
	df.changes = table.Compare(df.before.tables, df.after.tables)
	df.losses = side{newSearch(df.before, df.after), false, map[permission.Action]grantPlaces{}}
	df.gains = side{newSearch(df.after, df.before), true, map[permission.Action]grantPlaces{}}
	return df
}

func (df *differ) sideOf(gains bool) side {
	if gains {
		return df.gains
	}
	return df.losses
}

func (df *differ) lines(yield func(line) bool) {
	yieldAll := func(found []Difference) bool {
		return !slices.ContainsFunc(found, func(d Difference) bool { return !yield(line{Difference: d}) })
	}
	if !yieldAll(slices.Concat(df.losses.compareServer(), df.gains.compareServer(), df.losses.compareFacts(), df.gains.compareFacts(), df.compareRanks(""))) {
		return
	}
	types := df.compareTypes()
	for _, td := range types {
		if !td.yieldAt(td.scope, td.actions, yield) {
			return
		}
	}
	for _, td := range types {
		if !td.yieldChannels(yield) {
			return
		}
	}
	for _, team := range slices.Sorted(maps.Keys(df.teams)) {
		if !yieldAll(df.compareRanks(team)) || slices.ContainsFunc(types, func(td *typeDiffer) bool { return !td.yieldTeam(team, yield) }) {
			return
		}
	}
}

// compareTypes finds the teams, channels and actions that may differ.
func (df *differ) compareTypes() (types []*typeDiffer) {
	changed := map[scope.Scope][]scope.Scope{} // the teams' scopes, by the app or type
	for pair := range df.changes.Teams {
		df.teams[pair.Name] = true
		for s := range df.changes.TeamScopes(pair) {
			changed[s.Base()] = append(changed[s.Base()], s)
		}
	}
	if !df.changes.SameRanks() {
		for team := range df.after.tables.Teams {
			df.teams[team.Name()] = true
		}
	}
	for _, s := range df.changes.Scopes() {
		types = append(types, df.compareType(s, changed[s]))
	}
	return types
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

// compareFacts has a note for each fact that only the allowing policy defines.
func (s side) compareFacts() (found []Difference) {
	for _, fact := range s.allowing.tables.FactNames() {
		if _, known := s.denying.tables.Facts()[fact]; known {
			continue
		}
		given := []restriction.Fact{fact}
		example := chatperm.Request{Subject: chatperm.Given(chatperm.User{ID: subjectID}, fact), Action: permission.SearchUser, Resource: chatperm.AppResource{}}
		for q := range s.granted(probe{roles: []role.Name{role.User}}, s.everyAction(), condition{on: s.inputsOf(given, nil)}, func(string, role.Name) bool { return true }) {
			if reach := q.reach(s.allowing); reach&Others != 0 {
				example = q.request(Others)
				break
			}
		}
		namesIt := func(r restriction.Rule) bool { return slices.Contains(slices.Concat(r.When, r.Unless), fact) }
		found = append(found, Difference{Note: true, Fact: fact, Action: example.Action, Gains: s.gains, Reach: everything, Example: example,
			Restrictions: filter(s.allowing.tables.RulesIn(allRestrictions), namesIt)})
	}
	return found
}
