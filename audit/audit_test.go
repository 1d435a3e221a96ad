package audit_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestMain(m *testing.M) { policytest.Main(m) }

func load(t *testing.T, body string) *chatperm.Policy {
	t.Helper()
	p, err := policyfile.Read("test", strings.NewReader(`{"version": 1, `+body+`}`))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// A trial is a request, with what went into it.
type trial struct {
	chatperm.Request
	roles     []role.Name
	owned     []ownership.Kind
	elsewhere bool
	banned    bool
}

func (r trial) allowedBy(p *chatperm.Policy) bool { return p.Allowed(r.Subject, r.Action, r.Resource) }

func (r trial) situation(d permission.Definition) audit.Reach {
	in := audit.Others
	if slices.Contains(r.owned, d.OwnerOf) {
		in = audit.Own
	}
	if r.elsewhere {
		in <<= 2
	}
	return in
}

// trials is every request for an action at a place, which is the app or a
// channel: each pair of roles, each resource, each owner, both teams, banned or not.
func trials(where scope.Scope, action permission.Action, userRoles, channelRoles []role.Name) (all []trial) {
	for bits := range 16 {
		creator, owner, team := []string{"v", "u"}[bits&1], []string{"v", "u"}[bits>>1&1], []string{"red", "blue"}[bits>>2&1]
		c := chatperm.Channel{Type: where.Type(), ID: where.ID(), CreatedBy: creator, Team: team}
		resources := map[ownership.Kind]chatperm.Resource{
			0: c, ownership.Message: chatperm.Message{Channel: c, Sender: owner}, ownership.Attachment: chatperm.Attachment{Channel: c, Uploader: owner},
			ownership.Reaction: chatperm.Reaction{Channel: c, Author: owner}, ownership.Thread: chatperm.Thread{Channel: c, CreatedBy: owner},
		}
		if where.IsApp() {
			resources = map[ownership.Kind]chatperm.Resource{
				ownership.User: chatperm.User{ID: owner, Teams: []string{team}}, ownership.AppResource: chatperm.AppResource{Owner: owner, Team: team},
			}
		}
		for kind, resource := range resources {
			r := trial{elsewhere: team == "blue" && (kind != ownership.User || owner != "u"), banned: bits>>3 == 1}
			if owner == "u" {
				r.owned = append(r.owned, kind)
			}
			if creator == "u" && !where.IsApp() {
				r.owned = append(r.owned, ownership.Channel)
			}
			for _, userRole := range userRoles {
				for _, channelRole := range channelRoles {
					u := chatperm.User{ID: "u", Role: userRole, Teams: []string{"red"}, Banned: r.banned}
					r.Request, r.roles = chatperm.Request{Subject: u, Action: action, Resource: resource}, []role.Name{userRole, channelRole}
					if channelRole != "" {
						r.Subject = c.Member(u, channelRole)
					}
					all = append(all, r)
				}
			}
		}
	}
	return all
}

var (
	userRoles    = append([]role.Name{"unknown", "anonymous", "guest", "user", "moderator", "admin", "global_read_only", "global_moderator", "global_admin"}, policytest.CustomRoles...)
	channelRoles = append([]role.Name{"", "channel_member", "channel_moderator"}, policytest.CustomRoles...)
)

// placeOf turns a type into a channel that no drawn policy modifies.
func placeOf(s scope.Scope) scope.Scope {
	if s.IsChannelType() {
		return scope.Channel(s.Type(), "plain")
	}
	return s
}

func TestWhoAgreesWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, s := policytest.Policy(t), policytest.Scope(t)
		table, err := audit.Matrix(p, s)
		perm, known := p.Catalog().Permission(policytest.ID(t, s))
		i := slices.IndexFunc(table.Rows, func(r audit.Row) bool { return r.Action == perm.Action })
		if err != nil || !known || i < 0 {
			t.Skip()
		}
		holders, err := audit.Who(p, s, perm.Action)
		if err != nil || !slices.Equal(holders, table.Rows[i].Holders) {
			t.Fatalf("Who says %v, %v; Matrix %v", holders, err, table.Rows[i])
		}
		d, _ := p.Catalog().Action(perm.Action)
		for _, r := range trials(placeOf(s), d.Name, userRoles, channelRoles) {
			reach := table.Rows[i].Reach(r.roles[0])
			if !s.IsApp() {
				reach |= table.Rows[i].Reach(r.roles[1])
			}
			// Being anonymous or banned also holds back the other role.
			if !r.banned && (r.roles[0] != role.Anonymous || r.roles[1] == "") && r.allowedBy(p) != (reach&r.situation(d) != 0) {
				t.Fatalf("%s: the table says %v", r, reach)
			}
		}
	})
}

func TestDiffIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		base := policytest.Evolve(t, chatperm.DefaultPolicy(), 14)
		before, after := policytest.Evolve(t, base, 6), policytest.Evolve(t, base, 6)
		diffs := audit.Diff(before, after)
		for _, d := range diffs {
			if r := (trial{Request: d.Example}); r.allowedBy(after) != d.Gains || r.allowedBy(before) == d.Gains {
				t.Fatalf("%s: the example %s does not show it", d, r)
			}
		}
		if len(audit.Diff(after, after)) != 0 {
			t.Fatal("a policy differs from itself")
		}

		for range 4 {
			s := policytest.Scope(t)
			action := policytest.Pick(t, append(policytest.ChannelActions, policytest.AppActions...)...)
			if len(diffs) > 0 && !policytest.Rarely(t) {
				d := policytest.Pick(t, diffs...)
				if action = d.Action; d.Scope.Type() != "" {
					s = policytest.Pick(t, d.Scope, d.Scope, scope.Channel(d.Scope.Type(), policytest.Pick(t, policytest.ChannelIDs...)))
				}
			}
			checkExact(t, before, after, diffs, placeOf(s), action)
		}
		// The last resort, for frozen channels, team roles and the like.
		for range 50 {
			if r := (trial{Request: policytest.Request(t)}); len(diffs) == 0 && r.allowedBy(before) != r.allowedBy(after) {
				t.Fatalf("no difference, but %s", r)
			}
		}
	})
}

