package audit

import (
	"cmp"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A line is a difference at one place, with what it takes to make its example at another.
type line struct {
	Difference
	example probe
	in      Reach     // the example's resource
	about   role.Name // under which of several roles a review puts it
}

// compareAction returns the lines about one action at a place, for the holders of some roles.
func (df *differ) compareAction(where scope.Scope, action permission.Action, holders []role.Name) (lines []*line) {
	for _, q := range df.variants(where, action) {
		var found []*line
		for _, name := range holders {
			if name == role.Anonymous || !q.extra {
				found = slices.Concat(found, df.losses.compareHolder(q.with(name)), df.gains.compareHolder(q.with(name)))
			}
		}
		// The widest come first, since they may account for the rest.
		slices.SortStableFunc(found, func(a, b *line) int {
			return cmp.Or(len(a.example.roles)-len(b.example.roles), len(a.Given)+len(a.Unless)-len(b.Given)-len(b.Unless))
		})
		for _, l := range found {
			if !accountedFor(l, lines) {
				lines = append(lines, l)
			}
		}
	}
	masks := map[role.Name]role.Name{}
	for _, l := range lines {
		if l.With != "" {
			continue
		}
		if _, known := masks[l.Role]; !known {
			masks[l.Role] = df.maskOf(l.example)
		}
		l.MaskedBy = masks[l.Role]
		df.sideOf(l.Gains).illustrate(l)
	}
	return lines
}

// variants returns the ways to ask about an action, the plainest first.
func (df *differ) variants(where scope.Scope, action permission.Action) []probe {
	old, inOld := df.before.Catalog().Action(action)
	now, inNew := df.after.Catalog().Action(action)
	plain := probe{where: where, action: cmp.Or(now, old)}
	probes := []probe{plain}
	addToEach := func(vary func(*probe)) {
		for _, q := range probes {
			vary(&q)
			probes = append(probes, q)
		}
	}
	if inOld && inNew && old.OwnerOf != now.OwnerOf {
		addToEach(func(q *probe) { q.action = old })
	}
	if inOld && inNew && old.Writes != now.Writes {
		addToEach(func(q *probe) { q.banned = true })
	}
	for _, d := range detours()[action] {
		q := probe{where: where, action: plain.action, detour: d}
		// On a frozen channel, what the restrictions of the asked action do shows in that action's own lines.
		isWorthAsking := func(t *table.Tables) bool {
			direct, round := plain.mayRestrict(t), q.mayRestrict(t)
			escapesOne, meetsOthers := direct&^round != 0, direct != round
			return escapesOne || meetsOthers && d.state == table.Disabled
		}
		if isWorthAsking(df.before.tables) || isWorthAsking(df.after.tables) {
			probes = append(probes, q)
		}
	}
	addToEach(func(q *probe) { q.extra = true })
	return probes
}

// accountedFor reports whether earlier lines say all that l does: they take no role or fact that l does not.
func accountedFor(l *line, lines []*line) bool {
	reach := l.Reach
	for _, e := range lines {
		if e.Gains == l.Gains && e.takesNoMoreThan(l) {
			reach &^= e.Reach
		}
	}
	return reach == 0
}

func (l *line) takesNoMoreThan(other *line) bool {
	return subset(l.example.roles, other.example.roles) && subset(l.Given, other.Given) && subset(l.Unless, other.Unless)
}

// compareHolder returns what only the allowing policy lets the holders of a role do,
// whatever other roles they have. Grants add up, so a further role matters only if a
// restriction names it. Each such role is tried alone, and then with any others.
func (s side) compareHolder(q probe) []*line {
	held, denials := q.reach(s.allowing), s.newDenials(q)
	if isUnchanged := held&^q.reach(s.denying) == 0 && len(denials) == 0; held == 0 || isUnchanged {
		return nil
	}
	lines, others := s.compare(q, denials, nil), s.rolesNamed(q)
	for _, name := range others {
		found := s.compare(q.with(name), denials, nil)
		lines = append(lines, found...)
		if len(others) > 1 {
			isShown := func(d denial) bool {
				return slices.ContainsFunc(found, func(l *line) bool { return l.Restriction == s.nameOf(d) })
			}
			lines = append(lines, s.compare(q.with(name), slices.DeleteFunc(slices.Clone(denials), isShown), others)...)
		}
	}
	return lines
}

func (s side) nameOf(d denial) string { return s.denying.tables.Rules()[d.rule].Name }

// newDenials returns the ways in which only the denying policy restricts the probe's request.
func (s side) newDenials(q probe) []denial {
	passed := slices.Collect(q.meets(s.allowing, s.passed))
	return slices.DeleteFunc(slices.Collect(q.meets(s.denying, s.failed)), func(d denial) bool {
		return slices.ContainsFunc(passed, func(p denial) bool { return p.condition == d.condition })
	})
}

// rolesNamed lists the further roles that may lift a restriction of the allowing
// policy from the probe's request, or bring on one of the denying policy.
func (s side) rolesNamed(q probe) []role.Name {
	var set inputs
	for d := range q.meets(s.allowing, s.passed) {
		set = set.or(d.off)
	}
	for _, d := range s.newDenials(q) {
		set = set.or(d.on)
	}
	return named(set.less(s.inputsOf(nil, q.roles)), s.roles, len(s.facts))
}

// compare returns what only the allowing policy lets a subject do, by grants and then
// by each of the denials. The subject may have any of the optional roles besides its own.
func (s side) compare(q probe, denials []denial, optional []role.Name) (lines []*line) {
	held := q.reach(s.allowing)
	ungranted := held &^ q.reach(s.denying)
	for _, in := range situations() {
		if ungranted&in == 0 {
			continue
		}
		bringsNoGrant := func(name role.Name) bool { return q.with(name).reach(s.denying)&in == 0 }
		if found, ok := s.find(q, condition{}, filter(optional, bringsNoGrant)); ok {
			l := s.newLine(found, ungranted&^found.reach(s.denying))
			lines, ungranted = append(lines, l), ungranted&^l.Reach
		}
	}
	for _, d := range denials {
		found, ok := s.find(q, d.condition, optional)
		if !ok {
			continue
		}
		if l := s.newLine(found, held&found.reach(s.denying)); l.Reach != 0 {
			l.Restriction, l.Unless = s.nameOf(d), named(d.off, s.facts, 0)
			l.about = q.roles[len(q.roles)-1]
			lines = append(lines, l)
		}
	}
	return lines
}

func (s side) newLine(q probe, reach Reach) *line {
	d := Difference{Action: q.action.Name, Gains: s.gains, Reach: reach, Banned: q.banned, Extra: q.extra, Given: q.facts}
	if d.For = q.asked; q.state == table.Disabled {
		d.Action, d.For, d.Disabled = q.asked, "", true
	}
	roles := slices.Clone(q.roles)
	if len(roles) > 1 && !roles[0].Fits(role.UserLevel) {
		roles[0], roles[1] = roles[1], roles[0]
	}
	if d.Role = roles[0]; len(roles) > 1 {
		d.With, d.Also = roles[1], roles[2:]
	}
	return &line{Difference: d, example: q, in: reach.plainest(), about: q.roles[0]}
}

// illustrate gives the subject of a line's example the most ordinary user role that shows the same.
func (s side) illustrate(l *line) {
	if isUserRole(l.Role) {
		return
	}
	for _, name := range []role.Name{role.User, role.Guest} {
		q := l.example.with(name)
		denials := filter(s.newDenials(q), func(d denial) bool { return s.nameOf(d) == l.Restriction })
		for _, shown := range s.compare(q, denials, nil) {
			if reach := shown.Reach & l.Reach; reach != 0 && slices.Equal(shown.Given, l.Given) {
				l.example, l.in = shown.example, reach.plainest()
				return
			}
		}
	}
}

// maskOf returns the role that the holders of the probe's one role usually have beside
// it in a channel, if with both they see no change in the action, however they ask.
func (df *differ) maskOf(q probe) role.Name {
	second := role.User
	if q.roles[0].Fits(role.UserLevel) {
		second = role.ChannelMember
	}
	seesChange := func(v probe) bool {
		v.roles = q.with(second).roles
		isRepeat := v.extra && q.roles[0] != role.Anonymous
		differs := func(s side) bool { return len(s.compare(v, s.newDenials(v), s.rolesNamed(v))) > 0 }
		return !isRepeat && (differs(df.losses) || differs(df.gains))
	}
	if q.where.IsApp() || slices.ContainsFunc(df.variants(q.where, q.action.Name), seesChange) {
		return ""
	}
	return second
}
