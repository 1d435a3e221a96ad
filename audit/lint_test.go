package audit_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func with(t rapid.TB, p *chatperm.Policy, changes ...chatperm.Change) *chatperm.Policy {
	t.Helper()
	p, err := p.With(changes...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestDefaultsAndPresetsAreClean(t *testing.T) {
	p := with(t, chatperm.DefaultPolicy(), chatperm.CreateChannelType("news"))
	for _, name := range p.ChannelTypes() {
		for _, preset := range []grant.Grants{nil, builtin.Broadcast(), builtin.ReplyOnly(), builtin.MembersOnly()} {
			if found := audit.Lint(with(t, p, chatperm.SetGrants(scope.ChannelType(name), preset))); len(found) > 0 {
				t.Errorf("%s: %v", name, found)
			}
		}
	}
}

func TestReadyMadeRestrictionsAreClean(t *testing.T) {
	p := chatperm.DefaultPolicy()
	for name, description := range builtin.Facts() {
		p = with(t, p, chatperm.DefineFact(name, description))
	}
	all := p
	for _, r := range builtin.Restrictions() {
		all = with(t, all, chatperm.SetRestriction(r))
		if found := append(audit.Lint(with(t, p, chatperm.SetRestriction(r))), audit.Lint(all)...); len(found) > 0 {
			t.Errorf("%s: %v", r.Name, found)
		}
	}
}

func TestEachMistake(t *testing.T) {
	for body, want := range map[string][]string{
		`"grants": {"team:a": {"user": ["!create-message"]}}`: {
			"team:a: !create-message on user changes nothing: user does not hold create-message in team [idle-revoke]", "remove it",
			"team:a: revoking CreateMessage from user does not stop it: the channel's creator still can through user with create-message-owner; members still can through channel_member with create-message [bypassed-revoke]",
			`to block it, add the modifiers "user": ["!create-message-owner"], "channel_member": ["!create-message"]`,
			"team:a: revoking CreateMessage from user does not stop replies, which need CreateReply: the channel's creator still can through user with create-reply-owner; members still can through channel_member with create-reply [still-replies]",
			`to block it, add the modifiers "user": ["!create-reply-owner"], "channel_member": ["!create-reply"]`,
		},
		`"grants": {"team:a": {"global_admin": ["!delete-channel"]}}`: {
			"team:a: !delete-channel on global_admin changes nothing: global_admin does not hold delete-channel in team [idle-revoke]", "remove it",
			"team:a: revoking DeleteChannel from global_admin does not stop it: users still can through global_admin with delete-channel-any-team [bypassed-revoke]",
			`to block it, add the modifiers "global_admin": ["!delete-channel-any-team"]`,
		},
		`"grants": {"team:a": {"channel_member": ["!add-links"], "user": ["!add-links-owner"]}}`: nil,
		`"grants": {"team:a": {"guest": ["truncate-channel", "!truncate-channel"]}}`: {
			"team:a: guest has both truncate-channel and !truncate-channel, and the revoke wins [contradiction]", "remove truncate-channel, or !truncate-channel if it is to be allowed",
		},
		`"grants": {"livestream": {"anonymous": ["read-channel", "create-reaction"]}}`: {
			"livestream: anonymous is granted create-reaction, but an anonymous user never writes [anonymous-write]", "remove that, and give visitors who are to write the role guest",
		},
		`"grants": {"team": {"user": [], "channel_member": ["read-channel", "upload-attachment"]}}`: {
			"team: channel_member can upload files, but cannot attach them to a message [upload-only]", "take away upload-attachment; or, to allow more, give it create-attachment",
		},
		`"grants": {"team": {"user": ["add-links-owner", "read-channel-owner", "cast-vote"], "channel_member": ["read-channel"]}}`: {
			"team: taking AddLinks and CastVote from channel_member does not stop it for a channel's creator or a member's other role: user still holds add-links-owner and cast-vote [bypassed-revoke]",
			"to block it, take those from user too",
		},
		`"grants": {"team": {"guest": ["delete-channel", "pin-message-any-team"]}}`: {
			"team: guest is not a global role, and reaches into every team with pin-message-any-team [crosses-teams]", "remove that; the form without -any-team stops at the user's own teams",
			"team: anyone with the role guest holds delete-channel, on channels that others made [anyone-manages]",
			"remove that; the -owner form is for a channel's creator, and channel_moderator for those it trusts",
		},
		`"restrictions": [{"name": "a", "writes": true}, {"name": "b", "writes": true}, {"name": "c", "actions": ["NotifyHere"]}]`: {
			"the restriction b denies nothing that a does not [covered-restriction]", "delete it, unless it is there for its message",
			"the restriction c denies nothing: no role that it binds is granted any of its actions in its scopes [idle-restriction]", "delete it, or check its actions, scopes and exceptions",
		},
		`"roles": ["helper"], "grants": {"team": {"helper": ["ban-channel-member"]}}`: nil,
		`"roles": ["helper"], "ranks": {"admin": 75}, "grants": {"team": {"helper": ["ban-channel-member"]}}`: {
			"team: helper holds ban-channel-member, but with rank 0 it outranks no one [outranks-no-one]", "take that away; or, to let it ban, give it a higher rank",
		},
		`"roles": ["helper"], "ranks": {"channel_member": 5}, "grants": {"team": {"helper": ["ban-channel-member"]}}`: nil,
		`"roles": ["helper"], "ranks": {"channel_member": 5}, "grants": {".app": {"helper": ["ban-user"]}}`: {
			".app: helper holds ban-user, but with rank 0 it outranks no one [outranks-no-one]", "take that away; or, to let it ban, give it a higher rank",
		},
		`"restrictions": [{"name": "a", "actions": ["CreateMessage", "UploadAttachment"]}]`: {
			"the restriction a denies CreateMessage and UploadAttachment, but not CreateAttachment, CreateReply and UpdateMessage [partial-restriction]",
			"add CreateAttachment, CreateReply and UpdateMessage to its actions",
		},
		`"restrictions": [{"name": "a", "actions": ["ReadChannel"], "writes": true}]`: {
			"the restriction a denies ReadChannel, but not JoinCall [partial-restriction]", "add JoinCall to its actions",
		},
		`"restrictions": [{"name": "a", "writes": true, "spare": ["CreateReply"]}]`:                                                           nil,
		`"restrictions": [{"name": "a", "actions": ["UploadAttachment"], "only": ["guest"]}, {"name": "b", "actions": ["CreateAttachment"]}]`: nil,
		`"roles": ["intern"], "restrictions": [{"name": "a", "actions": ["AddLinks"], "only": ["intern"]}]`:                                   nil,
		`"roles": ["vip"], "grants": {"team": {"vip": ["add-links", "truncate-channel"]}}`:                                                    nil,
		`"roles": ["vip"], "ranks": {"vip": 100}, "grants": {"team": {"vip": ["add-links", "truncate-channel"]}}`:                             nil,
		`"roles": ["vip"], "ranks": {"vip": 10}, "grants": {"team": {"vip": ["add-links", "truncate-channel"]}}`: {
			"team: channel_moderator may give the role vip, and does not itself hold its truncate-channel [above-its-giver]",
			"take that from vip; or, to keep the role for those who rank higher, give it a rank of at least 40",
		},
		`"roles": ["vip"], "ranks": {"vip": 45}, "grants": {"team": {"vip": ["truncate-channel", "notify-here"]}}`: {
			"team: a channel's creator may give the role vip, and does not itself hold its notify-here [above-its-giver]",
			"take that from vip; or, to keep the role for those who rank higher, give it a rank of at least 50",
		},
		`"grants": {"team:a": {"guest": ["create-reply"]}, "team:b": {"guest": ["create-reply"]}}`: {
			"team:a: guest can post where it cannot read [post-only]", "take away create-reply; or, to allow more, give it read-channel",
			"team:b: guest can post where it cannot read [post-only]", "take away create-reply; or, to allow more, give it read-channel",
		},
		`"grants": {".app": {"channel_member": ["search-user"]}}`: {
			".app: channel_member is a channel role, and never counts outside a channel, so it gets nothing from search-user [channel-role-in-app]", "clear its list, and grant those to a user role if they are needed",
		},
		`"grants": {"messaging": {"guest": ["read-channel"]}}`: {
			"messaging: anyone with the role guest can read every channel of this type without being a member [open-to-non-members]",
			"unless the type is meant to be public, take read-channel from guest; members read through channel_member",
		},
		`"roles": ["idle", "used"], "grants": {"team:a": {"used": ["read-channel"]}}`: {
			"the role idle has no grant or modifier anywhere, so it allows nothing [unused-role]", "delete it, or grant it something",
		},
	} {
		var got []string
		for _, f := range audit.Lint(load(t, body)) {
			got = append(got, f.String(), f.Fix)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s:\n%s", body, diff)
		}
	}
}

func TestFixesOnlyNarrowAndComeToAnEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.PolicyOf(t, 12)
		fix := func(found ...audit.Finding) (fixed *chatperm.Policy, left []audit.Finding) {
			var changes []chatperm.Change
			for _, f := range found {
				changes = append(changes, f.Change)
			}
			fixed = with(t, p, changes...)
			for _, d := range audit.Diff(p, fixed) {
				if d.IsGain() {
					t.Fatalf("after %v: %s", changes, d)
				}
			}
			left, asked := audit.Lint(fixed), lines(found)
			for _, f := range left {
				// One fix may take away what another action needs, which is a new gap in the old words.
				newGap := len(found) > 1 && (f.Rule == audit.RulePostOnly || f.Rule == audit.RuleUploadOnly)
				if !newGap && slices.Contains(asked, f.String()) {
					t.Fatalf("%s stays after %v", f, changes)
				}
			}
			return fixed, left
		}
		found := audit.Lint(p)
		forwards, _ := fix(found...)
		slices.Reverse(found)
		backwards, _ := fix(found...)
		if diffs := audit.Diff(forwards, backwards); len(diffs) > 0 {
			t.Fatalf("the order of the fixes matters: %v", diffs)
		}
		for turn := 0; len(found) > 0; turn++ {
			if turn == 200 {
				t.Fatalf("no end: %v", found)
			}
			p, found = fix(policytest.Pick(t, found...))
		}
	})
}

