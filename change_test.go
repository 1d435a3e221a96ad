package chatperm_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func problemsOf(t *testing.T, err error) []Problem {
	t.Helper()
	var refused *ChangeError
	if !errors.As(err, &refused) {
		t.Fatalf("want a ChangeError, got %v", err)
	}
	return refused.Problems
}

func action(name permission.Action) Change {
	return DefineAction(permission.Definition{Name: name, Level: permission.ChannelLevel, OwnerOf: ownership.Channel})
}

func TestRefusals(t *testing.T) {
	reads := Request{member, permission.ReadChannel, general}
	p := must(t, DefaultPolicy(), CreateRole("agent"), Grant(scope.App(), "agent", "ban-user"), Revoke(general.Scope(), "agent", "add-links"),
		SetTests(Test{Name: "members read", Request: reads, Allowed: true}))
	for _, tc := range []struct {
		change Change
		code   Code
		text   string
	}{
		{Change{}, CodeInvalid, "unknown kind of change"},
		{Change{Op: OpSetModifiers, Scope: general.Scope(), Grants: grant.Grants{"user": nil}}, CodeInvalid, `takes no "grants"`},
		{Change{Op: OpCreateRole, Role: "x", Scope: messaging}, CodeInvalid, `takes no "scope"`},
		{Change{Op: OpResetGrants, Role: "user", Scope: messaging}, CodeInvalid, `takes no "role"`},
		{Change{Op: OpDefineAction}, CodeInvalid, "cannot name an action"},
		{Change{Op: OpCreateChannelType, Scope: scope.App()}, CodeInvalid, "does not name a channel type"},
		{CreateRole("a/b"), CodeInvalid, `has a "/"`},
		{CreateRole("AGENT"), CodeExists, `"agent" already exists`},
		{DeleteRole("admin"), CodeBuiltin, "built in"},
		{DeleteRole("agnet"), CodeUnknownRole, `did you mean "agent"?`},
		{DeleteRole("agent"), CodeInUse, `the grants of ".app", the modifiers of "messaging:general"`},
		{CreateChannelType("Team"), CodeExists, `"team" already exists`},
		{CreateChannelType(".app"), CodeInvalid, "leading"},
		{DeleteChannelType("team"), CodeBuiltin, "built in"},
		{ResetGrants(scope.Scope{}), CodeInvalid, "no scope given"},
		{ResetGrants(scope.ChannelType("app")), CodeUnknownChannelType, `did you mean ".app"?`},
		{SetGrants(general.Scope(), nil), CodeInvalid, "use SetModifiers"},
		{SetModifiers(messaging, nil), CodeInvalid, "use SetGrants"},
		{SetModifiers(scope.Channel("messaging", ""), nil), CodeInvalid, "channel ID is empty"},
		{SetGrants(messaging, grant.Grants{"user": {"!add-links"}}), CodeInvalid, "is a modifier"},
		{SetGrants(messaging, grant.Grants{"Channel-Member": nil}), CodeUnknownRole, `did you mean "channel_member"?`},
		{Grant(scope.App(), "user", "add-links"), CodeWrongLevel, "belongs in a channel type"},
		{Revoke(general.Scope(), "user", "search-user"), CodeWrongLevel, `belongs in ".app"`},
		{Grant(messaging, "user", "ReadChannel"), CodeUnknownPermission, `is an action, not a permission; did you mean "read-channel"?`},
		{Grant(messaging, "user", "update-own-message"), CodeUnknownPermission, `is a capability, not a permission; did you mean "update-message-owner"?`},
		{Grant(scope.App(), "user", "delete-own-message"), CodeUnknownPermission, "That belongs in a channel type"},
		{SetModifiers(general.Scope(), grant.Modifiers{"user": {"!ban-channel-members"}}), CodeUnknownPermission, `did you mean "!ban-channel-member"?`},
		{SetModifiers(general.Scope(), grant.Modifiers{"user": {"!!add-links"}}), CodeUnknownPermission, `did you mean "!add-links"?`},
		{Grant(messaging, "user", "assign-channel-role"), CodeUnknownPermission, "use an ID of the catalogue"},
		{action("ReadChannel"), CodeExists, "already exists"},
		{action("ReadChannelOwner"), CodeInvalid, "belongs to ReadChannel"},
		{IfRevision(7), CodeConflict, "at revision 1, not 7"},
		{Revoke(messaging, "channel_member", "read-channel"), CodeTestFailed, `test "members read" expects allowed, but`},
		{SetTests(Test{Request: reads, Allowed: true, Reason: ReasonServer}), CodeTestFailed, "test 1 expects allowed as server"},
		{SetTests(Test{Request: reads, Reason: "not owner"}), CodeInvalid, `did you mean "not_owner"?`},
		{SetTests(Test{}), CodeInvalid, "the subject is not"},
		{SetTests(Test{Request: Request{Subject: bond}}), CodeInvalid, "the resource is nil"},
		{SetTests(Test{Request: Request{bond, "", general}}), CodeInvalid, "no action"},
		{SetTests(Test{Name: "\xff", Request: reads}), CodeInvalid, "UTF-8"},
		{SetTests(Test{Request: Request{User{ID: "\xff"}, permission.ReadChannel, general}}), CodeInvalid, "UTF-8"},
		{SetTests(Test{Request: Request{bond, permission.ReadChannel, Channel{Type: "team:c"}}}), CodeInvalid, `has a ":"`},
		{SetTests(Test{Request: Request{bond, "ReadChanel", general}}), CodeUnknownAction, `did you mean "ReadChannel"?`},
		{SetTests(Test{Request: Request{bond, permission.ReadChannel, Channel{Type: "nope", ID: "c"}}}), CodeUnknownChannelType, "nope"},
		{SetTests(Test{Request: Request{User{ID: "u", Role: "Admin"}, permission.ReadChannel, general}}), CodeUnknownRole, `did you mean "admin"?`},
		{SetTests(make([]Test, MaxTests+1)...), CodeLimit, "too many"},
	} {
		next, err := p.With(tc.change)
		if got := problemsOf(t, err); next != nil || len(got) != 1 || got[0].Code != tc.code || errors.Is(err, ErrConflict) != (tc.code == CodeConflict) {
			t.Errorf("%v: got %+v, want one %s", tc.change, got, tc.code)
		}
		wantText(t, err.Error(), tc.text)
	}
}

