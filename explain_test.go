package chatperm_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is missing from:\n%s", part, got)
		}
	}
}

func TestExplainEvidence(t *testing.T) {
	p := must(t, DefaultPolicy(), SetModifiers(general.Scope(), grant.Modifiers{
		"user": {"!add-links", "notify-here"}, "channel_member": {"!create-reaction"},
	}))
	type evidence struct {
		Role       role.Name
		Scope      string
		Permission permission.ID
		Modifier   grant.Modifier
		Needs      string
		NotMember  bool
	}
	elsewhere := Channel{Type: "messaging", ID: "other"}.Member(bond, "")
	for _, tc := range []struct {
		r    Request
		want evidence
		text string
	}{
		{Request{member, permission.AddLinks, general}, evidence{"channel_member", "messaging", "add-links", "", "", false}, "The modifier !add-links on user does not stop this"},
		{Request{member, permission.NotifyHere, general}, evidence{"user", "messaging:general", "notify-here", "notify-here", "", false}, "a modifier gives user notify-here"},
		{Request{member, permission.CreateReaction, general}, evidence{"channel_member", "messaging:general", "create-reaction", "!create-reaction", "create-reaction", false}, "Removing the modifier"},
		{Request{bond, permission.ReadChannel, general}, evidence{"user", "messaging", "read-channel-owner", "", "read-channel", true}, "not a member of this channel"},
		{Request{elsewhere, permission.ReadChannel, general}, evidence{"user", "messaging", "read-channel-owner", "", "read-channel", true}, "is of messaging:other"},
		{Request{bond, permission.DeleteMessage, general}, evidence{"user", "messaging", "delete-message-owner", "", "delete-message", false}, "there is no owner"},
		{Request{User{ID: "u", Role: "admn"}, permission.ReadRoles, AppResource{}}, evidence{Scope: ".app", Needs: "read-roles"}, `did you mean "admin"?`},
		{Request{general.Member(bond, "admin"), permission.NotifyRole, general}, evidence{Scope: "messaging", Needs: "notify-role"}, "channel role adds nothing"},
		{Request{bond, permission.CreateReply, generalBut(func(c *Channel) { c.Frozen = true })}, evidence{"user", "messaging", "create-reply-owner", "", "create-reply use-frozen-channel", false}, "with create-reply and use-frozen-channel"},
		{Request{bond, "SendMessage", general}, evidence{}, `did you mean "CreateMessage"?`},
		{Request{bond, permission.ReadChannel, Channel{Type: "mesaging", ID: "c"}}, evidence{}, `did you mean "messaging"?`},
	} {
		d := p.Explain(tc.r.Subject, tc.r.Action, tc.r.Resource)
		var needs []string
		for _, id := range d.Needs {
			needs = append(needs, string(id))
		}
		if diff := cmp.Diff(tc.want, evidence{d.Role, d.Scope.String(), d.Permission, d.Modifier, strings.Join(needs, " "), d.NotMember}); diff != "" {
			t.Errorf("%v:\n%s", tc.r, diff)
		}
		wantText(t, d.String()+strings.Join(d.Hints, "\n"), tc.text)
	}
}

func TestDecisionForms(t *testing.T) {
	p := DefaultPolicy()
	d := p.Explain(bond, permission.ReadChannel, general)

	var denied *DeniedError
	if err := d.Err(); !errors.Is(err, ErrDenied) || !errors.As(err, &denied) || denied.Decision.Reason != ReasonNotOwner ||
		err.Error() != "permission denied: you are not a member of this channel" {
		t.Errorf("Err() = %v", err)
	}
	if err := p.Explain(member, permission.ReadChannel, general).Err(); err != nil {
		t.Errorf("an allowed request has the error %v", err)
	}
	if zero := (Decision{}); zero.String() != "denied" || zero.Err().Error() != "permission denied" {
		t.Errorf("the zero Decision is %v, %v", zero, zero.Err())
	}

	var log bytes.Buffer
	slog.New(slog.NewTextHandler(&log, nil)).Info("checked", "d", d)
	wantText(t, log.String(), "d.allowed=false d.reason=not_owner", "d.permission=read-channel-owner")

	data, err := json.Marshal(d)
	var back Decision
	if err = errors.Join(err, json.Unmarshal(data, &back)); err != nil || !cmp.Equal(d, back, cmp.Comparer(func(a, b scope.Scope) bool { return a == b })) {
		t.Errorf("%s came back as %+v, %v", data, back, err)
	}
}

func TestHostTextStaysText(t *testing.T) {
	const evil = "x\x1b[2J\ny"
	u := User{ID: evil, Role: evil, Teams: []string{evil, "2", "3", "4", "5", "6"}}
	c := Channel{Type: "messaging", ID: evil, Team: evil}
	for _, r := range []Request{
		{c.Member(u, evil), permission.DeleteMessage, Message{c, evil}},
		{Member{u, evil, evil, ""}, permission.ReadChannel, c},
		{u, evil, u},
		{u, permission.ReadChannel, Channel{Type: evil}},
	} {
		d := DefaultPolicy().Explain(r.Subject, r.Action, r.Resource)
		if text := r.String() + d.String() + strings.Join(d.Hints, ""); strings.ContainsAny(text, "\x1b\n") || strings.Contains(d.Message, "[2J") {
			t.Errorf("raw text in %q, or any in %q", text, d.Message)
		}
	}
}