func TestLintSinceIsWhatIsNew(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		before := policytest.Policy(t)
		after := policytest.Evolve(t, before, 4)
		if policytest.Rarely(t) { // a finding about a team's role, though nothing that the team modifies has changed
			id := policytest.Pick[permission.ID](t, "truncate-channel", "pin-message")
			before = with(t, before, chatperm.SetTeamRole("green", "team/dj", 10), chatperm.Grant(scope.ChannelType("messaging").In("green"), "team/dj", id))
			after = with(t, before, chatperm.Grant(scope.App(), policytest.Pick(t, role.Moderator, role.GlobalReadOnly), "update-user-role"))
		}
		old := lines(audit.Lint(before))
		want := slices.DeleteFunc(lines(audit.Lint(after)), func(f string) bool { return slices.Contains(old, f) })
		if got := lines(slices.Collect(audit.LintSince(before, after))); !slices.Equal(got, want) {
			t.Fatalf("got %q\nwant %q", got, want)
		}
	})
}

// TestRevokesAgreeWithAllowed holds the findings about one revoke to brute force.
func TestRevokesAgreeWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, name := scope.Channel("messaging", "linted"), policytest.Pick(t, role.User, role.ChannelMember, role.ChannelModerator, role.Admin, role.GlobalAdmin)
		base := policytest.PolicyOf(t, 8)
		for _, r := range base.Restrictions() {
			base = with(t, base, chatperm.DeleteRestriction(r.Name))
		}
		// A revoke that overrides a team's grant is not idle, and the trials ask in no team with rules.
		for team := range base.Teams() {
			base = with(t, base, chatperm.DeleteTeam(team))
		}
		perm, known := permission.Builtin().Permission(policytest.ID(t, c))
		if !known {
			t.Skip()
		}
		p := with(t, base, chatperm.Revoke(c, name, perm.ID))
		findings := map[audit.Rule]*audit.Finding{}
		for _, f := range audit.Lint(p) {
			if f.Scope == c {
				findings[f.Rule] = &f
			}
		}
		changed := slices.ContainsFunc(trials(c, perm.Action, userRoles, channelRoles), func(r trial) bool { return r.allowedBy(p) != r.allowedBy(base) })
		if changed != (findings[audit.RuleIdleRevoke] == nil) {
			t.Fatalf("changes decisions: %t; findings: %v", changed, findings)
		}

		d, _ := p.Catalog().Action(perm.Action)
		user, member := []role.Name{name}, []role.Name{role.ChannelMember}
		if !name.Fits(role.UserLevel) {
			user, member = []role.Name{role.User}, []role.Name{name}
		}
		getsRound := func(p *chatperm.Policy) bool {
			return slices.ContainsFunc(trials(c, perm.Action, user, member), func(r trial) bool {
				owns := slices.Contains(r.owned, d.OwnerOf) || !d.OwnerOf.InChannel()
				return r.elsewhere != perm.SameTeam && (owns || !perm.Owner) && r.allowedBy(p)
			})
		}
		if f := findings[audit.RuleBypassedRevoke]; getsRound(p) != (f != nil) || f != nil && getsRound(with(t, p, f.Change)) {
			t.Fatalf("gets round: %t; finding: %v", getsRound(p), f)
		}
	})
}

