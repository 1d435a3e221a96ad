package main

func Example() {
	main()
	// Output:
	// Membership and ownership, by the default grants
	//   granted    bond (user, channel_member) may CreateMessage on messaging:general: channel_member holds create-message in messaging
	//   not_owner  eve (user) may not ReadChannel on messaging:general: not a member of this channel, and user holds read-channel-owner in messaging, which is only for the channel's owner
	//   granted    bond (user, channel_member) may DeleteMessage on bond's message in messaging:general: user holds delete-message-owner in messaging
	//   not_owner  bond (user, channel_member) may not DeleteMessage on q's message in messaging:general: user holds delete-message-owner in messaging, which is only for the message's owner
	//
	// A custom role
	//   granted    bond (special_agent, channel_member) may DeleteMessage on q's message in messaging:general: special_agent holds delete-message in messaging
	//
	// A modifier takes one permission from one role on one channel
	//   revoked    bond (special_agent, channel_member) may not AddLinks on messaging:general: the modifier !add-links takes it from channel_member on this channel
	//   granted    m (user, channel_member) may AddLinks on own channel messaging:general: user holds add-links-owner in messaging
	//              The modifier !add-links on channel_member does not stop this: it takes only that ID from only that role, and leaves user with add-links-owner.
	//
	// A broadcast channel
	//   granted    m (user, channel_moderator) may CreateMessage on news:daily: channel_moderator holds create-message in news
	//   no_grant   q (user, channel_member) may not CreateMessage on news:daily: create-message is not granted to user or channel_member in news
	//   granted    q (user, channel_member) may CreateReaction on news:daily: channel_member holds create-reaction in news
	//
	// A restriction takes a right away, when the host states a fact
	//   restricted bond (special_agent, channel_member; given timed_out) may not CreateMessage on messaging:general: the restriction timeout denies writes when timed_out
	//
	// A rank says who may act on whom
	//   granted    q (user, channel_moderator) may BanChannelMember on the target eve (user) in messaging:general: channel_moderator holds ban-channel-member in messaging
	//   outranked  q (user, channel_moderator) may not BanChannelMember on the target bond (special_agent, channel_member) in messaging:general: its rank of 40 is not above the target's 45
	//
	// A mistake changes nothing
	//   change refused: "user" in "news": "ReadChannel" is an action, not a permission; did you mean "read-channel"?
}
