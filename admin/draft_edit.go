package admin

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An edit is one thing that a person did on the page: a change, or an op that stands for several.
type edit struct {
	chatperm.Change
	Preset string    `json:"preset"`
	Level  level     `json:"level"`
	From   role.Name `json:"from"`
	// Was is the saved value of the edited thing, as the page had it from [thing.valueIn].
	Was *string `json:"was"`
}

// The ops that stand for several changes, with the fields that each uses.
const (
	opPreset     chatperm.Op = "preset"      // Scope, Preset
	opSetLevel   chatperm.Op = "set_level"   // Scope, Role, Level, and the action as Name
	opNewRole    chatperm.Op = "new_role"    // Team, Role, Rank, and From if it is a copy
	opRemoveRole chatperm.Op = "remove_role" // Team, Role
	opUndo       chatperm.Op = "undo"        // Revision
)

// isWide reports whether an edit searches the whole policy or the history, or adds a whole type to the review.
func (e edit) isWide() bool {
	deletions := []chatperm.Op{opRemoveRole, chatperm.OpDeleteRole, chatperm.OpDeleteAction, chatperm.OpDeleteChannelType}
	return e.From != "" || e.Op == opUndo || e.Op == chatperm.OpCreateChannelType || slices.Contains(deletions, e.Op)
}

// changesOf returns the changes that an edit stands for, after the edits before it.
func (d *draft) changesOf(e edit) ([]chatperm.Change, error) {
	switch e.Op {
	case opPreset:
		return presetChanges(e.Scope, e.Preset)
	case opSetLevel:
		rules, err := rulesIn(d.edited, e.Scope)
		if err != nil {
			return nil, err
		}
		return rules.changesTo(e.Role, permission.Action(e.Name), e.Level)
	case opNewRole:
		return newRoleChanges(d.edited, e)
	case opRemoveRole:
		return removeRoleChanges(d.edited, e.Team, e.Role), nil
	case opUndo:
		return d.h.undoChanges(d.r, e.Revision)
	case chatperm.OpDefineFact:
		// A fact that comes with a ready-made restriction comes with its description.
		if _, defined := d.edited.Facts()[restriction.Fact(e.Name)]; !defined && e.Description == "" {
			e.Description = builtin.Facts()[restriction.Fact(e.Name)]
		}
	}
	return []chatperm.Change{e.Change}, nil
}

func presetChanges(s scope.Scope, preset string) ([]chatperm.Change, error) {
	grants := map[string]grant.Grants{"broadcast": builtin.Broadcast(), "reply-only": builtin.ReplyOnly(), "members-only": builtin.MembersOnly()}[preset]
	if slices.Contains(builtin.ChannelTypes(), preset) {
		grants = builtin.Grants(scope.ChannelType(preset))
	}
	if grants == nil {
		return nil, fmt.Errorf("unknown preset %.80q", preset)
	}
	return []chatperm.Change{chatperm.ResetGrants(s), chatperm.SetGrants(s, grants)}, nil
}
