package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// editable has a team red whose leads may edit it, and a team whose name and role no editor of red may learn.
func editable(t *testing.T) (p *Policy, lead Editor) {
	manage := permission.Definition{Name: "ManageTeam", Level: permission.AppLevel, OwnerOf: ownership.AppResource}
	redApp, redType := scope.App().In("red"), scope.ChannelType("messaging").In("red")
	p = must(t, DefaultPolicy(), DefineAction(manage), Grant(scope.App(), role.Admin, "manage-team"), Grant(scope.App(), role.GlobalAdmin, "manage-team-any-team"),
		SetTeamRole("red", "team/lead", 40), SetTeamRole("red", "team/dj", 10), SetTeamRole("secret-team", "team/secret-role", 10),
		Grant(redApp, "team/lead", "manage-team"), Grant(redType, "team/lead", "pin-message", "add-links", "update-channel-owner", "delete-message"),
		Revoke(scope.Channel("messaging", "quiet").In("red"), "team/lead", "add-links"),
		Revoke(scope.Channel("messaging", "quiet"), "moderator", "delete-message"), Revoke(redType, role.Guest, "add-links"),
	)
	return p, Editor{Subject: WithTeamRoles(User{ID: "ann", Teams: []string{"red"}}, "red", "team/lead"), Needs: "ManageTeam", Team: "red"}
}

