package builtin

import (
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

func app() roles {
	var (
		meeting = can(p.SearchUser, p.MuteUser, p.FlagUser)
		polls   = can(p.UpdatePoll, p.ClosePoll, p.DeletePoll)
		groups  = all(can(p.ReadRoles, p.ReadUserGroups, p.CreateUserGroup), can(p.UpdateUserGroup, p.DeleteUserGroup).ifOwner())
		files   = can(p.UploadAttachmentGlobal, p.DeleteAttachmentGlobal)
		reports = can(p.ReadFlagReports, p.UpdateFlagReport)
		rules   = can(p.ReadBlockLists, p.CreateBlockList, p.UpdateBlockList, p.DeleteBlockList,
			p.ReadModerationConfig, p.UpsertModerationConfig, p.DeleteModerationConfig,
			p.QueryModerationReviewQueue, p.SubmitModerationAction)
		ownPolls = can(p.QueryPolls).ifOwner()

		guest = all(meeting, can(p.UpdateUser).ifOwner())
		user  = all(guest, groups, ownPolls, all(polls, files).ifOwner(), can(p.CreatePoll).inAnyTeam())
	)
	return roles{
		role.Guest:           guest,
		role.User:            user,
		role.Moderator:       all(user, reports),
		role.Admin:           all(user, reports, rules, polls, can(p.CreatePoll)),
		role.GlobalModerator: all(user, all(meeting, reports).inAnyTeam()),
		role.GlobalAdmin:     all(user, all(meeting, reports, rules, polls, ownPolls).inAnyTeam()),
	}
}