func TestEveryProblemIsListedInOrder(t *testing.T) {
	_, err := DefaultPolicy().With(
		CreateRole("fine"),
		SetGrants(scope.ChannelType("nope"), grant.Grants{"user": {"b", "add-links", "a"}, "ghost": {"c"}, "admin": {"b"}}),
		DeleteRole("user"),
	)
	var got []string
	for _, p := range problemsOf(t, err) {
		got = append(got, fmt.Sprint(p.Change, " ", p.Role, " ", p.Value))
	}
	if diff := cmp.Diff([]string{"1  nope", "1 admin b", "1 ghost ghost", "1 ghost c", "1 user b", "1 user a", "2  user"}, got); diff != "" {
		t.Error(diff)
	}
	wantText(t, err.Error(), "7 problems", `"ghost" in "nope": unknown permission "c"`)
}

func TestLimits(t *testing.T) {
	for limit, create := range map[int]func(i int) Change{
		MaxCustomRoles:   func(i int) Change { return CreateRole(role.Name(fmt.Sprint("r", i))) },
		MaxChannelTypes:  func(i int) Change { return CreateChannelType(fmt.Sprint("t", i)) },
		MaxCustomActions: func(i int) Change { return action(permission.Action(fmt.Sprint("Do", i))) },
	} {
		var changes []Change
		for i := range limit {
			changes = append(changes, create(i))
		}
		last, c := limit-1, Channel{Type: "team", ID: "c"}
		name, do := role.Guest, permission.NotifyHere
		switch limit {
		case MaxCustomRoles:
			name = changes[last].Role
		case MaxChannelTypes:
			c.Type = changes[last].Scope.Type()
		default:
			do = changes[last].Action.Name
		}
		p := must(t, DefaultPolicy(), append(changes, Grant(c.Scope(), name, do.ID(permission.Plain)))...)
		if !p.Allowed(User{ID: "u", Role: name}, do, c) {
			t.Errorf("the last of %d does not work", limit)
		}
		if _, err := p.With(create(limit)); problemsOf(t, err)[0].Code != CodeLimit {
			t.Errorf("one past %d: %v", limit, err)
		}
	}
}