func TestCheckChanges(t *testing.T) {
	p, lead := editable(t)
	app, typ := scope.App().In("red"), scope.ChannelType("messaging").In("red")
	room := Channel{Type: "messaging", ID: "room", Team: "red", CreatedBy: "cy"}
	in, inRed := room.Scope().In("red"), []string{"red"}
	as := func(s Subject) Editor { return Editor{Subject: s, Needs: lead.Needs, Team: "red"} }
	creator := Editor{Subject: room.Member(User{ID: "cy", Teams: inRed}, ""), Needs: permission.UpdateChannel, Channel: room}
	teamAdmin := as(User{ID: "al", Teams: inRed, TeamRoles: map[string]role.Name{"red": role.Admin}})
	moderator := as(WithTeamRoles(User{ID: "mo", Role: role.Moderator, Teams: inRed}, "red", "team/lead"))
	teamless := Channel{Type: "messaging", ID: "own", CreatedBy: "cy"}
	ofTeamless := Editor{Subject: teamless.Member(User{ID: "cy"}, ""), Needs: permission.UpdateChannel, Channel: teamless}

	for name, tt := range map[string]struct {
		editor  Editor
		changes []Change
		reason  Reason // empty if the batch is accepted
		message string
	}{
		"no changes":            {lead, nil, "", ""},
		"a role and its grants": {lead, []Change{IfRevision(p.Revision()), SetTeamRole("red", "team/new", 39), Grant(typ, "team/new", "pin-message", "delete-message-owner")}, "", ""},
		"there and back again":  {lead, []Change{Grant(typ, "team/lead", "delete-channel"), Inherit(typ, "team/lead", "delete-channel")}, "", ""},
		"staff from outside":    {as(User{ID: "s", Role: role.GlobalAdmin}), []Change{Grant(typ, "team/lead", "delete-channel")}, "", ""},
		"the server":            {as(Server{}), []Change{Revoke(typ, role.Admin, "delete-channel")}, "", ""},
		"a creator":             {creator, []Change{Grant(in, role.ChannelMember, "update-channel"), Revoke(in, role.User, "delete-channel-owner")}, "", ""},
		"without a team":        {ofTeamless, []Change{Revoke(teamless.Scope(), role.ChannelMember, "add-links")}, "", ""},

		"the zero editor":    {Editor{}, nil, ReasonInvalid, "not valid"},
		"team and channel":   {Editor{Subject: Server{}, Team: "red", Channel: room}, nil, ReasonInvalid, "not valid"},
		"a channel to be":    {Editor{Subject: Server{}, Channel: Channel{Type: "messaging"}}, nil, ReasonInvalid, "not valid"},
		"no subject":         {as(nil), nil, ReasonInvalid, "not valid"},
		"no Needs":           {Editor{Subject: lead.Subject, Team: "red"}, nil, ReasonInvalid, "not valid"},
		"an ordinary user":   {as(User{ID: "u", Teams: inRed}), nil, ReasonNoGrant, "you cannot edit these permissions"},
		"another's admin":    {as(User{ID: "u", Role: role.Admin, Teams: []string{"blue"}}), nil, ReasonWrongTeam, ""},
		"banned":             {as(User{ID: "u", Role: role.Admin, Teams: inRed, Banned: true}), nil, ReasonBanned, "you are banned"},
		"another team":       {lead, []Change{IfRevision(0), Grant(typ.In("secret-team"), role.User, "pin-message")}, ReasonWrongTeam, `change 2 ("grant"): you can change only "red"`},
		"another's role":     {as(Server{}), []Change{SetTeamRole("secret-team", "team/dj", 0)}, ReasonWrongTeam, "only"},
		"the operator's":     {lead, []Change{Grant(typ.In(""), role.User, "pin-message")}, ReasonWrongTeam, "only"},
		"the team's type":    {creator, []Change{Revoke(typ, role.User, "add-links")}, ReasonWrongTeam, `only "red/messaging:room"`},
		"all teams' room":    {creator, []Change{Revoke(room.Scope(), role.User, "add-links")}, ReasonWrongTeam, "only"},
		"a creator's role":   {creator, []Change{SetTeamRole("red", "team/new", 0)}, ReasonServerOnly, "only the server"},
		"the whole team":     {as(Server{}), []Change{DeleteTeam("red")}, ReasonServerOnly, "only the server"},
		"a future kind":      {as(Server{}), []Change{{Op: "share", Scope: typ}}, ReasonServerOnly, "only the server"},
		"its own role":       {lead, []Change{Revoke(typ, "team/lead", "pin-message")}, ReasonOutranked, `"team/lead" takes a rank above 40, and you have 40`},
		"a role as high":     {lead, []Change{SetTeamRole("red", "team/dj", 40), Grant(typ, role.User, "pin-message")}, ReasonOutranked, `change 1 ("set_team_role")`},
		"lowering first":     {lead, []Change{SetTeamRole("red", "team/lead", 1), Revoke(typ, "team/lead", "pin-message")}, ReasonOutranked, "above 40"},
		"deleting its role":  {lead, []Change{DeleteTeamRole("red", "team/lead")}, ReasonOutranked, "above 40"},
		"an ID not held":     {lead, []Change{Grant(typ, "team/dj", "delete-channel"), Grant(typ, "team/dj", "pin-message")}, ReasonNoGrant, `change 1 ("grant"): you cannot change "delete-channel"`},
		"by a whole list":    {lead, []Change{SetModifiers(in, grant.Modifiers{role.User: {"!delete-channel"}})}, ReasonNoGrant, "do not hold it"},
		"a wider ID":         {lead, []Change{Grant(typ, "team/dj", "update-channel")}, ReasonNoGrant, "do not hold it"},
		"not on one channel": {lead, []Change{Grant(typ, role.User, "add-links")}, ReasonNoGrant, `do not hold it in "red/messaging:quiet"`},
		"lifting a revoke":   {lead, []Change{Inherit(typ, role.Guest, "add-links")}, ReasonNoGrant, `"red/messaging:quiet"`},
		"taking is enough":   {lead, []Change{Revoke(typ, role.User, "add-links")}, "", ""},
		"a channel it lacks": {as(WithTeamRoles(Channel{Type: "messaging", ID: "room"}.Member(User{ID: "m", Teams: inRed}, role.ChannelModerator), "red", "team/lead")), []Change{Grant(in, "team/dj", "ban-channel-member")}, ReasonNoGrant, "do not hold"},
		"above the ceiling":  {teamAdmin, []Change{Grant(typ, "team/dj", "use-frozen-channel")}, ReasonServerOnly, "not open to teams"},
		"a creator's rights": {lead, []Change{Revoke(typ, role.User, "update-channel-owner")}, ReasonOutranked, "at least 50"},
		"others' messages":   {creator, []Change{Grant(in, role.ChannelMember, "update-message")}, ReasonNoGrant, "do not hold"},
		"into every team":    {ofTeamless, []Change{Grant(teamless.Scope(), role.User, "read-channel-any-team")}, ReasonNoGrant, "do not hold"},
		"its app-wide role":  {teamAdmin, []Change{Grant(app, role.User, "manage-team")}, ReasonNoGrant, "gain it yourself"},
		"a role it lacks":    {teamAdmin, []Change{Grant(app, "team/dj", "manage-team")}, "", ""},
		"held by two roles":  {moderator, []Change{Grant(typ, "team/dj", "delete-message")}, "", ""},

		"too many changes": {as(Server{}), slices.Repeat([]Change{ResetGrants(typ)}, 1001), ReasonInvalid, "at most 1000 changes"},
		"too many IDs":     {lead, []Change{Grant(typ, "team/dj", make([]permission.ID, 200_001)...)}, ReasonInvalid, "at most 200000 IDs"},
	} {
		t.Run(name, func(t *testing.T) {
			az := New(p)
			err, applied := p.CheckChanges(tt.editor, tt.changes...), az.ApplyAs(t.Context(), tt.editor, tt.changes...)
			if fmt.Sprint(err) != fmt.Sprint(applied) || (az.Policy() != p) != (err == nil && len(tt.changes) > 0) {
				t.Errorf("CheckChanges gave %v, and ApplyAs %v at revision %d", err, applied, az.Policy().Revision())
			}
			var denied *DeniedError
			switch {
			case tt.reason == "" && err == nil:
			case !errors.As(err, &denied):
				t.Errorf("got %v, want the reason %q", err, tt.reason)
			case denied.Decision.Reason != tt.reason || !strings.Contains(err.Error(), tt.message) || strings.Contains(fmt.Sprintf("%#v", denied), "secret"):
				t.Errorf("got %s: %v\nwant %s: %s", denied.Decision.Reason, err, tt.reason, tt.message)
			}
		})
	}
}

