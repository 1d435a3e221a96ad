package sqlfilter

import (
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
)

// A channelClasses is the operator's modified channels, put into classes by what their
// modifiers do to one action. It is the same for every user, and is never changed.
type channelClasses struct {
	action  table.Action
	dialect Dialect
	byType  map[string][]class
}

// maxRemembered bounds the channelClasses that a policy keeps. Most hosts list by one action.
const maxRemembered = 4

// modifiedChannels returns the classes of each channel type. Finding and quoting the
// IDs takes longer than the query itself, so the policy keeps the latest results.
func modifiedChannels(p *chatperm.Policy, action table.Action, d Dialect) map[string][]class {
	t, memo := table.Of(p), table.Memo(p)
	remembered, _ := memo.Load().([]channelClasses)
	for _, c := range remembered {
		if c.action == action && c.dialect == d {
			return c.byType
		}
	}
	byType := map[string][]class{}
	for _, typ := range t.TypeNames() {
		for _, ids := range t.Type(typ).ByEffect(table.Consulted(action)) {
			byType[typ] = append(byType[typ], newClass(d, ids...))
		}
	}
	if len(byType) > 0 { // If two calls race, one result is lost, and is worked out again.
		kept := remembered[:min(len(remembered), maxRemembered-1)]
		memo.Store(slices.Concat([]channelClasses{{action, d, byType}}, kept))
	}
	return byType
}
