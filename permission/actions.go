package permission

// Actions for channels.
const (
	ReadChannel                    Action = "ReadChannel"
	ReadDisabledChannel            Action = "ReadDisabledChannel"
	CreateChannel                  Action = "CreateChannel"
	CreateDistinctChannelForOthers Action = "CreateDistinctChannelForOthers"
	RecreateChannel                Action = "RecreateChannel"
	UpdateChannel                  Action = "UpdateChannel"
	UpdateChannelCooldown          Action = "UpdateChannelCooldown"
	UpdateChannelFrozen            Action = "UpdateChannelFrozen"
	UseFrozenChannel               Action = "UseFrozenChannel"
	TruncateChannel                Action = "TruncateChannel"
	DeleteChannel                  Action = "DeleteChannel"
	MuteChannel                    Action = "MuteChannel"
	SendCustomEvent                Action = "SendCustomEvent"
)

// Actions for members.
const (
	ReadChannelMembers         Action = "ReadChannelMembers"
	AddOwnChannelMembership    Action = "AddOwnChannelMembership"
	RemoveOwnChannelMembership Action = "RemoveOwnChannelMembership"
	UpdateChannelMembers       Action = "UpdateChannelMembers"
)

// Actions for messages.
const (
	CreateMessage                     Action = "CreateMessage"
	CreateReply                       Action = "CreateReply"
	UpdateMessage                     Action = "UpdateMessage"
	DeleteMessage                     Action = "DeleteMessage"
	PinMessage                        Action = "PinMessage"
	AddLinks                          Action = "AddLinks"
	ShareLocation                     Action = "ShareLocation"
	CreateSystemMessage               Action = "CreateSystemMessage"
	CreateRestrictedVisibilityMessage Action = "CreateRestrictedVisibilityMessage"
	ReadRestrictedVisibilityMessage   Action = "ReadRestrictedVisibilityMessage"
	RunMessageAction                  Action = "RunMessageAction"
	UpdateThread                      Action = "UpdateThread"
)

// Actions for mentions.
const (
	CreateMention Action = "CreateMention"
	NotifyChannel Action = "NotifyChannel"
	NotifyHere    Action = "NotifyHere"
	NotifyRole    Action = "NotifyRole"
	NotifyGroup   Action = "NotifyGroup"
)

// Actions for reactions.
const (
	CreateReaction Action = "CreateReaction"
	DeleteReaction Action = "DeleteReaction"
)

// Actions for attachments.
const (
	UploadAttachment       Action = "UploadAttachment"
	CreateAttachment       Action = "CreateAttachment"
	DeleteAttachment       Action = "DeleteAttachment"
	UploadAttachmentGlobal Action = "UploadAttachmentGlobal"
	DeleteAttachmentGlobal Action = "DeleteAttachmentGlobal"
)

// Actions for polls.
const (
	SendPoll   Action = "SendPoll"
	CastVote   Action = "CastVote"
	QueryVotes Action = "QueryVotes"
	CreatePoll Action = "CreatePoll"
	UpdatePoll Action = "UpdatePoll"
	ClosePoll  Action = "ClosePoll"
	DeletePoll Action = "DeletePoll"
	QueryPolls Action = "QueryPolls"
)

// Actions for calls.
const (
	CreateCall Action = "CreateCall"
	JoinCall   Action = "JoinCall"
)

// Actions for moderation.
const (
	FlagMessage                Action = "FlagMessage"
	ReadMessageFlags           Action = "ReadMessageFlags"
	UnblockMessage             Action = "UnblockMessage"
	BanChannelMember           Action = "BanChannelMember"
	BanUser                    Action = "BanUser"
	SkipChannelCooldown        Action = "SkipChannelCooldown"
	SkipMessageModeration      Action = "SkipMessageModeration"
	FlagUser                   Action = "FlagUser"
	ReadFlagReports            Action = "ReadFlagReports"
	UpdateFlagReport           Action = "UpdateFlagReport"
	QueryModerationReviewQueue Action = "QueryModerationReviewQueue"
	SubmitModerationAction     Action = "SubmitModerationAction"
	ReadModerationConfig       Action = "ReadModerationConfig"
	UpsertModerationConfig     Action = "UpsertModerationConfig"
	DeleteModerationConfig     Action = "DeleteModerationConfig"
	ReadBlockLists             Action = "ReadBlockLists"
	CreateBlockList            Action = "CreateBlockList"
	UpdateBlockList            Action = "UpdateBlockList"
	DeleteBlockList            Action = "DeleteBlockList"
)

// Actions for users.
const (
	SearchUser      Action = "SearchUser"
	MuteUser        Action = "MuteUser"
	UpdateUser      Action = "UpdateUser"
	UpdateUserRole  Action = "UpdateUserRole"
	UpdateUserTeams Action = "UpdateUserTeams"
	ReadRoles       Action = "ReadRoles"
	ReadUserGroups  Action = "ReadUserGroups"
	CreateUserGroup Action = "CreateUserGroup"
	UpdateUserGroup Action = "UpdateUserGroup"
	DeleteUserGroup Action = "DeleteUserGroup"
)

// Actions on a channel that only the server performs. They have no
// permissions, so no [Catalog] lists them.
const (
	AssignChannelRole      Action = "AssignChannelRole"
	UpdateChannelOverrides Action = "UpdateChannelOverrides"
)

// ServerOnly lists the actions that only the server performs.
func ServerOnly() []Action { return []Action{AssignChannelRole, UpdateChannelOverrides} }
