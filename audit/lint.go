package audit

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Rule names a kind of [Finding].
type Rule string

// The rules.
const (
	RuleIdleRevoke       Rule = "idle-revoke"         // a revoke changes nothing
	RuleBypassedRevoke   Rule = "bypassed-revoke"     // another role or form gets round a revoke
	RuleStillReplies     Rule = "still-replies"       // messages are revoked, and replies are not
	RuleContradiction    Rule = "contradiction"       // "x" stands beside "!x"
	RuleAnonymousWrite   Rule = "anonymous-write"     // anonymous is granted what it can never do
	RuleUploadOnly       Rule = "upload-only"         // a role uploads files, and cannot attach them
	RulePostOnly         Rule = "post-only"           // a role posts where it cannot read
	RuleChannelRoleInApp Rule = "channel-role-in-app" // where it never counts
	RuleOpenToNonMembers Rule = "open-to-non-members" // outsiders can read a type that was for members
	RuleUnusedRole       Rule = "unused-role"         // no grant or modifier names a custom role
)

// A Finding is something in a policy that is probably not what its author meant.
type Finding struct {
	Rule    Rule        `json:"rule"`
	Scope   scope.Scope `json:"scope,omitzero"`
	Role    role.Name   `json:"role"`
	Message string      `json:"message"`
	// Fix says what to do about it, and Change does that when applied to the
	// policy that was linted.
	Fix    string          `json:"fix"`
	Change chatperm.Change `json:"change"`
}

// String returns the finding as one line, without the fix.
func (f Finding) String() string {
	if f.Scope == (scope.Scope{}) {
		return fmt.Sprintf("%s [%s]", f.Message, f.Rule)
	}
	return fmt.Sprintf("%s: %s [%s]", f.Scope, f.Message, f.Rule)
}

// Lint returns the findings of a policy, by scope. It reports only what the
// author brought about: a type is compared with its defaults, and a channel with its type.
func Lint(p *chatperm.Policy) []Finding {
	// The linter tries changes out, which tests must not veto.
	p, err := p.With(chatperm.SetTests())
	if err != nil {
		return []Finding{} // the policy is empty
	}
	l := linter{p: p, found: []Finding{}, named: map[role.Name]bool{}}
	for _, s := range p.Scopes() {
		l.lintGrants(s)
	}
	l.lintChannels()
	for _, r := range p.Roles() {
		if r.Custom && len(r.Scopes) == 0 && !l.named[r.Name] {
			l.report(Finding{RuleUnusedRole, scope.Scope{}, r.Name, fmt.Sprintf("the role %s has no grant or modifier anywhere, so it allows nothing", r.Name),
				"grant it something, or delete it", chatperm.DeleteRole(r.Name)})
		}
	}
	return l.found
}

type linter struct {
	p     *chatperm.Policy
	found []Finding
	named map[role.Name]bool // by a modifier
}

func (l *linter) report(f Finding) { l.found = append(l.found, f) }

// without returns the policy with s back at its defaults.
func (l *linter) without(s scope.Scope) *chatperm.Policy {
	p, _ := l.p.With(chatperm.ResetGrants(s))
	return p
}

func action(name permission.Action) permission.Definition {
	d, _ := permission.Builtin().Action(name)
	return d
}

