package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A line is a difference at one place, with what it takes to make its example at another.
type line struct {
	Difference
	example example
	about   role.Name // under which of several roles a review puts it
}

// at returns the difference in the line's own app or type, or on any channel that it holds for.
func (l line) at(s scope.Scope) line {
	if s.IsChannel() {
		l.example.where = s
	}
	l.Scope, l.Example, l.Given = s, l.example.request(l.example.in), slices.Clone(l.Given)
	return l
}

type example struct {
	probe
	in Reach
}

// compareAction returns the lines about one action at a place, for some of the roles there.
func (df *differ) compareAction(where scope.Scope, action permission.Action, roles []role.Name) (lines []line) {
	for _, q := range df.variants(where, action) {
		for _, name := range roles {
			for _, l := range df.compare(q.with(name)) {
				l.Role = name
				if !accountedFor(l, lines) {
					lines = append(lines, df.illustrate(l))
				}
			}
		}
		// Roles add up, unless one's exception frees the other's grant.
		for _, pair := range df.pairs(q, roles) {
			for _, l := range df.compare(pair) {
				l.Role, l.With = pair.roles[0], pair.roles[1]
				if !slices.Contains(df.excepted(q), l.Role) {
					l.about = l.With
				}
				if !accountedFor(l, lines) {
					lines = append(lines, l)
				}
			}
		}
	}
	return lines
}

// variants returns the ways to ask about an action. One that the policies define
// differently is probed by both definitions, and for banned users too.
func (df *differ) variants(where scope.Scope, action permission.Action) []probe {
	old, inOld := df.before.Catalog().Action(action)
	now, inNew := df.after.Catalog().Action(action)
	probes := []probe{{where: where, action: cmp.Or(now, old)}}
	if inOld && inNew && old.OwnerOf != now.OwnerOf {
		probes = append(probes, probe{where: where, action: old})
	}
	if inOld && inNew && old.Writes != now.Writes {
		for _, q := range probes {
			q.banned = true
			probes = append(probes, q)
		}
	}
	// Such a request meets the restrictions of both actions.
	if d, ok := onDisabledChannel()[action]; ok && len(df.restrictions(probe{where: where, action: d})) > 0 {
		probes = append(probes, probe{where: where, action: d, disabled: true})
	}
	return probes
}

// restrictions lists those of both policies that may deny the probe's action.
func (df *differ) restrictions(q probe) []restriction.Rule {
	return append(df.before.tables.RulesIn(df.before.mayRestrict(q)), df.after.tables.RulesIn(df.after.mayRestrict(q))...)
}

// excepted lists the roles that a restriction on the probe's action excepts.
func (df *differ) excepted(q probe) (names []role.Name) {
	for _, r := range df.restrictions(q) {
		names = append(names, r.Except...)
	}
	return names
}

func (df *differ) pairs(q probe, roles []role.Name) (pairs []probe) {
	excepted := df.excepted(q)
	if len(excepted) == 0 || q.where.IsApp() {
		return nil
	}
	for _, q.roles = range subjects(roles)[len(roles):] {
		user, member := q.roles[0], q.roles[1]
		// Two custom roles do the same either way round.
		isRepeat := !user.Builtin() && !member.Builtin() && user > member
		if !isRepeat && (slices.Contains(excepted, user) || slices.Contains(excepted, member)) {
			pairs = append(pairs, q)
		}
	}
	return pairs
}

// accountedFor reports whether earlier lines about its roles say all that l does.
func accountedFor(l line, lines []line) bool {
	reach := l.Reach
	for _, e := range lines {
		if e.Gains == l.Gains && e.With == "" && (e.Role == l.Role || e.Role == l.With) {
			reach &^= e.Reach
		}
	}
	return reach == 0
}

// compare returns what one subject loses and gains.
func (df *differ) compare(q probe) []line {
	return append(df.losses.compare(q), df.gains.compare(q)...)
}

// compare returns what only the allowing policy lets a subject do: by grants, and then by restrictions.
func (s side) compare(q probe) (lines []line) {
	add := func(q probe, reach Reach, restriction string) {
		if reach != 0 {
			d := Difference{Action: q.action.Name, Gains: s.gains, Reach: reach, Banned: q.banned, Disabled: q.disabled, Restriction: restriction, Given: q.facts}
			lines = append(lines, line{Difference: d, example: example{q, reach.plainest()}})
		}
	}
	passing, ok := s.find(q, condition{})
	if !ok {
		return nil
	}
	allowed, granted := passing.reach(s.allowing), q.reach(s.unrestricted())
	add(passing, allowed&^granted, "")
	for _, d := range s.denying.denialsOf(q, s.failed) {
		if failing, ok := s.find(q, d.condition); ok {
			add(failing, allowed&granted, s.denying.tables.Rules()[d.rule].Name)
			break
		}
	}
	return lines
}

// illustrate finds out whether the usual second role masks a line, and gives a
// member in its example the most ordinary user role that shows it.
func (df *differ) illustrate(l line) line {
	q, second := l.example.probe, usualSecond(l.Role)
	if !q.where.IsApp() && df.alike(q.with(second)) {
		l.MaskedBy = second
	}
	if q.userRole() != nobody {
		return l
	}
	s := df.losses
	if l.Gains {
		s = df.gains
	}
	for _, name := range []role.Name{role.User, role.Guest} {
		if showing := l.Reach & q.with(name).reach(s.allowing) &^ q.with(name).reach(s.denying); showing != 0 {
			l.example = example{q.with(name), showing.plainest()}
			break
		}
	}
	return l
}

// usualSecond returns the role that the holders of a role usually have beside it in a channel.
func usualSecond(name role.Name) role.Name {
	if name.Fits(role.UserLevel) {
		return role.ChannelMember
	}
	return role.User
}

// alike reports whether the probe's subject sees no change in its action, however it asks.
func (df *differ) alike(q probe) bool {
	return !slices.ContainsFunc(df.variants(q.where, q.action.Name), func(v probe) bool {
		v.roles, v.disabled = q.roles, v.disabled || q.disabled
		return len(df.compare(v)) > 0
	})
}
