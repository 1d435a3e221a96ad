// Package capability is the table of the names that clients read in
// own_capabilities, and of what each one needs.
package capability

import p "github.com/chatperm/chatperm/permission"

// A Capability is a thing that a client shows a button for.
type Capability struct {
	Name   string
	Action p.Action
	Own    bool // the action is on the user's own message or thread
}

// All lists the capabilities by name. "join-channel", "send-typing-events" and
// "slow-mode" have rules besides their action.
func All() []Capability {
	return []Capability{
		{Name: "ban-channel-members", Action: p.BanChannelMember},
		{Name: "cast-poll-vote", Action: p.CastVote},
		{Name: "connect-events", Action: p.ReadChannel},
		{Name: "create-attachment", Action: p.CreateAttachment},
		{Name: "create-mention", Action: p.CreateMention},
		{Name: "delete-any-message", Action: p.DeleteMessage},
		{Name: "delete-channel", Action: p.DeleteChannel},
		{Name: "delete-own-message", Action: p.DeleteMessage, Own: true},
		{Name: "delivery-events", Action: p.ReadChannel},
		{Name: "flag-message", Action: p.FlagMessage},
		{Name: "freeze-channel", Action: p.UpdateChannelFrozen},
		{Name: "join-channel", Action: p.AddOwnChannelMembership},
		{Name: "leave-channel", Action: p.RemoveOwnChannelMembership},
		{Name: "mute-channel", Action: p.MuteChannel},
		{Name: "notify-channel", Action: p.NotifyChannel},
		{Name: "notify-group", Action: p.NotifyGroup},
		{Name: "notify-here", Action: p.NotifyHere},
		{Name: "notify-role", Action: p.NotifyRole},
		{Name: "pin-message", Action: p.PinMessage},
		{Name: "query-poll-votes", Action: p.QueryVotes},
		{Name: "quote-message", Action: p.CreateMessage},
		{Name: "read-events", Action: p.ReadChannel},
		{Name: "search-messages", Action: p.ReadChannel},
		{Name: "send-custom-events", Action: p.SendCustomEvent},
		{Name: "send-links", Action: p.AddLinks},
		{Name: "send-message", Action: p.CreateMessage},
		{Name: "send-poll", Action: p.SendPoll},
		{Name: "send-reaction", Action: p.CreateReaction},
		{Name: "send-reply", Action: p.CreateReply},
		{Name: "send-restricted-visibility-message", Action: p.CreateRestrictedVisibilityMessage},
		{Name: "send-typing-events", Action: p.ReadChannel},
		{Name: "set-channel-cooldown", Action: p.UpdateChannelCooldown},
		{Name: "share-location", Action: p.ShareLocation},
		{Name: "skip-slow-mode", Action: p.SkipChannelCooldown},
		{Name: "slow-mode", Action: p.ReadChannel},
		{Name: "typing-events", Action: p.ReadChannel},
		{Name: "update-any-message", Action: p.UpdateMessage},
		{Name: "update-channel", Action: p.UpdateChannel},
		{Name: "update-channel-members", Action: p.UpdateChannelMembers},
		{Name: "update-own-message", Action: p.UpdateMessage, Own: true},
		{Name: "update-thread", Action: p.UpdateThread, Own: true},
		{Name: "upload-file", Action: p.UploadAttachment},
	}
}
