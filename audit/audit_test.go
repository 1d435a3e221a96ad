package audit_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestMain(m *testing.M) { policytest.Main(m) }

func load(t *testing.T, body string) *chatperm.Policy {
	t.Helper()
	p, err := policyfile.Read("test", strings.NewReader(`{"version": 3, `+body+`}`))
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

func (r trial) given(facts ...restriction.Fact) trial {
	r.Subject = chatperm.Given(r.Subject, facts...)
	return r
}

// factSets lists every set of the world's facts that the policy knows.
func factSets(p *chatperm.Policy) [][]restriction.Fact {
	sets := [][]restriction.Fact{nil}
	for _, name := range policytest.Facts {
		if _, known := p.Facts()[name]; known {
			for _, set := range sets {
				sets = append(sets, append(slices.Clip(set), name))
			}
		}
	}
	return sets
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

// trials is every request for an action at a place, which is the app or a channel: each
// pair of roles, each resource, each owner, in the team or not, banned or not.
func trials(where scope.Scope, action permission.Action, userRoles, channelRoles []role.Name) (all []trial) {
	team := cmp.Or(where.Team(), "plain")
	for bits := range 16 {
		creator, owner, own := []string{"v", "u"}[bits&1], []string{"v", "u"}[bits>>1&1], []string{team, "far"}[bits>>2&1]
		c := chatperm.Channel{Type: where.Type(), ID: where.ID(), CreatedBy: creator, Team: team}
		resources := map[ownership.Kind]chatperm.Resource{
			0: c, ownership.Message: chatperm.Message{Channel: c, Sender: owner}, ownership.Attachment: chatperm.Attachment{Channel: c, Uploader: owner},
			ownership.Reaction: chatperm.Reaction{Channel: c, Author: owner}, ownership.Thread: chatperm.Thread{Channel: c, CreatedBy: owner},
		}
		if where.IsApp() {
			resources = map[ownership.Kind]chatperm.Resource{ownership.AppResource: chatperm.AppResource{Owner: owner, Team: team}}
		}
		if where == scope.App() {
			resources[ownership.User] = chatperm.User{ID: owner, Teams: []string{team}}
		}
		for kind, resource := range resources {
			r := trial{elsewhere: own != team && (kind != ownership.User || owner != "u"), banned: bits>>3 == 1}
			if owner == "u" {
				r.owned = append(r.owned, kind)
			}
			if creator == "u" && !where.IsApp() {
				r.owned = append(r.owned, ownership.Channel)
			}
			for _, userRole := range userRoles {
				for _, channelRole := range channelRoles {
					u := chatperm.User{ID: "u", Role: userRole, Teams: []string{own}, Banned: r.banned}
					r.Request, r.roles = chatperm.Request{Subject: u, Action: action, Resource: resource}, []role.Name{userRole, channelRole}
					if channelRole != "" {
						r.Subject = c.Member(u, channelRole)
					}
					if userRole.IsOfTeam() {
						r.Subject = chatperm.WithTeamRoles(r.Subject, team, userRole)
					}
					all = append(all, r)
				}
			}
		}
	}
	return all
}

var (
	userRoles    = slices.Concat([]role.Name{"unknown", "anonymous", "guest", "user", "moderator", "admin", "global_read_only", "global_moderator", "global_admin"}, policytest.CustomRoles, policytest.TeamRoles[1:])
	channelRoles = append([]role.Name{"", "channel_member", "channel_moderator"}, policytest.CustomRoles...)
)

// placeOf turns a type into a channel that no drawn policy modifies.
func placeOf(s scope.Scope) scope.Scope {
	if s.IsChannelType() {
		return scope.Channel(s.Type(), "plain").In(s.Team())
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
			if r.banned || r.roles[0] == role.Anonymous && r.roles[1] != "" {
				continue
			}
			sets, allowed := factSets(p), 0
			for _, facts := range sets {
				if r.given(facts...).allowedBy(p) {
					allowed++
				}
			}
			granted := reach&r.situation(d) != 0
			if allowed > 0 && !granted || granted && allowed < len(sets) && len(table.Rows[i].Restrictions) == 0 {
				t.Fatalf("%s: the table says %v", r, reach)
			}
			at := slices.IndexFunc(holders, func(h audit.Holder) bool { return h.Role == r.roles[0] })
			if granted && r.roles[1] == "" && (holders[at].Barred != (allowed == 0) || holders[at].Restricted != (allowed < len(sets))) {
				t.Fatalf("%s is allowed under %d of %d sets of facts: %+v", r, allowed, len(sets), holders[at])
			}
		}
	})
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