func (l *linter) lintGrants(s scope.Scope) {
	grants, _ := l.p.Grants(s)
	defaults := builtin.Grants(s)
	added := func(name role.Name) []permission.ID {
		return slices.DeleteFunc(slices.Clone(grants[name]), func(id permission.ID) bool { return defaults.Has(name, id) })
	}
	if ids := l.writes(added(role.Anonymous)); len(ids) > 0 {
		l.report(anonymousWrite(s, ids, chatperm.Revoke(s, role.Anonymous, ids...)))
	}
	if s.IsApp() {
		for _, name := range []role.Name{role.ChannelMember, role.ChannelModerator} {
			if len(grants[name]) > 0 {
				l.report(Finding{RuleChannelRoleInApp, s, name, fmt.Sprintf("%s is a channel role, and never counts outside a channel", name),
					"clear its list, and grant those to a user role if they are needed", chatperm.SetGrants(s, grant.Grants{name: {}})})
			}
		}
		return
	}

	where, baseline, read := placeFor(s, l.p), l.without(s), action(permission.ReadChannel)
	l.lintPairs(s, where, baseline, rolesIn(l.p, s))
	outsiders := func(p *chatperm.Policy, name role.Name) bool { return alone(where, read, name).reach(p)&Others != 0 }
	for _, name := range []role.Name{role.User, role.Guest, role.Anonymous} {
		if outsiders(l.p, name) && !outsiders(baseline, name) && !outsiders(baseline, role.User) {
			ids := heldForms(grants, name, read.Name, Others)
			l.report(Finding{RuleOpenToNonMembers, s, name, fmt.Sprintf("anyone with the role %s can read every channel of this type without being a member", name),
				fmt.Sprintf("unless the type is meant to be public, take %s from %s; members read through channel_member", join(ids), name), chatperm.Revoke(s, name, ids...)})
		}
	}
}

func (l *linter) writes(ids []permission.ID) []permission.ID {
	return slices.DeleteFunc(ids, func(id permission.ID) bool { return !definitionOf(l.p, id).Writes })
}

func anonymousWrite(s scope.Scope, ids []permission.ID, fix chatperm.Change) Finding {
	return Finding{RuleAnonymousWrite, s, role.Anonymous, fmt.Sprintf("anonymous is granted %s, but an anonymous user never writes", join(ids)),
		"remove that, and give visitors who are to write the role guest", fix}
}

// lintPairs reports roles that have one action without another that it is of
// no use without, where that was not so in the baseline.
func (l *linter) lintPairs(s, where scope.Scope, baseline *chatperm.Policy, roles []role.Name) {
	for _, pair := range []struct {
		rule  Rule
		has   []permission.Action
		needs permission.Action
		words string
	}{
		{RuleUploadOnly, []permission.Action{permission.UploadAttachment}, permission.CreateAttachment, "can upload files, but cannot attach them to a message"},
		{RulePostOnly, []permission.Action{permission.CreateMessage, permission.CreateReply}, permission.ReadChannel, "can post where it cannot read"},
	} {
		for _, name := range roles {
			gap := func(p *chatperm.Policy) (reach Reach) {
				for _, a := range pair.has {
					reach |= alone(where, action(a), name).reach(p)
				}
				return reach &^ asUsual(where, action(pair.needs), name).reach(p)
			}
			if reach := gap(l.p) &^ gap(baseline); reach != 0 {
				id := pair.needs.ID(formCovering(reach))
				l.report(Finding{pair.rule, s, name, fmt.Sprintf("%s %s", name, pair.words),
					fmt.Sprintf("give it %s, or take away %s", id, join(pair.has)), chatperm.Grant(s, name, id)})
			}
		}
	}
}

// covered returns the resources that a form of permission applies to.
func covered(f permission.Form) (reach Reach) {
	for _, in := range situations() {
		if f.Covers(in&(Own|OwnElsewhere) != 0, in&(Own|Others) != 0) {
			reach |= in
		}
	}
	return reach
}

// formCovering returns the narrowest form that applies to all of reach.
func formCovering(reach Reach) permission.Form {
	for _, f := range []permission.Form{permission.Owner, permission.Plain, permission.OwnerAnyTeam} {
		if reach&^covered(f) == 0 {
			return f
		}
	}
	return permission.AnyTeam
}

// heldForms returns the permissions for an action that a role holds, and that
// apply to any of reach.
func heldForms(grants grant.Grants, name role.Name, a permission.Action, reach Reach) (ids []permission.ID) {
	for f := range permission.OwnerAnyTeam + 1 {
		if grants.Has(name, a.ID(f)) && covered(f)&reach != 0 {
			ids = append(ids, a.ID(f))
		}
	}
	return ids
}

func join[S ~string](names []S) (text string) {
	for i, name := range names {
		switch {
		case i == 0:
		case i == len(names)-1:
			text += " and "
		default:
			text += ", "
		}
		text += string(name)
	}
	return text
}