// TestPairsAgreeWithAllowed holds the findings about a type's user roles to brute force.
func TestPairsAgreeWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, name := scope.ChannelType("messaging"), policytest.Pick(t, role.User, role.Guest)
		var ids []permission.ID
		for _, a := range []permission.Action{"ReadChannel", "CreateMessage", "UploadAttachment", "CreateAttachment"} {
			ids = append(ids, policytest.Pick(t, a.ID(policytest.Pick[permission.Form](t, 0, 1, 2, 3)), "add-links"))
		}
		p := with(t, chatperm.DefaultPolicy(), chatperm.SetGrants(s, grant.Grants{name: ids}))
		want, got := map[audit.Rule]bool{}, map[audit.Rule]bool{}
		for _, r := range trials(placeOf(s), "", []role.Name{name}, []role.Name{""}) {
			can := func(a permission.Action) bool { return p.Allowed(r.Subject, a, r.Resource) }
			for rule, holds := range map[audit.Rule]bool{
				audit.RulePostOnly:         !r.banned && can("CreateMessage") && !can("ReadChannel"),
				audit.RuleUploadOnly:       can("UploadAttachment") && !can("CreateAttachment"),
				audit.RuleOpenToNonMembers: can("ReadChannel") && len(r.owned) == 0,
			} {
				if holds {
					want[rule] = true
				}
			}
		}
		for _, f := range audit.Lint(p) {
			if f.Role == name && f.Rule != audit.RuleCrossesTeams && f.Rule != audit.RuleBypassedRevoke {
				got[f.Rule] = true
			}
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("%v: got %v, want %v", ids, got, want)
		}
	})
}

