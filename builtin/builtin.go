// Package builtin holds what every policy starts with: ten roles with their
// ranks, five channel types and their default grants. It also has presets for
// common kinds of channel, and ready-made restrictions.
//
// Stored policies list only how they differ from these defaults, so the
// defaults never change. Every function returns a fresh copy.
package builtin

import (
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// The built-in channel types.
const (
	Commerce   = "commerce"   // support chat, which guests may open
	Gaming     = "gaming"     // chat in channels that the server makes
	Livestream = "livestream" // open to everyone, members or not
	Messaging  = "messaging"  // private chat between members
	Team       = "team"       // workplace chat, with the grants of Messaging
)

// ChannelTypes lists the built-in channel types by name.
func ChannelTypes() []string { return []string{Commerce, Gaming, Livestream, Messaging, Team} }

// Roles lists the built-in roles, roughly from the least trusted to the most.
func Roles() []role.Name {
	return []role.Name{
		role.Anonymous, role.Guest, role.User, role.ChannelMember, role.ChannelModerator,
		role.Moderator, role.Admin, role.GlobalReadOnly, role.GlobalModerator, role.GlobalAdmin,
	}
}

// Grants returns the default grants of a scope, with a sorted list for every
// built-in role. A channel has those of its type, and a custom type those of
// [Messaging]. The zero scope has none.
func Grants(s scope.Scope) grant.Grants {
	switch {
	case s == scope.Scope{}:
		return nil
	case s.IsApp():
		return app().grants()
	}
	switch s.Type() {
	case Commerce:
		return commerce().grants()
	case Gaming:
		return gaming().grants()
	case Livestream:
		return livestream().grants()
	}
	return messaging().grants()
}

// Broadcast returns grants for a channel type in which channel moderators and
// the app's staff post, while other members read, react and vote. Creating a
// channel is left to the staff and the server, and its creator is granted nothing
// for that. The creator still has [CreatorRank], so channel moderators cannot ban it.
func Broadcast() grant.Grants { return broadcast().grants() }

// ReplyOnly returns the grants of [Broadcast], except that members may also
// reply in threads, and edit and delete their replies.
func ReplyOnly() grant.Grants { return replyOnly().grants() }

// MembersOnly returns the grants of [Messaging], except that only members and
// the app's staff do anything in a channel that exists. A user may still create
// one, but is granted nothing as its creator, and so can do nothing there once it
// has left. The creator still has [CreatorRank], so channel moderators cannot ban or remove it.
func MembersOnly() grant.Grants { return membersOnly().grants() }

// CreatorRank is the least rank of a channel's creator in that channel.
const CreatorRank = 50

// Rank returns a role's default rank. Acting on a user takes a higher rank than its own.
func Rank(r role.Name) int {
	switch r {
	case role.GlobalAdmin:
		return 100
	case role.GlobalModerator:
		return 90
	case role.GlobalReadOnly:
		return 80
	case role.Admin:
		return 70
	case role.Moderator:
		return 60
	case role.ChannelModerator:
		return 40
	}
	return 0
}
