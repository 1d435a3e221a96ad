package docs_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/capability"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

var update = flag.Bool("update", false, "rewrite the generated pages")

const generated = "<!-- Generated from the code by `make docs`. -->\n"

func TestGeneratedPages(t *testing.T) {
	for name, want := range map[string]string{"permissions.md": permissionsPage(), "defaults.md": defaultsPage()} {
		if *update {
			if err := os.WriteFile(name, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		got, err := os.ReadFile(name)
		if diff := cmp.Diff(want, string(got)); err != nil || diff != "" {
			t.Errorf("%s has drifted from the code; run make docs: %v\n%s", name, err, diff)
		}
	}
}

func permissionsPage() string {
	var b strings.Builder
	b.WriteString(generated + "# Actions and permissions\n\n" +
		"Your code asks about an action. A role is granted permission IDs. Each action has four IDs: the one in the table, and the\n" +
		"same with `-owner`, `-any-team` or `-owner-any-team` at the end. [The model](model.md#ownership-and-teams) says what they mean.\n\n" +
		"- *Level* says where the IDs can be granted. `channel` means in a channel type or a channel, and `app` means in `.app`.\n" +
		"- *Owner of* names the resource whose owner the `-owner` IDs are for.\n" +
		"- Anonymous and banned users cannot do an action that *writes*.\n\n" +
		"`AssignChannelRole` and `UpdateChannelOverrides` have no permissions, because only the server performs them.\n")
	topic := ""
	for _, d := range permission.Builtin().Actions() {
		p, _ := permission.Builtin().Permission(d.Name.ID(permission.Plain))
		if p.Topic != topic {
			topic = p.Topic
			fmt.Fprintf(&b, "\n## %s\n\n| Action | ID | Level | Owner of | Writes | Allows |\n|---|---|---|---|---|---|\n", topic)
		}
		writes := "no"
		if d.Writes {
			writes = "yes"
		}
		fmt.Fprintf(&b, "| `%s` | `%s` | %s | %s | %s | %s |\n", d.Name, p.ID, d.Level, d.OwnerOf, writes, d.Description)
	}
	b.WriteString("\n## Capabilities\n\nThese are the names in `own_capabilities`. A user has a capability if it is allowed the action in the table, with three exceptions:\n\n" +
		"- A user also has `join-channel` if it is allowed `UpdateChannelMembers`, or is a member of a distinct channel.\n" +
		"- A user lacks `send-typing-events` if it is anonymous or banned, or if restrictions stop both its messages and its replies.\n" +
		"- A user has `slow-mode` only if the channel has a cooldown, and the user may not skip it.\n\n| Name | Needs |\n|---|---|\n")
	for _, k := range capability.All() {
		own := ""
		if k.Own {
			own = ", on one's own"
		}
		fmt.Fprintf(&b, "| `%s` | `%s`%s |\n", k.Name, k.Action, own)
	}
	return b.String()
}

func defaultsPage() string {
	var b strings.Builder
	b.WriteString(generated + "# Default grants and presets\n\n" +
		"Each cell shows which permissions a role holds for an action. ✓ is the plain ID, *own* is `-owner`, *any* is `-any-team`, and\n" +
		"*own-any* is `-owner-any-team`. Roles and actions without grants are left out. [Differences from Stream](stream.md) says how\n" +
		"sure we are of each list.\n\n" +
		"A preset is a ready-made set of grants for a channel type. Apply one with `SetGrants`.\n")
	for _, s := range [][2]string{
		{".app", "These grants decide for users, and for everything else outside channels."},
		{builtin.Messaging, "Private chat between members. The type `team` has the same grants, and a new type starts with them. A channel's creator\nkeeps the *own* permissions of `user` after being removed."},
		{builtin.Livestream, "Chat that is open to everyone, members or not."},
		{builtin.Commerce, "Support chat, which guests may open."},
		{builtin.Gaming, "Chat in channels that the server makes."},
	} {
		in, _ := scope.Parse(s[0])
		writeMatrix(&b, "`"+s[0]+"`", s[1], builtin.Grants(in))
	}
	writeMatrix(&b, "Preset `builtin.MembersOnly()`", "Like `messaging`, except that a user who is not a member can do nothing in the channel, even if that user created it.", builtin.MembersOnly())
	writeMatrix(&b, "Preset `builtin.Broadcast()`", "For announcements: channel moderators and staff post, while members read, react and vote.", builtin.Broadcast())
	writeMatrix(&b, "Preset `builtin.ReplyOnly()`", "Like `Broadcast`, except that members may also reply in threads.", builtin.ReplyOnly())
	return b.String()
}

func writeMatrix(b *strings.Builder, title, about string, g grant.Grants) {
	roles := slices.DeleteFunc(builtin.Roles(), func(r role.Name) bool { return len(g[r]) == 0 })
	fmt.Fprintf(b, "\n## %s\n\n%s\n\n| |", title, about)
	for _, r := range roles {
		fmt.Fprintf(b, " %s |", r)
	}
	b.WriteString("\n|---|" + strings.Repeat(":-:|", len(roles)) + "\n")
	for _, d := range permission.Builtin().Actions() {
		cells := make([]string, len(roles))
		for i, r := range roles {
			var held []string
			for f, label := range []string{"✓", "own", "any", "own-any"} {
				if g.Has(r, d.Name.ID(permission.Form(f))) {
					held = append(held, label)
				}
			}
			cells[i] = strings.Join(held, ", ")
		}
		if strings.Join(cells, "") != "" {
			fmt.Fprintf(b, "| `%s` | %s |\n", d.Name.ID(permission.Plain), strings.Join(cells, " | "))
		}
	}
}

func TestTeamIsLikeMessaging(t *testing.T) {
	if diff := cmp.Diff(builtin.Grants(scope.ChannelType(builtin.Messaging)), builtin.Grants(scope.ChannelType(builtin.Team))); diff != "" {
		t.Errorf("defaults.md says that they are alike:\n%s", diff)
	}
}
