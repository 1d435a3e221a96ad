package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A line is a difference at one place, with what it takes to make its example at another.
type line struct {
	Difference
	example example
}

// at returns the difference in the line's own app or type, or on any channel that it holds for.
func (l line) at(s scope.Scope) Difference {
	if s.IsChannel() {
		l.example.where = s
	}
	l.Scope, l.Example, l.Given = s, l.example.request(l.example.in), slices.Clone(l.Given)
	return l.Difference
}

type example struct {
	probe
	in Reach
}

// compareAction returns the lines about one action at a place, for some of the roles there.
func (df *differ) compareAction(where scope.Scope, action permission.Action, roles []role.Name) (lines []line) {
	for _, q := range df.variants(where, action) {
		for _, name := range roles {
			single := alone(where, q.action, name)
			single.banned, single.disabled = q.banned, q.disabled
			for _, l := range df.compare(single) {
				l.Role = name
				if !accountedFor(l, lines) {
					lines = append(lines, df.illustrate(l))
				}
			}
		}
		// Roles add up, unless one's exception frees the other's grant.
		for _, pair := range df.pairs(q, roles) {
			for _, l := range df.compare(pair) {
				l.Role, l.With = pair.userRole, pair.channelRole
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
	// Reading a disabled channel takes this action's grant, and meets the restrictions of both.
	if action == permission.ReadDisabledChannel {
		read := probe{where: where, action: builtinAction(permission.ReadChannel)}
		if df.before.bearing(read)|df.after.bearing(read) != 0 {
			read.disabled = true
			probes = append(probes, read)
		}
	}
	return probes
}

// excepted lists the roles that a restriction on the probe's action excepts.
func (df *differ) excepted(q probe) (names []role.Name) {
	for _, p := range []audited{df.before, df.after} {
		set := p.bearing(q)
		for i, r := range p.tables.Rules() {
			if set&(1<<i) != 0 {
				names = append(names, r.Except...)
			}
		}
	}
	return union(names, nil)
}

func (df *differ) pairs(q probe, roles []role.Name) (pairs []probe) {
	excepted := df.excepted(q)
	if len(excepted) == 0 || q.where.IsApp() {
		return nil
	}
	for _, q.userRole = range roles {
		for _, q.channelRole = range roles {
			// Two custom roles do the same either way round.
			fits := q.userRole.Fits(role.UserLevel) && q.channelRole.Fits(role.ChannelLevel) &&
				(q.userRole.Builtin() || q.channelRole.Builtin() || q.userRole < q.channelRole)
			if fits && (slices.Contains(excepted, q.userRole) || slices.Contains(excepted, q.channelRole)) {
				pairs = append(pairs, q)
			}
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

// compare returns what one subject loses and gains: by grants, and then by restrictions.
func (df *differ) compare(q probe) (lines []line) {
	for _, gains := range []bool{false, true} {
		side := df.side(gains)
		found := side.of(q)
		if len(found) == 0 {
			continue
		}
		// A witness that fails the other policy shows all that the first one does, and more.
		var byGrants Reach
		for _, w := range found {
			q.facts = w.facts
			allowed := q.reach(side.allowing.Policy)
			if allowed == 0 {
				break
			}
			reach := allowed &^ byGrants
			if w.restriction == "" {
				reach &^= df.granted(side.denying, q)
				byGrants = reach
			}
			if reach &^= q.reach(side.denying.Policy); reach != 0 {
				d := Difference{Action: q.action.Name, Gains: gains, Reach: reach, Banned: q.banned, Disabled: q.disabled, Restriction: w.restriction, Given: w.facts}
				lines = append(lines, line{d, example{q, reach.plainest()}})
			}
		}
	}
	return lines
}

// granted returns what the probe reaches in p by its grants, restricted or not.
func (df *differ) granted(p audited, q probe) Reach {
	if p.binding(q) != 0 {
		p = df.bare(p)
	}
	return q.reach(p.Policy)
}

func (df *differ) bare(p audited) audited {
	if _, done := df.grantsOnly[p.Policy]; !done {
		df.grantsOnly[p.Policy] = p.grantsOnly()
	}
	return df.grantsOnly[p.Policy]
}

// illustrate finds out whether the usual second role masks a line, and gives a
// member in its example the most ordinary user role that shows it.
func (df *differ) illustrate(l line) line {
	q, second := l.example.probe, role.ChannelMember
	if q.channelRole != "" {
		second = role.User
	}
	if !q.where.IsApp() && df.alike(q.with(second)) {
		l.MaskedBy = second
	}
	if q.userRole != nobody {
		return l
	}
	side := df.side(l.Gains)
	for _, q.userRole = range []role.Name{role.User, role.Guest} {
		if showing := l.Reach & q.reach(side.allowing.Policy) &^ q.reach(side.denying.Policy); showing != 0 {
			l.example = example{q, showing.plainest()}
			break
		}
	}
	return l
}

// alike reports whether the probe's subject sees no change in its action, however it asks.
func (df *differ) alike(q probe) bool {
	return !slices.ContainsFunc(df.variants(q.where, q.action.Name), func(v probe) bool {
		v.userRole, v.channelRole, v.disabled = q.userRole, q.channelRole, v.disabled || q.disabled
		return len(df.compare(v)) > 0
	})
}
