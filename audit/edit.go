package audit

import (
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
)

// An Edit is a [chatperm.Edit] in words: one thing that is written differently in two policies.
type Edit struct {
	_ struct{}

	What string `json:"what"` // such as "the rank of vip", or "the grants of user in messaging"
	// Old and New are the two values. If What is a list, they hold only the items that
	// differ: Old is empty for an addition, and New is empty for a removal.
	Old string `json:"old"`
	New string `json:"new"`
}

// String returns the edit as one line.
func (e Edit) String() string {
	switch {
	case e.Old == "":
		return fmt.Sprintf("added to %s: %s", e.What, e.New)
	case e.New == "":
		return fmt.Sprintf("removed from %s: %s", e.What, e.Old)
	}
	return fmt.Sprintf("changed %s: was %s; now %s", e.What, e.Old, e.New)
}

// Edits puts into words the edits that [chatperm.Policy.EditsTo] or a history lists.
// The same edit in several scopes or teams is described once.
func Edits(list []chatperm.Edit) []Edit { return describeEdits(slices.Values(list)) }

func describeEdits(list iter.Seq[chatperm.Edit]) []Edit {
	var tally tally[Edit]
	for e := range list {
		what, where := describeSubject(e)
		tally.add(Edit{What: what, Old: describeValue(e.Old), New: describeValue(e.New)}, where)
	}
	edits := []Edit{}
	for _, e := range tally.keys {
		if places := tally.places[e].String(); places != "" {
			e.What += " in " + places
		}
		edits = append(edits, e)
	}
	return edits
}

// describeSubject says what an edit is about, and where that is if it has a place.
func describeSubject(e chatperm.Edit) (what, where string) {
	c, isRewritten := e.New, e.Old.Op == e.New.Op
	either := func(list, item string) string {
		if isRewritten {
			return item
		}
		return list
	}
	switch c.Op {
	case chatperm.OpGrant, chatperm.OpRevoke, chatperm.OpInherit:
		if holdsModifiers(c.Scope) {
			return "the modifiers of " + string(c.Role), c.Scope.String()
		}
		return "the grants of " + string(c.Role), c.Scope.String()
	case chatperm.OpCreateRole, chatperm.OpDeleteRole:
		return "the roles", ""
	case chatperm.OpCreateChannelType, chatperm.OpDeleteChannelType:
		return "the channel types", ""
	case chatperm.OpDefineAction, chatperm.OpDeleteAction:
		return "the actions", ""
	case chatperm.OpDefineFact, chatperm.OpDeleteFact:
		return either("the facts", "the description of a fact"), ""
	case chatperm.OpSetRestriction:
		return either("the restrictions", "the restriction "+c.Restriction.Name), ""
	case chatperm.OpDeleteRestriction:
		return "the restrictions", ""
	case chatperm.OpSetRank:
		return "the rank of " + string(c.Role), ""
	case chatperm.OpSetTeamRole:
		return either("the roles", "a role"), "the team " + c.Team
	case chatperm.OpDeleteTeamRole:
		return "the roles", "the team " + c.Team
	}
	return "the tests", ""
}

// describeValue returns the value that a change sets, which is empty for a deletion.
func describeValue(c chatperm.Change) string {
	switch c.Op {
	case chatperm.OpGrant:
		return text.List(c.IDs)
	case chatperm.OpRevoke:
		if holdsModifiers(c.Scope) {
			return text.List(revokesOf(c.IDs))
		}
	case chatperm.OpCreateRole:
		return string(c.Role)
	case chatperm.OpCreateChannelType:
		return c.Scope.String()
	case chatperm.OpDefineAction:
		d := c.Action
		return fmt.Sprintf("%s (level: %s, owner: %s, writes: %t)%s", d.Name, d.Level, d.OwnerOf, d.Writes, quoted(d.Description))
	case chatperm.OpDefineFact:
		return c.Name + quoted(c.Description)
	case chatperm.OpSetRestriction:
		return c.Restriction.String() + quoted(c.Restriction.Message)
	case chatperm.OpSetRank:
		return strconv.Itoa(c.Rank)
	case chatperm.OpSetTeamRole:
		return fmt.Sprintf("%s (rank %d)", c.Role, c.Rank)
	case chatperm.OpSetTests:
		return fmt.Sprintf("a list of %d", len(c.Tests))
	}
	return ""
}

func quoted(words string) string {
	if words == "" {
		return ""
	}
	return fmt.Sprintf(" (%q)", words)
}

func revokesOf(ids []permission.ID) (revokes []grant.Modifier) {
	for _, id := range ids {
		revokes = append(revokes, grant.Revoke(id))
	}
	return revokes
}
