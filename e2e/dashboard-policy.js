// A policy of the size that the dashboard must cope with: 25 custom roles, 12 restrictions, 2,000 modified channels and 10,000 teams.

const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
const departments = ["billing", "community", "design", "events", "legal", "partners", "sales", "security"];
const roles = ["support_agent", ...departments.flatMap((department) => ["lead", "agent", "viewer"].map((job) => `${department}_${job}`))];
const staff = ["channel_moderator", "moderator", "admin"];

/** An ID like those of distinct channels, which differ only at their end. */
export const longID = (i) => `!members-7f3c9a1e5b2d48c6a0e4f8b7d1c3a5e9-${String(i).padStart(4, "0")}`;

const channels = [
  ["messaging:general", { channel_member: ["!add-links"] }],
  ["messaging:announcements", { channel_member: ["!create-message"], user: ["!create-message-owner"] }],
  ["livestream:general-chat", { moderator: ["!pin-message"] }],
  ...times(997, (i) => [`livestream:show-${i}`, { user: ["!add-links"] }]),
  ...times(1000, (i) => [`messaging:${longID(i)}`, { [roles[i % roles.length]]: ["read-channel"] }]),
];

const teams = [
  ["acme", {
    roles: { "team/owner": 65, "team/helper": 10 },
    grants: { ".app": { "team/owner": ["manage-roles"] }, messaging: { "team/helper": ["pin-message"], user: ["!create-channel"] } },
  }],
  ...times(9999, (i) => [`workspace-${i}`, { roles: { "team/regular": 5 }, grants: { messaging: { "team/regular": ["pin-message"] } } }]),
];

export const largePolicy = {
  version: 3,
  roles,
  ranks: { support_agent: 30, security_lead: 55, community_lead: 45 },
  actions: [{ name: "ManageRoles", level: "app", owner_of: "app_resource", writes: true, description: "Edit a team's roles and permissions." }],
  facts: {
    timed_out: "A moderator's timeout has not yet run out.",
    read_only: "The channel is read-only.",
    invited: "The member has not yet accepted its invitation to the channel.",
    recent: "The message is new enough to be edited.",
    flagged: "Several people have reported the user.",
    minor: "The user is under 18.",
    trial: "The team is on a free trial.",
    archived: "The channel is archived.",
  },
  restrictions: [
    { name: "timeout", writes: true, spare: ["FlagMessage", "FlagUser"], when: ["timed_out"], message: "you are in a timeout" },
    { name: "read-only", writes: true, when: ["read_only"], except: staff, message: "this channel is read-only" },
    { name: "invitation", all: true, spare: ["AddOwnChannelMembership", "RemoveOwnChannelMembership"], when: ["invited"] },
    { name: "edit-window", actions: ["UpdateMessage"], unless: ["recent"], except: staff, message: "this message is too old to edit" },
    { name: "flagged-uploads", actions: ["UploadAttachment", "CreateAttachment"], when: ["flagged"] },
    { name: "flagged-mentions", actions: ["CreateMention"], when: ["flagged"] },
    { name: "minors-calls", actions: ["CreateCall", "JoinCall"], when: ["minor"] },
    { name: "minors-location", actions: ["ShareLocation"], when: ["minor"] },
    { name: "trial-polls", actions: ["SendPoll"], when: ["trial"] },
    { name: "archive", writes: true, when: ["archived"], except: ["admin"], scopes: ["messaging", "team"] },
    { name: "viewers-do-not-pin", actions: ["PinMessage"], only: ["legal_viewer", "sales_viewer"] },
    { name: "quiet-streams", actions: ["NotifyChannel", "NotifyHere"], scopes: ["livestream"] },
  ],
  grants: {
    ".app": { admin: ["manage-roles", "update-user-role", "ban-user", "flag-user", "mute-user", "search-user", "update-user"] },
    messaging: { support_agent: ["read-channel", "create-message", "create-reply", "delete-message"] },
    ...Object.fromEntries(channels),
  },
  teams: Object.fromEntries(teams),
};
