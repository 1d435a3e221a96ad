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
		"Code asks about an action. Roles are granted permission IDs, and each action has four: the ID below, and that ID\n" +
		"with `-owner`, `-any-team` or `-owner-any-team`. [The model](model.md) says what they mean.\n\n" +
		"*Level* says where the IDs can be granted: `channel` in a channel type or channel, `app` in `.app`. *Owner of* is the\n" +
		"kind of resource whose owner counts. Anonymous and banned users are barred from what *writes*.\n\n" +
		"`AssignChannelRole` and `UpdateChannelOverrides` have no permissions: only the server performs them.\n")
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
	b.WriteString("\n## Capabilities\n\nThe names in `own_capabilities`. Besides its action, `join-channel` comes with `UpdateChannelMembers` or with being in a\n" +
		"distinct channel; anonymous and banned users lack `send-typing-events`; and `slow-mode` takes a cooldown that the user may not skip.\n\n| Name | Needs |\n|---|---|\n")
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
		"A cell names the forms that a role holds: ✓ is the plain ID, *own* is `-owner`, *any* is `-any-team` and *own-any* is\n" +
		"`-owner-any-team`. Roles and actions without grants are left out. `team` has the grants of `messaging`, and so does a\n" +
		"new channel type. [Differences from Stream](stream.md) says how sure each list is.\n")
	for _, name := range []string{".app", builtin.Messaging, builtin.Livestream, builtin.Commerce, builtin.Gaming} {
		s, _ := scope.Parse(name)
		writeMatrix(&b, "`"+name+"`", builtin.Grants(s))
	}
	writeMatrix(&b, "Preset `builtin.Broadcast()`", builtin.Broadcast())
	writeMatrix(&b, "Preset `builtin.ReplyOnly()`", builtin.ReplyOnly())
	writeMatrix(&b, "Preset `builtin.MembersOnly()`", builtin.MembersOnly())
	return b.String()
}

func writeMatrix(b *strings.Builder, title string, g grant.Grants) {
	roles := slices.DeleteFunc(builtin.Roles(), func(r role.Name) bool { return len(g[r]) == 0 })
	fmt.Fprintf(b, "\n## %s\n\n| |", title)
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
