package admin

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Two people may edit the same thing. The page sends each edit with the saved value
// that it was showing, so an edit that would overwrite an unseen value can be told.

// A thing is what an edit replaces as a whole. Only the fields that name it are set.
type thing struct {
	restriction string
	fact        restriction.Fact
	scope       scope.Scope       // all of it, unless action is set
	action      permission.Action // the cell of this action and role
	role        role.Name         // without a scope, its rank
	team        string            // of a team role
}

func thingOf(c chatperm.Change) thing {
	switch c.Op {
	case chatperm.OpSetRestriction:
		if c.Restriction != nil {
			return thing{restriction: c.Restriction.Name}
		}
	case chatperm.OpDeleteRestriction:
		return thing{restriction: c.Name}
	case chatperm.OpDefineFact, chatperm.OpDeleteFact:
		return thing{fact: restriction.Fact(c.Name)}
	case chatperm.OpSetRank, chatperm.OpSetTeamRole:
		return thing{role: c.Role, team: c.Team}
	case opSetLevel:
		return thing{scope: c.Scope, role: c.Role, action: permission.Action(c.Name)}
	}
	return thing{scope: c.Scope}
}

// valueIn returns a text that changes whenever the thing does. It is "" if p lacks the thing.
func (t thing) valueIn(p *chatperm.Policy) string {
	switch {
	case t.restriction != "":
		for _, rule := range p.Restrictions() {
			if rule.Name == t.restriction {
				return asJSON(rule)
			}
		}
	case t.fact != "":
		if description, defined := p.Facts()[t.fact]; defined {
			return strconv.Quote(description)
		}
	case t.action != "":
		rules, _ := rulesIn(p, t.scope)
		return rules.text(t.role, t.action)
	case t.role != "":
		if rank, exists := rankOf(p, t.team, t.role); exists {
			return strconv.Itoa(rank)
		}
	default:
		if rules, err := rulesIn(p, t.scope); err == nil {
			return fmt.Sprint(digestOf(fmt.Sprintf("%q", rules.written)))
		}
	}
	return ""
}

// isChangedBy reports whether an edit of the history changed the thing.
func (t thing) isChangedBy(e chatperm.Edit, c permission.Catalog) bool {
	if t.action == "" {
		return thingOf(e.New) == t
	}
	return e.New.Scope == t.scope && e.New.Role == t.role && slices.ContainsFunc(e.New.IDs, func(id permission.ID) bool {
		p, _ := c.Permission(id)
		return p.Action == t.action
	})
}

// A conflict says that an edit would overwrite someone else's.
type conflict struct {
	Now     string      `json:"now"`     // the edit's Was, once its author agrees to overwrite
	Entries []pageEntry `json:"entries"` // the others' edits, as far as the history tells
}

// conflictOf returns nil unless the step would overwrite a value that its author did not see.
func (d *draft) conflictOf(s draftStep) *conflict {
	if s.Was == nil || s.differences.Total == 0 {
		return nil
	}
	if now := thingOf(s.Change).valueIn(d.saved); now != *s.Was {
		return &conflict{Now: now, Entries: []pageEntry{}}
	}
	return nil
}

// recentHistory returns the entries after a revision, the newest first. They only
// put a name to a conflict, so it gives up on a long history or a store without one.
func (d *draft) recentHistory(since uint64) []chatperm.HistoryEntry {
	const mostEntries = 5000
	now := d.saved.Revision()
	entries, _, _ := d.h.readPage(d.r, chatperm.HistoryQuery{Before: now + 1, Limit: int(min(now-min(since, now), mostEntries))})
	return slices.DeleteFunc(entries, func(e chatperm.HistoryEntry) bool { return e.Revision <= since })
}

// entriesChanging returns the latest entries that changed a thing, each with only those edits.
func entriesChanging(t thing, history []chatperm.HistoryEntry, c permission.Catalog) []pageEntry {
	const shown = 3
	found := []pageEntry{}
	for _, entry := range history {
		var edits []chatperm.Edit
		for _, e := range entry.Edits {
			if t.isChangedBy(e, c) {
				edits = append(edits, e)
			}
		}
		if entry.Edits = edits; len(edits) > 0 {
			if found = append(found, pageEntryOf(entry)); len(found) == shown {
				break
			}
		}
	}
	return found
}