func TestDeleteRoleCountsTheChannelsItLeavesOut(t *testing.T) {
	changes := []Change{CreateRole("agent")}
	for i := range 8 {
		changes = append(changes, Grant(scope.Channel("team", fmt.Sprint(i)), "agent", "add-links"))
	}
	_, err := DefaultPolicy().With(append(changes, DeleteRole("agent"))...)
	wantText(t, fmt.Sprint(err), `"team:4", 3 more channels of "team"`)
}

func TestRevisions(t *testing.T) {
	p := must(t, DefaultPolicy(), IfRevision(0), CreateRole("a"), CreateRole("b"))
	if p.Revision() != 1 || must(t, p) != p || must(t, p, IfRevision(1)) != p || p.WithRevision(9).Revision() != 9 {
		t.Errorf("revision %d; only a batch with an edit should count, and count once", p.Revision())
	}
}

func TestNoSharedMemory(t *testing.T) {
	grants, mods := grant.Grants{"guest": {"read-channel"}}, grant.Modifiers{"user": {"!add-links"}}
	ids, who := []permission.ID{"notify-here"}, &User{ID: "u", Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": "guest"}}
	changes := []Change{
		SetGrants(messaging, grants), SetModifiers(general.Scope(), mods), Grant(messaging, "user", ids...), action("Wave"),
		SetTests(Test{Request: Request{who, permission.ReadChannel, general}}),
	}
	want := dump(t, must(t, DefaultPolicy(), changes...))
	grants["guest"][0], mods["user"][0], ids[0], who.Teams[0], who.TeamRoles["red"] = "x", "x", "x", "x", "x"
	p := must(t, DefaultPolicy(), changes...)

	changes[0].Grants["guest"][0], changes[1].Modifiers["user"][0], changes[3].Action.Name = "x", "x", "X"
	changes[4].Tests[0].Request.Subject.(User).Teams[0] = "x"
	grants, _ = p.Grants(messaging)
	mods, _ = p.Modifiers(general.Scope())
	grants["guest"][0], mods["user"][0], p.ChannelTypes()[0], p.Catalog().Actions()[80].Name = "x", "x", "x", "X"
	p.Tests()[0].Request.Subject.(User).Teams[0] = "x"
	*DefaultPolicy() = Policy{}
	if got := dump(t, p); got != want || !DefaultPolicy().Allowed(member, permission.ReadChannel, general) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestChangeString(t *testing.T) {
	for want, c := range map[string]Change{
		`grant "messaging" "user" ["add-links"]`:                  Grant(messaging, "user", "add-links"),
		`set grants ".app" "guest"=[]`:                            SetGrants(scope.App(), grant.Grants{"guest": nil}),
		`set modifiers "messaging:general" "user"=["!add-links"]`: SetModifiers(general.Scope(), grant.Modifiers{"user": {"!add-links"}}),
		`define action "Wave"`:                                    action("Wave"),
		`set tests (0)`:                                           SetTests(),
		`if revision 0`:                                           IfRevision(0),
	} {
		if c.String() != want {
			t.Errorf("got %s, want %s", c, want)
		}
	}
}

func TestRoles(t *testing.T) {
	roles := must(t, DefaultPolicy(), CreateRole("z"), CreateRole("a"), Grant(messaging, "z", "add-links")).Roles()
	if got := fmt.Sprint(roles[0], roles[10:]); got != "{anonymous false [livestream]} [{a true []} {z true [messaging]}]" {
		t.Error(got)
	}
}

func TestIteratorsStopEarly(t *testing.T) {
	p := must(t, DefaultPolicy(), CreateRole("a"), Grant(general.Scope(), "a", "add-links"), Grant(scope.Channel("team", "c"), "a", "add-links"))
	for stop := range 3 {
		var got []Change
		for c := range p.Changes() {
			if got = append(got, c); len(got) > stop {
				break
			}
		}
		if len(got) != stop+1 || p.NumModifiedChannels() != 2 {
			t.Errorf("got %v of %d channels", got, p.NumModifiedChannels())
		}
	}
}

func TestValidateAssignments(t *testing.T) {
	p := must(t, DefaultPolicy(), CreateRole("agent"))
	for _, tc := range []struct {
		err  error
		want string
	}{
		{p.ValidateUser(bond), ""},
		{p.ValidateUser(User{Role: role.Anonymous}), ""},
		{p.ValidateMember(general.Member(User{ID: "u", Role: "agent"}, "agent")), ""},
		{p.ValidateUser(User{}), "no ID"},
		{p.ValidateUser(User{ID: "u", Role: role.ChannelMember}), "is a channel role"},
		{p.ValidateUser(User{ID: "u", Teams: []string{""}}), "has no name"},
		{p.ValidateUser(User{ID: "u", TeamRoles: map[string]role.Name{"red": "admin"}}), "is not in it"},
		{p.ValidateUser(User{ID: "u", Teams: []string{"red"}, TeamRoles: map[string]role.Name{"red": "agnt"}}), `did you mean "agent"?`},
		{p.ValidateMember(general.Member(bond, role.Admin)), "is a user role"},
		{p.ValidateMember(Member{User: bond, ChannelType: "team"}), "channel ID is empty"},
		{p.ValidateMember(Member{User: bond, ChannelType: "nope", ChannelID: "c"}), "unknown channel type"},
	} {
		if (tc.err == nil) != (tc.want == "") || tc.err != nil && (!strings.Contains(tc.err.Error(), tc.want) || !errors.As(tc.err, new(Problem))) {
			t.Errorf("got %v, want %q", tc.err, tc.want)
		}
	}
}

func TestRequestSurvivesJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.Policy(t)
		for range 30 {
			r := policytest.Request(t)
			want := p.Explain(r.Subject, r.Action, r.Resource)
			data, err := json.Marshal(r)
			var back Request
			if err = errors.Join(err, json.Unmarshal(data, &back)); err != nil && want.Reason == ReasonInvalid {
				continue
			}
			if got := p.Explain(back.Subject, back.Action, back.Resource); err != nil || got.String() != want.String() || !slices.Equal(got.Hints, want.Hints) {
				t.Fatalf("%s: %v\ngot  %v\nwant %v", data, err, got, want)
			}
		}
	})
}

