package docs_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func Example_handler() {
	ctx, az, w := context.Background(), chatperm.New(chatperm.DefaultPolicy()), httptest.NewRecorder()
	user, channel, channelRoles := chatperm.User{ID: "eve"}, chatperm.Channel{Type: "messaging", ID: "general"}, map[string]role.Name{}
	defer func() { fmt.Print(w.Code, " ", w.Body) }()

	channelRole, isMember := channelRoles[user.ID]
	subject := channel.MemberIf(isMember, user, channelRole)

	if err := az.Check(ctx, subject, permission.ReadChannel, channel); err != nil {
		code, text := chatperm.HTTPStatus(err)
		http.Error(w, text, code)
		return
	}
	// Output: 403 you are not a member of this channel
}

func Example_startUp() {
	ctx, az := context.Background(), chatperm.New(chatperm.DefaultPolicy())

	want, err := chatperm.DefaultPolicy().With(
		chatperm.SetGrants(scope.ChannelType("messaging"), builtin.MembersOnly()),
	)
	if err != nil {
		log.Fatal(err)
	}
	if err := az.Sync(ctx, want); err != nil {
		log.Fatal(err)
	}
	fmt.Println(az.Policy().Revision())
	// Output: 1
}

func Example_liveRevocation() {
	general := chatperm.Channel{Type: "messaging", ID: "general"}
	watchedChannels := func() []chatperm.Channel { return []chatperm.Channel{general, {Type: "messaging", ID: "other"}} }
	recheck := func(c chatperm.Channel) { fmt.Println("recheck", c.ID) }
	dropEveryone := func() { fmt.Println("drop everyone") }

	az := chatperm.New(chatperm.DefaultPolicy(),
		chatperm.OnApply(func(_ context.Context, a chatperm.Applied) {
			for _, c := range watchedChannels() {
				if a.Touches(c) {
					recheck(c)
				}
			}
		}),
		chatperm.OnStale(func(stale bool) {
			if stale {
				dropEveryone()
			}
		}),
	)
	_ = az.Apply(context.Background(), chatperm.Revoke(general.Scope(), role.ChannelMember, "read-channel"))
	// Output: recheck general
}

func Example_logLine() {
	withoutTime := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}
	logger := slog.New(slog.NewJSONHandler(os.Stdout, &slog.HandlerOptions{ReplaceAttr: withoutTime}))

	az := chatperm.New(chatperm.DefaultPolicy(), chatperm.OnDecision(func(ctx context.Context, e chatperm.Event) {
		logger.InfoContext(ctx, "checked", "decision", e)
	}))

	_ = az.Check(context.Background(), chatperm.User{ID: "eve"}, permission.ReadChannel, chatperm.Channel{Type: "messaging", ID: "general"})
	// Output: {"level":"INFO","msg":"checked","decision":{"allowed":false,"user":"eve","channel":"messaging:general","action":"ReadChannel","reason":"not_owner","revision":0,"request":{"user":{"id":"eve"},"action":"ReadChannel","channel":{"cid":"messaging:general"}}}}
}
