package builtin

import (
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// The groups that the roles of channel types are composed from.
var (
	reading  = can(p.ReadChannel, p.ReadChannelMembers)
	watching = all(reading, can(p.FlagMessage, p.MuteChannel))
	posting  = can(p.CreateMessage, p.CreateReply, p.CreateReaction, p.CreateMention, p.AddLinks,
		p.CreateAttachment, p.UploadAttachment, p.RunMessageAction, p.SendCustomEvent)
	polling  = can(p.SendPoll, p.CastVote, p.QueryVotes)
	calling  = can(p.CreateCall, p.JoinCall)
	locating = can(p.ShareLocation).inAnyTeam()
	pinning  = can(p.PinMessage)
	leaving  = can(p.RemoveOwnChannelMembership)
	editing  = can(p.UpdateMessage, p.DeleteMessage, p.UpdateThread, p.DeleteAttachment, p.DeleteReaction)
	policing = can(p.BanChannelMember, p.ReadMessageFlags, p.UnblockMessage, p.CreateSystemMessage,
		p.SkipChannelCooldown, p.SkipMessageModeration, p.UpdateChannelCooldown, p.UpdateChannelFrozen)
	creating   = can(p.CreateChannel)
	managing   = can(p.UpdateChannel, p.UpdateChannelMembers)
	whispering = can(p.CreateRestrictedVisibilityMessage)
	destroying = can(p.DeleteChannel, p.TruncateChannel, p.RecreateChannel)
	banning    = can(p.BanUser)

	// A user who is no member takes part in the channels it created, and
	// edits what it wrote.
	outsider  = all(all(watching, posting, leaving, editing).ifOwner(), polling, locating)
	member    = all(watching, posting, polling, calling, locating, leaving)
	moderator = all(member, pinning, editing, policing)
	manager   = all(moderator, managing, whispering)
	admin     = all(manager, banning, creating, destroying)
)

func messaging() roles {
	return roles{
		role.User:             all(outsider, creating, all(pinning, managing, destroying).ifOwner()),
		role.ChannelMember:    all(member, pinning),
		role.ChannelModerator: manager,
		role.Moderator:        all(manager, banning, creating, destroying.ifOwner()),
		role.Admin:            admin,
	}.withGlobals()
}

func commerce() roles {
	hosting := all(pinning, can(p.UpdateChannelMembers)).ifOwner()
	return roles{
		role.Guest:            all(creating, hosting, all(watching, editing).ifOwner(), locating, can(p.AddLinks, p.UploadAttachment)),
		role.User:             all(outsider, hosting),
		role.ChannelMember:    member.except(p.CreateCall),
		role.ChannelModerator: manager,
		role.Moderator:        all(manager, banning, creating),
		role.Admin:            admin,
	}.withGlobals()
}

func gaming() roles {
	return roles{
		role.User:             outsider,
		role.ChannelMember:    member,
		role.ChannelModerator: moderator,
		role.Moderator:        all(moderator, banning),
		role.Admin:            admin,
	}.withGlobals()
}

// In a livestream the user role carries what membership does elsewhere.
func livestream() roles {
	joining := can(p.JoinCall)
	return roles{
		role.Anonymous:        all(reading, joining),
		role.Guest:            all(watching, joining),
		role.User:             all(watching, joining, posting, polling, creating, all(editing, pinning).ifOwner()),
		role.ChannelMember:    joining.inAnyTeam(),
		role.ChannelModerator: all(joining.inAnyTeam(), polling, pinning, editing, policing, can(p.CreateCall)),
		role.Moderator:        all(joining.inAnyTeam(), moderator, banning, creating).except(p.ShareLocation, p.RemoveOwnChannelMembership),
		role.Admin:            all(joining.inAnyTeam(), admin).except(p.ShareLocation),
	}.withGlobals()
}

func broadcast() roles {
	r := messaging()
	r[role.User] = nil
	r[role.ChannelMember] = all(watching, leaving, can(p.CreateReaction, p.CastVote, p.QueryVotes), can(p.DeleteReaction).ifOwner())
	return r
}

func replyOnly() roles {
	r := broadcast()
	r[role.ChannelMember] = all(r[role.ChannelMember], can(p.CreateReply, p.CreateMention), can(p.UpdateMessage, p.DeleteMessage).ifOwner())
	return r
}

// What the role user gives to owners goes to members instead, for their own
// messages. What it gives to a channel's creator goes to no one, since a
// creator who is to manage its channel can be made its moderator.
func membersOnly() roles {
	r := messaging()
	r[role.User] = creating
	r[role.ChannelMember] = all(r[role.ChannelMember], editing.ifOwner())
	return r
}
