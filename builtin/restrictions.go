package builtin

import (
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// Restrictions lists the ready-made restrictions. No policy has one until the
// host defines its fact and sets it.
func Restrictions() []restriction.Rule {
	return []restriction.Rule{Timeout(), ReadOnly(), Block(), Invitation(), EditWindow(), VerifiedLinks()}
}

// Facts describes the facts that the ready-made restrictions read.
func Facts() map[restriction.Fact]string {
	return map[restriction.Fact]string{
		"timed_out": "A moderator's timeout has not yet run out.",
		"read_only": "The channel is read-only.",
		"blocked":   "This is a direct message, and one of the two users has blocked the other.",
		"invited":   "The member has not yet accepted its invitation to the channel.",
		"recent":    "The message is new enough to be edited.",
		"verified":  "The user has confirmed an address.",
	}
}

// Timeout stops every write, and joining calls, when the fact "timed_out" is
// given. The user can still read, report, mute and leave.
func Timeout() restriction.Rule {
	return restriction.Rule{
		Name: "timeout", When: []restriction.Fact{"timed_out"}, Message: "you are in a timeout",
		Writes: true, Actions: []permission.Action{permission.JoinCall}, Spare: selfDefence(),
	}
}

// ReadOnly stops every write when the fact "read_only" is given, except by
// moderators and admins. Other users can still read, join, listen to a call,
// report, mute and leave.
func ReadOnly() restriction.Rule {
	return restriction.Rule{
		Name: "read-only", When: []restriction.Fact{"read_only"}, Message: "this channel is read-only",
		Writes: true, Spare: append(selfDefence(), permission.AddOwnChannelMembership), Except: staff(),
	}
}

// Block stops every write, and joining calls, when the fact "blocked" is given.
// The user can still read, report, mute and leave, and is not told of the block.
func Block() restriction.Rule {
	return restriction.Rule{
		Name: "block", When: []restriction.Fact{"blocked"},
		Writes: true, Actions: []permission.Action{permission.JoinCall}, Spare: selfDefence(),
	}
}

// Invitation stops everything, reading too, when the fact "invited" is given. The
// user can still accept by joining, decline by leaving, report and mute.
func Invitation() restriction.Rule {
	return restriction.Rule{
		Name: "invitation", When: []restriction.Fact{"invited"}, Message: "accept the invitation first",
		All: true, Spare: append(selfDefence(), permission.AddOwnChannelMembership, permission.RemoveOwnChannelMembership),
	}
}

// EditWindow stops edits of a message unless the fact "recent" is given, except
// by moderators and admins.
func EditWindow() restriction.Rule {
	return restriction.Rule{
		Name: "edit-window", Unless: []restriction.Fact{"recent"}, Message: "this message is too old to edit",
		Actions: []permission.Action{permission.UpdateMessage}, Except: staff(),
	}
}

// VerifiedLinks stops links in messages unless the fact "verified" is given.
func VerifiedLinks() restriction.Rule {
	return restriction.Rule{
		Name: "verified-links", Unless: []restriction.Fact{"verified"}, Message: "only verified users can post links",
		Actions: []permission.Action{permission.AddLinks},
	}
}

// selfDefence lists the writes by which users protect themselves.
func selfDefence() []permission.Action {
	return []permission.Action{permission.FlagMessage, permission.FlagUser, permission.MuteChannel, permission.MuteUser}
}

func staff() []role.Name {
	return []role.Name{role.ChannelModerator, role.Moderator, role.Admin, role.GlobalModerator, role.GlobalAdmin}
}
