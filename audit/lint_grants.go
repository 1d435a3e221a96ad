package audit

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func (l *linter) lintScope(s scope.Scope) []Finding {
	if l.tables.Scope(s) == nil {
		return nil
	}
	at := &place{linter: l, scope: s, where: table.Unmodified(s, l.tables), base: audit(chatperm.DefaultPolicy())}
	at.baseWhere = at.where
	if at.base.tables.Scope(s) == nil {
		at.baseWhere = scope.Channel(builtin.Messaging, at.where.ID())
	}
	differing := l.tables.Scope(s).Differing(at.base.tables.Scope(at.baseWhere))
	if differing == 0 && !l.hasRanks {
		return nil
	}
	grants, _ := l.Grants(s)
	defaults, _ := at.base.Grants(at.baseWhere)
	added := func(name role.Name) []permission.ID {
		return slices.DeleteFunc(slices.Clone(grants[name]), func(id permission.ID) bool { return defaults.Has(name, id) })
	}
	for _, name := range l.tables.RoleNames() {
		if countsIn(name, s) {
			at.lintAdded(name, added(name))
		} else {
			at.lintChannelRoleInApp(name, grants[name])
		}
	}
	if differing != 0 && s.IsChannelType() {
		for _, pair := range pairs() {
			at.lintPair(pair, l.rolesIn(s))
		}
		at.lintOutsiders()
		at.lintTakenAway(grants, defaults)
	}
	for _, name := range l.rolesIn(s) {
		at.lintBans(name, banning())
		at.lintGivers(name, append(l.rolesIn(s), Creator), grants[name], added(name))
	}
	return at.found
}

func (at *place) lintChannelRoleInApp(name role.Name, ids []permission.ID) {
	if len(ids) > 0 {
		at.report(RuleChannelRoleInApp, name, fmt.Sprintf("%s is a channel role, and never counts outside a channel, so it gets nothing from %s", name, text.List(ids)),
			"clear its list, and grant those to a user role if they are needed", at.takingBack(name, ids))
	}
}

// lintAdded looks at the permissions that the author gave a role.
func (at *place) lintAdded(name role.Name, added []permission.ID) {
	var idle, crossing, managing []permission.ID
	for _, id := range added {
		perm := at.permission(id)
		if name == role.Anonymous && at.definition(perm.Action).Writes {
			idle = append(idle, id)
			continue
		}
		isGlobal, isAnyone := strings.HasPrefix(string(name), "global_"), name == role.User || name == role.Guest
		if !perm.SameTeam && !isGlobal && !isUsual(name, perm) {
			crossing = append(crossing, id)
		}
		if !perm.Owner && isAnyone && manages(perm.Action) {
			managing = append(managing, id)
		}
	}
	if len(idle) > 0 {
		at.report(RuleAnonymousWrite, name, fmt.Sprintf("anonymous is granted %s, but an anonymous user never writes", text.List(idle)),
			"remove that, and give visitors who are to write the role guest", at.takingBack(name, idle))
	}
	if len(crossing) > 0 {
		at.report(RuleCrossesTeams, name, fmt.Sprintf("%s is not a global role, and reaches into every team with %s", name, text.List(crossing)),
			"remove that; the form without -any-team stops at the user's own teams", at.takingBack(name, crossing))
	}
	if len(managing) > 0 {
		at.report(RuleAnyoneManages, name, fmt.Sprintf("anyone with the role %s holds %s, on channels that others made", name, text.List(managing)),
			"remove that; the -owner form is for a channel's creator, and channel_moderator for those it trusts", at.takingBack(name, managing))
	}
}

// isUsual reports whether a built-in type gives the role that permission, as a preset then may.
func isUsual(name role.Name, perm permission.Permission) bool {
	defaults := audit(chatperm.DefaultPolicy())
	return !perm.Custom && slices.ContainsFunc(builtin.ChannelTypes(), func(typ string) bool {
		return slices.Contains(defaults.held(scope.ChannelType(typ), name, perm.Action, everything), perm.ID)
	})
}

func manages(a permission.Action) bool {
	switch a {
	case permission.DeleteChannel, permission.TruncateChannel, permission.RecreateChannel,
		permission.UpdateChannel, permission.UpdateChannelMembers, permission.UpdateChannelFrozen:
		return true
	}
	return false
}

func (at *place) lintOutsiders() {
	outside := func(reach Reach) bool { return reach&Others != 0 }
	for _, name := range []role.Name{role.User, role.Guest, role.Anonymous} {
		wasOpen := outside(at.baseReach(name, permission.ReadChannel) | at.baseReach(role.User, permission.ReadChannel))
		if outside(at.reach(name, permission.ReadChannel)) && !wasOpen {
			ids := at.held(at.where, name, permission.ReadChannel, Others)
			at.report(RuleOpenToNonMembers, name, fmt.Sprintf("anyone with the role %s can read every channel of this type without being a member", name),
				fmt.Sprintf("unless the type is meant to be public, take %s from %s; members read through channel_member", text.List(ids), name), chatperm.Revoke(at.scope, name, ids...))
		}
	}
}

// A pair is some actions, and another that they are of no use without.
type pair struct {
	rule  Rule
	has   []permission.Action
	needs permission.Action
	words string
}

func (p pair) isAbout(a permission.Action) bool { return a == p.needs || slices.Contains(p.has, a) }

func (p pair) related() []permission.Action { return append(slices.Clone(p.has), p.needs) }

var pairs = sync.OnceValue(func() []pair {
	return []pair{
		{RuleUploadOnly, []permission.Action{permission.UploadAttachment}, permission.CreateAttachment, "can upload files, but cannot attach them to a message"},
		{RulePostOnly, []permission.Action{permission.CreateMessage, permission.CreateReply}, permission.ReadChannel, "can post where it cannot read"},
	}
})

// withRelated adds the actions whose findings depend on one of these.
func withRelated(actions []permission.Action) []permission.Action {
	for _, p := range pairs() {
		if slices.ContainsFunc(actions, p.isAbout) {
			actions = append(actions, p.related()...)
		}
	}
	return actions
}

func (at *place) lintPair(p pair, roles []role.Name) {
	for _, name := range roles {
		gap := func(in audited, where scope.Scope) (reach Reach) {
			for _, a := range p.has {
				reach |= alone(where, at.definition(a), name).reach(in)
			}
			if reach == 0 {
				return 0
			}
			needs := alone(where, at.definition(p.needs), name)
			if !isUserRole(name) {
				needs = needs.with(role.User)
			}
			if name.IsOfTeam() {
				needs = needs.with(role.ChannelMember)
			}
			return reach &^ needs.reach(in)
		}
		reach := gap(at.audited, at.where)
		if reach != 0 {
			reach &^= gap(at.base, at.baseWhere)
		}
		var ids []permission.ID
		for _, a := range p.has {
			ids = append(ids, at.held(at.where, name, a, reach)...)
		}
		if len(ids) == 0 {
			continue
		}
		at.report(p.rule, name, fmt.Sprintf("%s %s", name, p.words),
			fmt.Sprintf("take away %s; or, to allow more, give it %s", text.List(ids), p.needs.ID(formCovering(reach))), chatperm.Revoke(at.scope, name, ids...))
	}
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
