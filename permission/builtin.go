package permission

import "github.com/chatperm/chatperm/ownership"

const (
	reads  = false
	writes = true
)

type topic struct {
	name    string
	actions []Definition
}

// builtinTopics is the built-in catalogue, in the order that people read it.
func builtinTopics() []topic {
	return []topic{
		{"Channels", []Definition{
			{ReadChannel, ChannelLevel, ownership.Channel, reads, "Read a channel and its messages."},
			{ReadDisabledChannel, ChannelLevel, ownership.Channel, reads, "Read a channel that is disabled."},
			{CreateChannel, ChannelLevel, ownership.Channel, writes, "Create a channel."},
			{CreateDistinctChannelForOthers, ChannelLevel, ownership.Channel, writes, "Create a distinct channel without being in it."},
			{RecreateChannel, ChannelLevel, ownership.Channel, writes, "Create a channel under the ID of a deleted one."},
			{UpdateChannel, ChannelLevel, ownership.Channel, writes, "Change a channel's name and other data."},
			{UpdateChannelCooldown, ChannelLevel, ownership.Channel, writes, "Set a channel's slow mode."},
			{UpdateChannelFrozen, ChannelLevel, ownership.Channel, writes, "Freeze or thaw a channel."},
			{UseFrozenChannel, ChannelLevel, ownership.Channel, writes, "Keep posting and reacting in a frozen channel."},
			{TruncateChannel, ChannelLevel, ownership.Channel, writes, "Remove all of a channel's messages."},
			{DeleteChannel, ChannelLevel, ownership.Channel, writes, "Delete a channel."},
			{MuteChannel, ChannelLevel, ownership.Channel, writes, "Silence a channel for oneself."},
			{SendCustomEvent, ChannelLevel, ownership.Channel, writes, "Send an app-defined event to a channel."},
		}},
		{"Members", []Definition{
			{ReadChannelMembers, ChannelLevel, ownership.Channel, reads, "List a channel's members."},
			{AddOwnChannelMembership, ChannelLevel, ownership.Channel, writes, "Join a channel."},
			{RemoveOwnChannelMembership, ChannelLevel, ownership.Channel, writes, "Leave a channel."},
			{UpdateChannelMembers, ChannelLevel, ownership.Channel, writes, "Add and remove a channel's members."},
		}},
		{"Messages", []Definition{
			{CreateMessage, ChannelLevel, ownership.Channel, writes, "Send a message."},
			{CreateReply, ChannelLevel, ownership.Channel, writes, "Reply in a thread."},
			{UpdateMessage, ChannelLevel, ownership.Message, writes, "Edit a message."},
			{DeleteMessage, ChannelLevel, ownership.Message, writes, "Delete a message."},
			{PinMessage, ChannelLevel, ownership.Channel, writes, "Pin or unpin a message."},
			{AddLinks, ChannelLevel, ownership.Channel, writes, "Put links in a message."},
			{ShareLocation, ChannelLevel, ownership.Channel, writes, "Put a location in a message."},
			{CreateSystemMessage, ChannelLevel, ownership.Channel, writes, "Send a system message."},
			{CreateRestrictedVisibilityMessage, ChannelLevel, ownership.Channel, writes, "Send a message that only chosen users see."},
			{ReadRestrictedVisibilityMessage, ChannelLevel, ownership.Channel, reads, "Read messages meant for other users only."},
			{RunMessageAction, ChannelLevel, ownership.Message, writes, "Use the buttons and commands of a message."},
			{UpdateThread, ChannelLevel, ownership.Thread, writes, "Change a thread's title and other data."},
		}},
		{"Mentions", []Definition{
			{CreateMention, ChannelLevel, ownership.Channel, writes, "Mention users."},
			{NotifyChannel, ChannelLevel, ownership.Channel, writes, "Mention the whole channel."},
			{NotifyHere, ChannelLevel, ownership.Channel, writes, "Mention everyone who is online."},
			{NotifyRole, ChannelLevel, ownership.Channel, writes, "Mention everyone with a role."},
			{NotifyGroup, ChannelLevel, ownership.Channel, writes, "Mention a user group."},
		}},
		{"Reactions", []Definition{
			{CreateReaction, ChannelLevel, ownership.Channel, writes, "React to a message."},
			{DeleteReaction, ChannelLevel, ownership.Reaction, writes, "Remove a reaction."},
		}},
		{"Attachments", []Definition{
			{UploadAttachment, ChannelLevel, ownership.Channel, writes, "Upload a file to a channel."},
			{CreateAttachment, ChannelLevel, ownership.Channel, writes, "Put attachments in a message."},
			{DeleteAttachment, ChannelLevel, ownership.Attachment, writes, "Delete a file from a channel."},
			{UploadAttachmentGlobal, AppLevel, ownership.AppResource, writes, "Upload a file outside any channel."},
			{DeleteAttachmentGlobal, AppLevel, ownership.AppResource, writes, "Delete a file that is outside any channel."},
		}},
		{"Polls", []Definition{
			{SendPoll, ChannelLevel, ownership.Channel, writes, "Put a poll in a message."},
			{CastVote, ChannelLevel, ownership.Channel, writes, "Vote in a poll."},
			{QueryVotes, ChannelLevel, ownership.Channel, reads, "List the votes of a poll."},
			{CreatePoll, AppLevel, ownership.AppResource, writes, "Create a poll."},
			{UpdatePoll, AppLevel, ownership.AppResource, writes, "Change a poll."},
			{ClosePoll, AppLevel, ownership.AppResource, writes, "End the voting in a poll."},
			{DeletePoll, AppLevel, ownership.AppResource, writes, "Delete a poll."},
			{QueryPolls, AppLevel, ownership.AppResource, reads, "List polls."},
		}},
		{"Calls", []Definition{
			{CreateCall, ChannelLevel, ownership.Channel, writes, "Start a call in a channel."},
			{JoinCall, ChannelLevel, ownership.Channel, reads, "Join a channel's call."},
		}},
		{"Moderation", []Definition{
			{FlagMessage, ChannelLevel, ownership.Channel, writes, "Report a message."},
			{ReadMessageFlags, ChannelLevel, ownership.Channel, reads, "List a channel's reported messages."},
			{UnblockMessage, ChannelLevel, ownership.Message, writes, "Release a message that moderation held back."},
			{BanChannelMember, ChannelLevel, ownership.Channel, writes, "Ban a member from a channel."},
			{BanUser, BothLevels, ownership.User, writes, "Ban a user."},
			{SkipChannelCooldown, ChannelLevel, ownership.Channel, writes, "Post without waiting in slow mode."},
			{SkipMessageModeration, ChannelLevel, ownership.Channel, writes, "Post without automatic moderation."},
			{FlagUser, AppLevel, ownership.User, writes, "Report a user."},
			{ReadFlagReports, AppLevel, ownership.AppResource, reads, "Read reports."},
			{UpdateFlagReport, AppLevel, ownership.AppResource, writes, "Resolve a report."},
			{QueryModerationReviewQueue, AppLevel, ownership.AppResource, reads, "List what awaits review."},
			{SubmitModerationAction, AppLevel, ownership.AppResource, writes, "Act on what awaits review."},
			{ReadModerationConfig, AppLevel, ownership.AppResource, reads, "Read moderation settings."},
			{UpsertModerationConfig, AppLevel, ownership.AppResource, writes, "Create or change moderation settings."},
			{DeleteModerationConfig, AppLevel, ownership.AppResource, writes, "Delete moderation settings."},
			{ReadBlockLists, AppLevel, ownership.AppResource, reads, "Read lists of blocked words."},
			{CreateBlockList, AppLevel, ownership.AppResource, writes, "Create a list of blocked words."},
			{UpdateBlockList, AppLevel, ownership.AppResource, writes, "Change a list of blocked words."},
			{DeleteBlockList, AppLevel, ownership.AppResource, writes, "Delete a list of blocked words."},
		}},
		{"Users", []Definition{
			{SearchUser, AppLevel, ownership.User, reads, "Find users."},
			{MuteUser, AppLevel, ownership.User, writes, "Silence a user for oneself."},
			{UpdateUser, AppLevel, ownership.User, writes, "Change a user's data, other than role and teams."},
			{UpdateUserRole, AppLevel, ownership.User, writes, "Change a user's role."},
			{UpdateUserTeams, AppLevel, ownership.User, writes, "Change a user's teams."},
			{ReadRoles, AppLevel, ownership.AppResource, reads, "List the app's roles."},
			{ReadUserGroups, AppLevel, ownership.AppResource, reads, "List user groups."},
			{CreateUserGroup, AppLevel, ownership.AppResource, writes, "Create a user group."},
			{UpdateUserGroup, AppLevel, ownership.AppResource, writes, "Change a user group."},
			{DeleteUserGroup, AppLevel, ownership.AppResource, writes, "Delete a user group."},
		}},
	}
}