func TestEditorSeesTheOperatorsRevokeOnATeamsChannel(t *testing.T) {
	p, _ := editable(t)
	mo := WithTeamRoles(User{ID: "mo", Role: role.Moderator, Teams: []string{"red"}}, "red", "team/gate")
	p = must(t, p, SetTeamRole("red", "team/gate", 0), Grant(scope.App().In("red"), "team/gate", "manage-team"))
	err := p.CheckChanges(Editor{Subject: mo, Needs: "ManageTeam", Team: "red"}, Grant(scope.ChannelType("messaging").In("red"), "team/gate", "delete-message"))
	wantText(t, fmt.Sprint(err), `you do not hold it in "red/messaging:quiet"`)
}

func TestEditorLearnsNothingOfOthers(t *testing.T) {
	p, lead := editable(t)
	typ := scope.ChannelType("messaging").In("red")
	member := Channel{Type: "messaging", ID: "secret-channel", Team: "red"}
	p = must(t, p, SetTests(Test{Name: "secret-test", Allowed: true, Request: Request{
		Subject: member.Member(User{ID: "u", Teams: []string{"red", "secret-team"}}, ""), Action: permission.AddLinks, Resource: member,
	}}))
	for want, change := range map[string]Change{
		`team "red" has no role "team/secret-rol": create it`: Grant(typ, "team/secret-rol", "pin-message"),
		"the operator of this service does not allow":         Revoke(typ, role.ChannelMember, "add-links"),
	} {
		err := p.CheckChanges(lead, change)
		code, text := HTTPStatus(err)
		wantText(t, text, want)
		if all := strings.ReplaceAll(fmt.Sprintf("%#v", problemsOf(t, err)), "team/secret-rol\\\"", ""); code != 400 || strings.Contains(all, "secret-role") || strings.Contains(all, "secret-t") {
			t.Errorf("got %d, %s", code, all)
		}
	}
	if err := p.CheckChanges(lead, IfRevision(0)); !errors.Is(err, ErrConflict) {
		t.Errorf("got %v, want a conflict", err)
	}
}

