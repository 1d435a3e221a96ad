package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// lintChannels lints each set of modifiers once for each type that it is used in.
func (l *linter) lintChannels() {
	done := map[string][]Finding{}
	for c := range l.p.ModifiedChannels() {
		mods, _ := l.p.Modifiers(c)
		key := keyOf(c, mods)
		if found, ok := done[key]; ok {
			for _, f := range found {
				f.Scope, f.Change.Scope = c, c
				f.Change.IDs, f.Change.Modifiers = slices.Clone(f.Change.IDs), f.Change.Modifiers.Clone()
				l.report(f)
			}
			continue
		}
		first := len(l.found)
		grants, _ := l.p.Grants(c)
		(&channelLinter{l, c, mods, grants}).lint()
		done[key] = slices.Clone(l.found[first:])
	}
}

// keyOf relies on names having no control characters.
func keyOf(c scope.Scope, mods grant.Modifiers) string {
	key := []byte(c.Type())
	for _, name := range slices.Sorted(maps.Keys(mods)) {
		key = append(append(key, '\n'), name...)
		for _, m := range mods[name] {
			key = append(append(key, '\t'), m...)
		}
	}
	return string(key)
}

type channelLinter struct {
	*linter
	channel scope.Scope
	mods    grant.Modifiers
	grants  grant.Grants // as they work out
}

func (l *channelLinter) lint() {
	roles := slices.Sorted(maps.Keys(l.mods))
	for _, name := range roles {
		l.named[name] = true
		var (
			added   []permission.ID
			revoked []permission.Definition
			meant   = map[permission.Action]Reach{}
		)
		for _, m := range l.mods[name] {
			if !m.Revokes() {
				added = append(added, m.ID())
				continue
			}
			l.lintRevoke(name, m)
			d := definitionOf(l.p, m.ID())
			if meant[d.Name] == 0 {
				revoked = append(revoked, d)
			}
			meant[d.Name] |= l.aim(m)
		}
		for _, d := range revoked {
			l.lintBypass(RuleBypassedRevoke, name, d, d, meant[d.Name])
			if d.Name == permission.CreateMessage && meant[permission.CreateReply] == 0 && !slices.Contains(added, "create-reply") {
				l.lintBypass(RuleStillReplies, name, d, action(permission.CreateReply), meant[d.Name])
			}
		}
		if ids := l.writes(added); name == role.Anonymous && len(ids) > 0 {
			l.report(anonymousWrite(l.channel, ids, l.removing(name, func(m grant.Modifier) bool { return slices.Contains(ids, permission.ID(m)) })))
		}
	}
	// Members lean on the role user, so its modifiers bear on them too.
	l.lintPairs(l.channel, l.channel, l.without(l.channel), union(roles, []role.Name{role.ChannelMember, role.ChannelModerator}, cmp.Compare))
}

// aim returns the resources that a revoke is there to close. An any-team revoke
// may well be meant to leave the user's own teams open.
func (l *channelLinter) aim(m grant.Modifier) Reach {
	perm, _ := l.p.Catalog().Permission(m.ID())
	if perm.SameTeam {
		return covered(perm.Form())
	}
	return covered(perm.Form()) &^ (Own | Others)
}

func (l *channelLinter) removing(name role.Name, unwanted func(grant.Modifier) bool) chatperm.Change {
	mods := l.mods.Clone()
	mods[name] = slices.DeleteFunc(mods[name], unwanted)
	return chatperm.SetModifiers(l.channel, mods)
}

func (l *channelLinter) lintRevoke(name role.Name, m grant.Modifier) {
	if add := grant.Add(m.ID()); slices.Contains(l.mods[name], add) {
		l.report(Finding{RuleContradiction, l.channel, name, fmt.Sprintf("%s has both %s and %s, and the revoke wins", name, add, m),
			fmt.Sprintf("remove %s, or %s if it is to be allowed", add, m), l.removing(name, func(o grant.Modifier) bool { return o == add })})
		return
	}
	remove := l.removing(name, func(o grant.Modifier) bool { return o == m })
	without, _ := l.p.With(remove)
	if q := alone(l.channel, definitionOf(l.p, m.ID()), name); q.reach(l.p) != q.reach(without) {
		return
	}
	why := fmt.Sprintf("%s does not hold %s in %s", name, m.ID(), l.channel.Type())
	if inherited, _ := l.p.Grants(l.channel.Base()); inherited.Has(name, m.ID()) {
		why = fmt.Sprintf("%s can do the same with or without %s", name, m.ID())
	}
	l.report(Finding{RuleIdleRevoke, l.channel, name, fmt.Sprintf("%s on %s changes nothing: %s", m, name, why), "remove it", remove})
}

// lintBypass reports who can still do left where the revokes of an action aim.
// It tries a role beside the usual second one: privileged roles are meant to get round.
func (l *channelLinter) lintBypass(rule Rule, name role.Name, revoked, left permission.Definition, aim Reach) {
	roles := []role.Name{name}
	if name.Fits(role.ChannelLevel) {
		roles = append(roles, role.User)
	}
	if name.Fits(role.UserLevel) && name != role.Anonymous {
		roles = append(roles, role.ChannelMember)
	}
	var ways, fixes []string
	fixed := l.mods.Clone()
	for _, r := range roles {
		open := alone(l.channel, left, r).reach(l.p) & aim
		ids := heldForms(l.grants, r, left.Name, open)
		if len(ids) == 0 {
			continue
		}
		var revokes []string
		for _, id := range ids {
			revokes = append(revokes, fmt.Sprintf("%q", grant.Revoke(id)))
			fixed[r] = append(slices.DeleteFunc(fixed[r], func(m grant.Modifier) bool { return m == grant.Add(id) }), grant.Revoke(id))
		}
		ways = append(ways, fmt.Sprintf("%s through %s with %s", whoStill(r, left, open), r, join(ids)))
		fixes = append(fixes, fmt.Sprintf("%q: [%s]", r, strings.Join(revokes, ", ")))
	}
	if len(ways) == 0 {
		return
	}
	message := fmt.Sprintf("revoking %s from %s does not stop it", revoked.Name, name)
	if rule == RuleStillReplies {
		message = fmt.Sprintf("revoking %s from %s does not stop replies, which need %s", revoked.Name, name, left.Name)
	}
	l.report(Finding{rule, l.channel, name, message + ": " + strings.Join(ways, "; "),
		"to block it, add the modifiers " + strings.Join(fixes, ", "), chatperm.SetModifiers(l.channel, fixed)})
}

func whoStill(name role.Name, d permission.Definition, open Reach) string {
	switch {
	case open&(Others|OthersElsewhere) == 0 && d.OwnerOf == ownership.Channel:
		return "the channel's creator still can"
	case open&(Others|OthersElsewhere) == 0:
		return fmt.Sprintf("users still can on their own %ss", d.OwnerOf)
	case name.Fits(role.UserLevel):
		return "users still can"
	}
	return "members still can"
}