// checkExact fails unless the lines about an action at a place account for
// every changed decision there, and each of them for one.
func checkExact(t *rapid.T, before, after *chatperm.Policy, diffs []audit.Difference, where scope.Scope, action permission.Action) {
	lines := slices.DeleteFunc(slices.Clone(diffs), func(d audit.Difference) bool {
		return d.Action != action || d.Scope != where && (d.Scope != where.Base() || slices.Contains(d.Except, where))
	})
	old, _ := before.Catalog().Action(action)
	now, _ := after.Catalog().Action(action)
	used := make([]bool, len(lines))
	for _, r := range trials(where, action, userRoles, channelRoles) {
		gains, covered := r.allowedBy(after), false
		if gains == r.allowedBy(before) {
			continue
		}
		for i, d := range lines {
			fits := d.Reach&(r.situation(old)|r.situation(now)) != 0 || r.roles[0] == role.Anonymous
			// A redefined action may bar all of an anonymous member's roles at once.
			if fits && slices.Contains(r.roles, d.Role) && (d.Gains == gains || old != now && r.roles[0] == role.Anonymous) {
				covered, used[i] = true, true
			}
		}
		if !covered {
			t.Fatalf("%s is now %t, and none of %v says so", r, gains, lines)
		}
	}
	if i := slices.Index(used, false); i >= 0 {
		t.Fatalf("nothing at %s bears out %s", where, lines[i])
	}
}

func TestDiffInWords(t *testing.T) {
	const mods = `"gaming:any": {"guest": ["!read-channel"]}, "gaming:b": {"guest": ["read-channel-owner"]}`
	before := load(t, `"grants": {`+mods+`}`)
	after := load(t, `"actions": [{"name": "Fly"}], "grants": {"gaming": {"guest": ["read-channel"]}, "team:c": {"channel_member": ["delete-message-owner", "!pin-message"]}, `+mods+`}`)
	var got []string
	for _, d := range audit.Diff(before, after) {
		got = append(got, d.String(), "  "+d.Example.String())
	}
	want := []string{
		"the server gains Fly",
		"  the server: Fly on any app resource",
		"guest gains ReadChannel (anyone's) in gaming, except on any, b; no change for those who are also channel_member",
		"  u (guest): ReadChannel on gaming:any-2",
		"guest gains ReadChannel (others') in gaming:b; no change for those who are also channel_member",
		"  u (guest): ReadChannel on gaming:b",
		"channel_member gains DeleteMessage (own) in team:c; no change for those who are also user",
		"  u (guest, channel_member): DeleteMessage on u's message in team:c",
		"channel_member loses PinMessage (anyone's) in team:c",
		"  u (user, channel_member): PinMessage on team:c",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestRedefinedActions(t *testing.T) {
	define := func(fields string) *chatperm.Policy {
		return load(t, `"actions": [{"name": "Fly", `+fields+`}], "grants": {"team:c": {"guest": ["fly-owner"]}}`)
	}
	for fields, want := range map[string]string{
		`"description": "Up."`:  "[]",
		`"writes": false`:       "[guest gains Fly (own) in team:c when banned]",
		`"owner_of": "message"`: "[guest gains Fly (own) in team:c guest loses Fly (own) in team:c]",
	} {
		if got := fmt.Sprint(audit.Diff(define(`"writes": true`), define(fields))); got != want {
			t.Errorf("%s: got %s", fields, got)
		}
	}
}

func TestBadQuestions(t *testing.T) {
	p, team := chatperm.DefaultPolicy(), scope.ChannelType("team")
	ask := func(p *chatperm.Policy, s scope.Scope, a permission.Action) string {
		holders, err := audit.Who(p, s, a)
		return fmt.Sprint(holders, err)
	}
	for got, want := range map[string]string{
		ask(p, team, "read-channel"):                     `did you mean "ReadChannel"?`,
		ask(p, team, "UpdateUser"):                       `ask about ".app"`,
		ask(p, scope.App(), "ReadChannel"):               "ask about a channel type",
		ask(p, scope.ChannelType("taem"), "ReadChannel"): `did you mean "team"?`,
		ask(p, team, "AssignChannelRole"):                "[] <nil>",
		ask(nil, scope.App(), "UpdateUser"):              "empty",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if len(audit.Lint(nil)) != 0 || len(audit.Diff(nil, nil)) != 0 || len(audit.Diff(nil, p)) == 0 {
		t.Error("nil is not the empty policy")
	}
}

func TestReachInWords(t *testing.T) {
	for reach, want := range map[audit.Reach]string{
		0: `none []`, audit.Own | audit.OwnElsewhere: `own, in any team ["own","own_elsewhere"]`,
		audit.OthersElsewhere:                         `others', in other teams ["others_elsewhere"]`,
		audit.Own | audit.Others | audit.OwnElsewhere: `anyone's, and own in other teams ["own","others","own_elsewhere"]`,
	} {
		if data, _ := json.Marshal(reach); reach.String()+" "+string(data) != want {
			t.Errorf("got %s %s, want %s", reach, data, want)
		}
	}
}