func TestEditorCannotFillATeamPastItsLimit(t *testing.T) {
	everything := grant.Modifiers{}
	for _, d := range permission.Builtin().Actions() {
		if id := d.Name.ID(permission.Plain); d.Level == permission.ChannelLevel && len(everything[role.User]) < 50 {
			everything[role.User] = append(everything[role.User], grant.Revoke(id), grant.Add(id))
		}
	}
	everything[role.Guest] = everything[role.User]
	channel := func(i int) scope.Scope { return scope.Channel("messaging", fmt.Sprint(i)).In("red") }
	var fill []Change
	for i := range 1001 {
		fill = append(fill, SetModifiers(channel(i), everything))
	}
	server, oneMore := Editor{Subject: Server{}, Team: "red"}, Revoke(channel(-1), role.User, "add-links")
	full, overfull := must(t, DefaultPolicy(), fill[:1000]...), must(t, DefaultPolicy(), fill...)
	wantText(t, fmt.Sprint(full.CheckChanges(server, oneMore)), "at most 100000 modifiers")
	if err := errors.Join(full.CheckChanges(server, oneMore, Inherit(channel(0), role.User, everything[role.User][0].ID())),
		overfull.CheckChanges(server, Inherit(channel(0), role.User, everything[role.User][0].ID()))); err != nil {
		t.Errorf("want a team that does not grow to be editable: %v", err)
	}
}

// The replica has not yet heard that the editor lost its right.
func TestApplyAsJudgesTheStoredPolicy(t *testing.T) {
	p, lead := editable(t)
	s := &memoryStore{policy: p}
	az, err := Open(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(az.Close)
	s.set(must(t, p, DeleteTeamRole("red", "team/lead")))
	if err := az.ApplyAs(t.Context(), lead, SetTeamRole("red", "team/new", 0)); !errors.Is(err, ErrDenied) {
		t.Errorf("got %v, want a denial", err)
	}
	var none context.Context
	if New(p).ApplyAs(none, lead) == nil || (*Authorizer)(nil).ApplyAs(t.Context(), lead) == nil || (*Policy)(nil).CheckChanges(Editor{Subject: Server{}, Team: "red"}) == nil {
		t.Error("want nil refused")
	}
}

func TestAnOutsiderLearnsNothingFromAnyRefusal(t *testing.T) {
	az, eve := New(DefaultPolicy()), User{ID: "eve", Teams: inRed}
	foreign := Channel{Type: "messaging", ID: "merger", Team: "acme"}
	errs := []error{az.Check(t.Context(), eve, permission.BanChannelMember, Target{Channel: foreign, Who: eve, Team: "red"})}
	for _, e := range []Editor{{Subject: eve, Needs: permission.UpdateChannel, Channel: foreign}, {Subject: eve, Needs: permission.UpdateUserRole, Team: "acme"}} {
		for _, changes := range [][]Change{nil, {Grant(foreign.Scope(), role.User, "add-links")}, {CreateRole("x")}, make([]Change, 1001)} {
			errs = append(errs, az.ApplyAs(t.Context(), e, changes...), az.Policy().CheckChanges(e, changes...))
		}
	}
	for i, err := range errs {
		if code, text := HTTPStatus(err); code != 404 || text != "not found" || strings.Contains(err.Error(), "acme") {
			t.Errorf("%d: got %d %s: %v", i, code, text, err)
		}
	}
}

func TestOnlyApplyAsMakesAnEditorsBatch(t *testing.T) {
	p, lead := editable(t)
	var (
		last    context.Context
		entries []HistoryEntry
	)
	az := New(p, OnApply(func(ctx context.Context, a Applied) {
		last, entries = ctx, append(entries, NewHistoryEntry(ctx, a.Old, a.New, a.Changes))
	}))
	err := az.ApplyAs(t.Context(), lead, SetTeamRole("red", "team/new", 1))
	if err = errors.Join(err, az.Apply(last, DeleteTeam("secret-team"))); err != nil || !entries[0].ByEditor || entries[1].ByEditor {
		t.Errorf("got %+v: %v", entries, err)
	}
}
