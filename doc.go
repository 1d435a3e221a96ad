// Package chatperm answers one question for a chat server, in process: may
// this subject perform this action on this resource?
//
//	az := chatperm.New(chatperm.DefaultPolicy())
//
//	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
//	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)
//
//	az.Allowed(bond, permission.CreateMessage, general) // true
//
// Your server, the host, stores users, members and messages, and passes them in
// as plain values. The [Policy] holds the rules. A check does no I/O, takes no
// lock, allocates nothing and cannot fail: whatever is nil, zero or unknown is denied.
//
// In a handler, call [Authorizer.Check], and pass its error to [HTTPStatus].
// [OnDecision] keeps a record of those calls.
//
// # The model
//
// A [User] has one role across the app. A [Member] has a second role in one
// channel, and [WithRoles] adds more. The roles add up, and none inherits from another.
//
// Roles are granted permissions in a scope. Users and app resources go by the
// grants of ".app". A channel, and everything in it, goes by the grants of its
// type under the channel's own modifiers: "create-reaction" adds that
// permission to a role, and "!add-links" takes exactly that one away.
//
// Each action has four permissions. "delete-message" allows it on anyone's
// message within the user's teams, "delete-message-owner" only on the user's
// own, and their "-any-team" forms reach into every team. A host that passes
// no teams sees no effect of them.
//
// Some rules come before any grant. [Server] may do everything; anonymous and
// banned users do not write; and a [Channel] can be frozen, disabled or
// distinct. [Reason] lists them in order.
//
// # Teams
//
// Each team may have modifiers of its own, written in a scope such as
// scope.ChannelType("messaging").In("red"), and roles of its own; see
// [SetTeamRole] and [WithTeamRoles]. [Authorizer.ApplyAs] lets a team's admins
// edit those within their own rights.
//
// # Taking rights away
//
// Grants only add. A restriction denies some actions whatever is granted. It may
// depend on facts, such as "timed_out", that the host passes with [Given]; see package restriction.
// A request on a [Target] acts on another user, and takes a higher rank than theirs.
//
// # Asking why
//
// [Authorizer.Explain] returns a [Decision]: the rule, role and permission that
// decided, and what would have allowed a denied request. It has a short
// Message for the client, and the rest for the operator.
//
// # Whole requests
//
// [Authorizer.CheckSend] and [Authorizer.CheckEdit] check all that is in a message.
// [Policy.Capabilities] tells a client which buttons to show. [Policy.Audience],
// [FilterSubjects] and [FilterResources] serve fan-out and lists, and package
// sqlfilter leaves a list to the database.
//
// # Changing the policy
//
// A Policy is immutable. [Authorizer.Apply] takes a batch of [Change] values,
// checks all of them, and swaps in the new policy whole. [Policy.With] does the
// same as a preview. A refused batch changes nothing, and its [ChangeError]
// lists the problems, each with the name that was probably meant.
//
// [New] keeps changes in memory. [Open] keeps them in a [Store], and follows what
// other processes store there. At start-up, [Authorizer.Sync] brings a stored
// policy into line with the one in your code.
//
// The model is that of Stream Chat. This project is not affiliated with Stream.
package chatperm