func TestContradictoryJSONIsRefused(t *testing.T) {
	const user, channel = `"action":"A","user":{"id":"u"},`, `"channel":{"cid":"team:c"},`
	for text, want := range map[string]string{
		`"user":{"id":"u"},`:                                    `"action" is missing`,
		`"action":"A",`:                                         "either",
		user + `"server":true,`:                                 "either",
		`"action":"A","server":true,"member_of":"a:b",`:         "no member",
		user + `"channel_role":"r",`:                            `needs a "channel"`,
		user + `"on":{},`:                                       `needs a "kind"`,
		user + `"on":{"kind":"message"},`:                       `needs a "channel"`,
		user + channel + `"on":{"kind":"user"},`:                "in no channel",
		user + channel + `"on":{"kind":"channel","owner":"u"},`: "created_by",
		user + `"on":{"kind":"user","team":"t"},`:               `"teams" for kind user`,
		user + `"extra":1,`:                                     "unknown field",
		user + `"allowed":null,`:                                `"allowed" is missing`,
	} {
		wantText(t, fmt.Sprint(json.Unmarshal([]byte(`{`+text+`"name":"t"}`), new(Test))), want)
	}
}

func TestDeleteActionLeavesTheRestOfTheCatalogue(t *testing.T) {
	define := func(name permission.Action) Change {
		return DefineAction(permission.Definition{Name: name, Level: permission.ChannelLevel, OwnerOf: ownership.Channel})
	}
	for _, others := range [][]Change{nil, {define("Swim"), define("Dive")}} {
		want, err1 := DefaultPolicy().With(others...)
		before, err2 := DefaultPolicy().With(append([]Change{define("Fly")}, others...)...)
		got, err3 := before.With(DeleteAction("Fly"))
		if err := errors.Join(err1, err2, err3); err != nil {
			t.Fatal(err)
		}
		left := got.Catalog()
		if !slices.Equal(left.Permissions(), want.Catalog().Permissions()) || len(before.Catalog().Actions()) != len(left.Actions())+1 {
			t.Errorf("%d actions are left", len(left.Actions()))
		}
	}
}
