package docs_test

// Each example here can be pasted by itself, so this file declares nothing else.

import (
	"context"
	"expvar"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func Example_timeout() {
	p, err := chatperm.DefaultPolicy().With(
		chatperm.DefineFact("timed_out", "A moderator's timeout has not yet run out."),
		chatperm.SetRestriction(builtin.Timeout()),
	)
	if err != nil {
		log.Fatal(err)
	}
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	// Give the fact for as long as your clock says that the timeout lasts.
	fmt.Println(p.CheckSend(chatperm.Given(bond, "timed_out"), general, chatperm.Content{}))
	// Output: permission denied: you are in a timeout
}

func Example_readOnly() {
	p, err := chatperm.DefaultPolicy().With(
		chatperm.DefineFact("read_only", "The channel is read-only, and the user is not its creator."),
		chatperm.SetRestriction(builtin.ReadOnly()),
		chatperm.DefineAction(permission.Definition{
			Name: "SetReadOnly", Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true,
		}),
		chatperm.Grant(scope.ChannelType("messaging"), role.ChannelMember, "set-read-only-owner"),
	)
	if err != nil {
		log.Fatal(err)
	}
	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	creator := general.Member(chatperm.User{ID: "m"}, role.ChannelMember)
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	fmt.Println(p.Allowed(creator, "SetReadOnly", general), p.Allowed(bond, "SetReadOnly", general))
	fmt.Println(p.Allowed(chatperm.Given(bond, "read_only"), permission.CreateMessage, general))
	// Output:
	// true false
	// false
}

func Example_switches() {
	p, err := chatperm.DefaultPolicy().With(
		chatperm.DefineFact("reactions_on", "The channel allows reactions."),
		chatperm.SetRestriction(restriction.Rule{
			Name:    "reactions",
			Actions: []permission.Action{permission.CreateReaction},
			Unless:  []restriction.Fact{"reactions_on"},
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	fmt.Println(p.Allowed(bond, permission.CreateReaction, general), p.Capabilities(bond, general).Has("send-reaction"))
	fmt.Println(p.Allowed(chatperm.Given(bond, "reactions_on"), permission.CreateReaction, general))
	// Output:
	// false false
	// true
}

func Example_interns() {
	p, err := chatperm.DefaultPolicy().With(
		chatperm.CreateRole("intern"),
		chatperm.SetRestriction(restriction.Rule{
			Name:    "intern-uploads",
			Actions: []permission.Action{permission.UploadAttachment, permission.CreateAttachment},
			Only:    []role.Name{"intern"},
			Message: "interns cannot upload files",
		}),
	)
	if err != nil {
		log.Fatal(err)
	}
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	bond := general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)

	fmt.Println(p.Explain(chatperm.WithRoles(bond, "intern"), permission.UploadAttachment, general).Message)
	// Output: interns cannot upload files
}

func Example_banning() {
	p := chatperm.DefaultPolicy()
	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	mod := general.Member(chatperm.User{ID: "q"}, role.ChannelModerator)

	for _, user := range []chatperm.User{{ID: "bond"}, {ID: "m"}, {ID: "boss", Role: role.Admin}} {
		target := chatperm.Target{Channel: general, Who: general.Member(user, role.ChannelMember)}
		fmt.Println(user.ID, p.Explain(mod, permission.BanChannelMember, target).Reason)
	}
	// Output:
	// bond granted
	// m outranked
	// boss outranked
}

func Example_appointing() {
	p := chatperm.DefaultPolicy()
	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	creator := general.Member(chatperm.User{ID: "m"}, role.ChannelMember)
	mod := general.Member(chatperm.User{ID: "q"}, role.ChannelModerator)
	target := chatperm.Target{Channel: general, Who: general.Member(chatperm.User{ID: "bond"}, role.ChannelMember)}

	fmt.Println(p.CheckAssign(creator, target, role.ChannelModerator))
	fmt.Println(p.CheckAssign(mod, target, role.ChannelModerator))
	// Output:
	// <nil>
	// permission denied: you cannot give this role
}

func Example_metrics() {
	decisions := expvar.NewMap("decisions")
	az := chatperm.New(chatperm.DefaultPolicy(), chatperm.OnDecision(func(_ context.Context, e chatperm.Event) {
		action := e.Request.Action
		if e.Reason == chatperm.ReasonInvalid {
			action = "any" // the action may be unknown, and labels must be few
		}
		decisions.Add(string(action)+"/"+string(e.Reason), 1)
	}))

	general := chatperm.Channel{Type: "messaging", ID: "general"}
	_ = az.Check(context.Background(), chatperm.User{ID: "eve"}, permission.ReadChannel, general)
	fmt.Println(decisions)
	// Output: {"ReadChannel/not_owner": 1}
}

func Example_denialsOnly() {
	logger := slog.New(slog.NewJSONHandler(os.Stderr, nil))
	az := chatperm.New(chatperm.DefaultPolicy(), chatperm.OnDecision(func(ctx context.Context, e chatperm.Event) {
		if !e.Allowed {
			logger.InfoContext(ctx, "denied", "decision", e)
		}
	}))

	general := chatperm.Channel{Type: "messaging", ID: "general"}
	fmt.Println(az.Check(context.Background(), chatperm.User{ID: "eve"}, permission.ReadChannel, general))
	// Output: permission denied: you are not a member of this channel
}

func Example_trial() {
	proposed, err := chatperm.DefaultPolicy().With(chatperm.SetGrants(scope.ChannelType("messaging"), builtin.MembersOnly()))
	if err != nil {
		log.Fatal(err)
	}
	var az *chatperm.Authorizer
	az = chatperm.New(chatperm.DefaultPolicy(), chatperm.OnDecision(func(_ context.Context, e chatperm.Event) {
		// Ask both policies. For CheckAssign, e.Allowed also depends on the role that was to be given.
		r := e.Request
		if proposed.Allowed(r.Subject, r.Action, r.Resource) != az.Allowed(r.Subject, r.Action, r.Resource) {
			fmt.Println("would differ:", r)
		}
	}))

	general := chatperm.Channel{Type: "messaging", ID: "general", CreatedBy: "m"}
	fmt.Println(az.Check(context.Background(), chatperm.User{ID: "m"}, permission.ReadChannel, general))
	// Output:
	// would differ: m (user): ReadChannel on own channel messaging:general
	// <nil>
}
