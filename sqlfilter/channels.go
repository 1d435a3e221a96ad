package sqlfilter

import (
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
)

// remembered is the operator's modified channels, put into classes by what their
// modifiers do to one action. It is the same for every user, and is never changed.
type remembered struct {
	action  table.Action
	dialect Dialect
	byType  map[string][]class
}

// maxRemembered bounds how many of those a policy keeps. Most hosts list by one action.
const maxRemembered = 4

// modifiedChannels returns the classes of each channel type. Finding and quoting the
// IDs takes longer than the query itself, so the policy keeps the latest results.
func modifiedChannels(p *chatperm.Policy, action table.Action, d Dialect) map[string][]class {
	t, memo := table.Of(p), table.Memo(p)
	known, _ := memo.Load().([]remembered)
	for _, c := range known {
		if c.action == action && c.dialect == d {
			return c.byType
		}
	}
	byType := channelClasses(t, d, func(s *table.Scope) [][]string { return s.ByEffect(table.Consulted(action)) })
	if len(byType) > 0 { // If two calls race, one result is lost, and is worked out again.
		kept := known[:min(len(known), maxRemembered-1)]
		memo.Store(slices.Concat([]remembered{{action, d, byType}}, kept))
	}
	return byType
}

// channelClasses makes a class of each group of IDs, for each channel type.
func channelClasses(t *table.Tables, d Dialect, groups func(*table.Scope) [][]string) map[string][]class {
	byType := map[string][]class{}
	for _, typ := range t.TypeNames() {
		for _, ids := range groups(t.Type(typ)) {
			byType[typ] = append(byType[typ], newClass(d, ids...))
		}
	}
	return byType
}