// Random restrictions seldom cover each other, so this draws twins that differ in a field or two.
func TestFixesKeepTheStricterRestriction(t *testing.T) {
	deleted := 0
	rapid.Check(t, func(t *rapid.T) {
		base := with(t, chatperm.DefaultPolicy(), chatperm.DefineFact("a", ""), chatperm.DefineFact("b", ""))
		edits := []func(*restriction.Rule){
			func(r *restriction.Rule) { r.Actions = someOf(t, permission.AddLinks, permission.ReadChannelMembers) },
			func(r *restriction.Rule) { r.Writes = policytest.Pick(t, true, false) },
			func(r *restriction.Rule) { r.All = policytest.Pick(t, true, false) },
			func(r *restriction.Rule) {
				r.Writes, r.Spare = true, someOf(t, permission.PinMessage, permission.CastVote)
			},
			func(r *restriction.Rule) { r.Only = someOf(t, role.User, role.Guest) },
			func(r *restriction.Rule) { r.When = someOf[restriction.Fact](t, "a", "b") },
			func(r *restriction.Rule) { r.Unless = someOf[restriction.Fact](t, "a", "b") },
			func(r *restriction.Rule) { r.Except = someOf(t, role.Admin, role.Moderator) },
			func(r *restriction.Rule) {
				r.Scopes = someOf(t, scope.ChannelType("messaging"), scope.ChannelType("team"))
			},
		}
		for range 4 {
			first := restriction.Rule{Name: "first", Actions: []permission.Action{permission.AddLinks}}
			for range 3 {
				policytest.Pick(t, edits...)(&first)
			}
			second := first
			second.Name = "second"
			for range policytest.Pick(t, 1, 1, 2) {
				policytest.Pick(t, edits...)(&second)
			}
			p, err := base.With(chatperm.SetRestriction(first), chatperm.SetRestriction(second))
			if err != nil {
				continue
			}
			var deletions []chatperm.Change
			for _, f := range audit.Lint(p) {
				if f.Change.Op == chatperm.OpDeleteRestriction {
					deletions, deleted = append(deletions, f.Change), deleted+1
				}
			}
			if diffs := audit.Diff(p, with(t, p, deletions...)); len(diffs) > 0 {
				t.Fatalf("of %v, after %v: %s", p.Restrictions(), deletions, diffs[0])
			}
		}
	})
	if deleted < 100 {
		t.Errorf("only %d restrictions were covered", deleted)
	}
}

func someOf[T any](t *rapid.T, items ...T) []T {
	return slices.DeleteFunc(items, func(T) bool { return policytest.Pick(t, true, false) })
}

func TestTheManualHasEveryRule(t *testing.T) {
	page, err := os.ReadFile("../docs/audit.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, rule := range audit.Rules() {
		if !bytes.Contains(page, fmt.Appendf(nil, "\n| `%s` |", rule)) {
			t.Errorf("no row for %s", rule)
		}
	}
}
