package builtin_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// grantingAll returns a policy with one restriction, in which a user is granted every
// action. One action is defined after the restriction.
func grantingAll(t *testing.T, rule restriction.Rule) *chatperm.Policy {
	t.Helper()
	var changes []chatperm.Change
	for _, fact := range slices.Concat(rule.When, rule.Unless) {
		if builtin.Facts()[fact] == "" {
			t.Errorf("%s is not described", fact)
		}
		changes = append(changes, chatperm.DefineFact(fact, builtin.Facts()[fact]))
	}
	later := permission.Definition{Name: "DefinedLater", Level: permission.ChannelLevel, OwnerOf: ownership.Channel, Writes: true}
	changes = append(changes, chatperm.SetRestriction(rule), chatperm.DefineAction(later))
	for _, d := range append(permission.Builtin().Actions(), later) {
		in := scope.App()
		if d.OwnerOf.InChannel() {
			in = scope.ChannelType(builtin.Messaging)
		}
		changes = append(changes, chatperm.Grant(in, role.User, d.Name.ID(permission.Plain)))
	}
	p, err := chatperm.DefaultPolicy().With(changes...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// sortActions asks about every action, on a resource that the user owns.
func sortActions(p *chatperm.Policy, userRole role.Name, facts []restriction.Fact) (allowed, denied []string) {
	c := chatperm.Channel{Type: builtin.Messaging, ID: "c", CreatedBy: "u"}
	s := chatperm.Given(chatperm.WithRoles(c.Member(chatperm.User{ID: "u"}, ""), userRole), facts...)
	for _, d := range p.Catalog().Actions() {
		if p.Allowed(s, d.Name, chatperm.NewResource(d.OwnerOf, c, "u")) {
			allowed = append(allowed, string(d.Name))
		} else {
			denied = append(denied, string(d.Name))
		}
	}
	return slices.Sorted(slices.Values(allowed)), denied
}

const (
	reading = "QueryModerationReviewQueue QueryPolls QueryVotes ReadBlockLists ReadChannel ReadChannelMembers ReadDisabledChannel ReadFlagReports " +
		"ReadMessageFlags ReadModerationConfig ReadRestrictedVisibilityMessage ReadRoles ReadUserGroups SearchUser"
	selfDefence = " FlagMessage FlagUser MuteChannel MuteUser RemoveOwnChannelMembership "
)

func TestWhatStaysAllowed(t *testing.T) {
	stays := map[string]string{
		"timeout":    reading + selfDefence,
		"block":      reading + selfDefence,
		"read-only":  reading + selfDefence + "AddOwnChannelMembership JoinCall",
		"invitation": selfDefence + "AddOwnChannelMembership",
	}
	allBut := map[string]string{"edit-window": "UpdateMessage", "verified-links": "AddLinks"}
	for _, rule := range builtin.Restrictions() {
		p := grantingAll(t, rule)
		everything, denied := sortActions(p, "", rule.Unless)
		if len(denied) > 0 {
			t.Errorf("%s denies %v where it should not apply", rule.Name, denied)
		}
		want := slices.Sorted(slices.Values(strings.Fields(stays[rule.Name])))
		if action, ok := allBut[rule.Name]; ok {
			want = slices.DeleteFunc(everything, func(name string) bool { return name == action })
		}
		got, _ := sortActions(p, "", rule.When)
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", rule.Name, diff)
		}
		_, denied = sortActions(p, role.Moderator, rule.When)
		if exempt := rule.Name == "read-only" || rule.Name == "edit-window"; exempt != (len(denied) == 0) {
			t.Errorf("%s denies a moderator %v", rule.Name, denied)
		}
	}
}
