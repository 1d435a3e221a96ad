package audit_test

import (
	"fmt"
	"log"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func ExampleWho() {
	holders, err := audit.Who(chatperm.DefaultPolicy(), scope.ChannelType("messaging"), permission.TruncateChannel)
	if err != nil {
		log.Fatal(err)
	}
	for _, h := range holders {
		fmt.Printf("%s: %s\n", h.Role, h.Reach)
	}
	// Output:
	// user: own
	// moderator: own
	// admin: anyone's
	// global_moderator: own, in any team
	// global_admin: anyone's, in any team
}

func Example() {
	before := chatperm.DefaultPolicy()
	after, err := before.With(chatperm.Revoke(scope.Channel("team", "ops"), role.ChannelMember, "add-links"))
	if err != nil {
		log.Fatal(err)
	}
	for _, d := range audit.Diff(before, after) {
		fmt.Println(d)
	}
	for _, f := range audit.Lint(after) {
		fmt.Println(f.Rule, "-", f.Fix)
	}
	// Output:
	// channel_member loses AddLinks (anyone's) in team:ops
	// bypassed-revoke - to block it, add the modifiers "user": ["!add-links-owner"]
}

func ExampleNewReview() {
	before := chatperm.DefaultPolicy()
	after, err := before.With(
		chatperm.Grant(scope.ChannelType("livestream"), role.Guest, "create-reaction"),
		chatperm.DefineFact("verified", ""),
	)
	if err != nil {
		log.Fatal(err)
	}
	review := audit.NewReview(before, after)
	for _, edit := range review.Edits {
		fmt.Println(edit)
	}
	for _, note := range review.Notes {
		fmt.Println("note:", note)
	}
	for _, effect := range review.Effects {
		fmt.Println(effect)
	}
	// Output:
	// added to the facts: verified
	// added to the grants of guest in livestream: create-reaction
	// note: the fact verified is new: no request has it until the server's code gives it
	// guest gains CreateReaction in livestream
}

func ExampleDiff_ceiling() {
	messaging, dj := scope.ChannelType("messaging"), role.OfTeam("dj")
	before, err := chatperm.DefaultPolicy().With(
		chatperm.SetTeamRole("red", dj, 10),
		chatperm.Grant(messaging.In("red"), dj, "truncate-channel"),
	)
	if err != nil {
		log.Fatal(err)
	}
	after, err := before.With(chatperm.Revoke(messaging, role.Admin, "truncate-channel"))
	if err != nil {
		log.Fatal(err)
	}
	for _, d := range audit.Diff(before, after) {
		fmt.Println(d)
	}
	// Output:
	// admin loses TruncateChannel (anyone's) in messaging
	// team/dj loses TruncateChannel (anyone's) in red/messaging
}

func ExampleLint() {
	p, err := chatperm.DefaultPolicy().With(chatperm.Revoke(scope.Channel("team", "ops"), role.ChannelMember, "add-links"))
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range audit.Lint(p) {
		fmt.Println(f.Rule, "-", f.Fix)
	}
	// Output:
	// bypassed-revoke - to block it, add the modifiers "user": ["!add-links-owner"]
}
