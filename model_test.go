package chatperm_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A model is the slow, obvious twin of Policy: maps of strings, and the rules
// one after another as the documentation gives them.
type model struct {
	roles     map[role.Name]bool
	actions   map[permission.Action]permission.Definition
	grants    map[scope.Scope]grant.Grants
	modifiers map[scope.Scope]grant.Modifiers
	facts     map[restriction.Fact]string
	rules     map[string]restriction.Rule
	ranks     map[role.Name]int
	teamRoles map[teamRole]int
	noCeiling bool // for asking what the ceiling has capped
}

func newModel() *model {
	m := &model{map[role.Name]bool{}, map[permission.Action]permission.Definition{}, map[scope.Scope]grant.Grants{}, map[scope.Scope]grant.Modifiers{},
		map[restriction.Fact]string{}, map[string]restriction.Rule{},
		map[role.Name]int{"global_admin": 100, "global_moderator": 90, "global_read_only": 80, "admin": 70, "moderator": 60, "channel_moderator": 40},
		map[teamRole]int{}, false}
	for _, r := range builtin.Roles() {
		m.roles[r] = true
	}
	for _, d := range permission.Builtin().Actions() {
		m.actions[d.Name] = d
	}
	m.grants[scope.App()] = builtin.Grants(scope.App())
	for _, name := range builtin.ChannelTypes() {
		m.grants[scope.ChannelType(name)] = builtin.Grants(scope.ChannelType(name))
	}
	return m
}

// with returns the model after a batch, or nil if the batch must be refused.
func (m *model) with(changes []Change) *model {
	next := &model{maps.Clone(m.roles), maps.Clone(m.actions), maps.Clone(m.grants), maps.Clone(m.modifiers), maps.Clone(m.facts), maps.Clone(m.rules), maps.Clone(m.ranks),
		maps.Clone(m.teamRoles), false}
	for _, c := range changes {
		if !next.apply(c) {
			return nil
		}
	}
	return next
}

// actionOf returns the action that a permission is for.
func (m *model) actionOf(id permission.ID) (permission.Definition, bool) {
	var name string
	for word := range strings.SplitSeq(strings.TrimSuffix(strings.TrimSuffix(string(id), "-any-team"), "-owner"), "-") {
		name += strings.ToUpper(word[:1]) + word[1:]
	}
	d, ok := m.actions[permission.Action(name)]
	return d, ok
}

func (m *model) fits(s scope.Scope, r role.Name, ids ...permission.ID) bool {
	for _, id := range ids {
		if d, ok := m.actionOf(id); !ok || !levelFits(d, s) || s.Team() != "" && strings.HasSuffix(string(id), "-any-team") {
			return false
		}
	}
	return m.knows(s.Team(), r)
}

func (m *model) apply(c Change) bool {
	s := c.Scope
	if s != (scope.Scope{}) && (m.grants[s.Base()] == nil) != (c.Op == OpCreateChannelType) {
		return false
	}
	switch c.Op {
	case OpCreateRole:
		existed := m.roles[c.Role]
		m.roles[c.Role] = true
		return !existed
	case OpDeleteRole:
		ok := m.roles[c.Role] && !slices.Contains(builtin.Roles(), c.Role)
		for _, g := range m.grants {
			ok = ok && len(g[c.Role]) == 0
		}
		for _, mods := range m.modifiers {
			ok = ok && len(mods[c.Role]) == 0
		}
		delete(m.roles, c.Role)
		delete(m.ranks, c.Role)
		return ok && m.rulesAreSound()
	case OpCreateChannelType:
		m.grants[s] = builtin.Grants(scope.ChannelType("messaging"))
	case OpDeleteChannelType:
		delete(m.grants, s)
		maps.DeleteFunc(m.modifiers, func(channel scope.Scope, _ grant.Modifiers) bool { return channel.Base() == s })
		return !slices.Contains(builtin.ChannelTypes(), s.Type()) && m.rulesAreSound()
	case OpDefineAction:
		_, existed := m.actions[c.Action.Name]
		m.actions[c.Action.Name] = *c.Action
		return !existed
	case OpResetGrants:
		if delete(m.modifiers, s); !holdsModifiers(s) {
			m.grants[s] = builtin.Grants(s)
		}
	case OpSetGrants:
		if holdsModifiers(s) {
			return false
		}
		m.grants[s] = m.grants[s].Clone()
		for r, ids := range c.Grants {
			if m.grants[s][r] = ids; !m.fits(s, r, ids...) {
				return false
			}
		}
	case OpSetModifiers:
		if !holdsModifiers(s) {
			return false
		}
		m.modifiers[s] = c.Modifiers
		for r, list := range c.Modifiers {
			if !m.fits(s, r) || slices.ContainsFunc(list, func(mod grant.Modifier) bool { return !m.fits(s, r, mod.ID()) }) {
				return false
			}
		}
	case OpGrant, OpRevoke:
		for _, id := range c.IDs {
			m.toggle(s, c.Role, id, c.Op == OpGrant)
		}
		return m.fits(s, c.Role, c.IDs...)
	case OpRevokeEach:
		for r, ids := range c.Grants {
			if !m.apply(Revoke(s, r, ids...)) {
				return false
			}
		}
	case OpInherit:
		mods := grant.Modifiers{}
		maps.Copy(mods, m.modifiers[s].Clone())
		mods[c.Role] = slices.DeleteFunc(mods[c.Role], func(mod grant.Modifier) bool { return slices.Contains(c.IDs, mod.ID()) })
		m.modifiers[s] = mods
		return holdsModifiers(s) && m.fits(s, c.Role, c.IDs...)
	case OpDeleteAction:
		_, existed := m.actions[permission.Action(c.Name)]
		delete(m.actions, permission.Action(c.Name))
		_, isBuiltin := permission.Builtin().Action(permission.Action(c.Name))
		return existed && !isBuiltin && m.rulesAreSound() && !strings.Contains(fmt.Sprint(m.grants, m.modifiers), string(permission.Action(c.Name).ID(permission.Plain)))
	case OpDefineFact:
		m.facts[restriction.Fact(c.Name)] = c.Description
	case OpDeleteFact:
		_, existed := m.facts[restriction.Fact(c.Name)]
		delete(m.facts, restriction.Fact(c.Name))
		return existed && m.rulesAreSound()
	case OpSetRestriction:
		m.rules[c.Restriction.Name] = *c.Restriction
		return m.rulesAreSound()
	case OpDeleteRestriction:
		_, existed := m.rules[c.Name]
		delete(m.rules, c.Name)
		return existed
	case OpSetRank:
		m.ranks[c.Role] = c.Rank
		return m.roles[c.Role] && c.Rank <= 100
	case OpSetTeamRole, OpDeleteTeamRole, OpDeleteTeam:
		return m.applyToTeam(c)
	default:
		panic(c.Op)
	}
	return true
}

func (m *model) rulesAreSound() bool {
	for _, r := range m.rules {
		if !r.Writes && !r.All && (len(r.Actions) == 0 || len(r.Spare) > 0) ||
			overlap(r.When, r.Unless) || overlap(r.Only, r.Except) || overlap(r.Actions, r.Spare) ||
			!allIn(m.facts, r.When, r.Unless) || !allIn(m.roles, r.Only, r.Except) || !allIn(m.actions, r.Actions, r.Spare) || !allIn(m.grants, r.Scopes) {
			return false
		}
		for _, a := range r.Actions {
			if len(r.Scopes) > 0 && !slices.ContainsFunc(r.Scopes, func(s scope.Scope) bool { return levelFits(m.actions[a], s) }) {
				return false
			}
		}
	}
	return true
}

func levelFits(d permission.Definition, s scope.Scope) bool {
	return d.Level == "both" || (d.Level == "app") == s.IsApp()
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(v T) bool { return slices.Contains(b, v) })
}

func allIn[K comparable, V any](known map[K]V, lists ...[]K) bool {
	return !slices.ContainsFunc(slices.Concat(lists...), func(k K) bool { _, ok := known[k]; return !ok })
}

func keep[T any](all []T, ok func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return !ok(v) })
}

func (m *model) toggle(s scope.Scope, r role.Name, id permission.ID, on bool) {
	if !holdsModifiers(s) {
		g := m.grants[s].Clone()
		if g[r] = slices.DeleteFunc(g[r], func(held permission.ID) bool { return held == id }); on {
			g[r] = append(g[r], id)
		}
		m.grants[s] = g
		return
	}
	mods := grant.Modifiers{}
	maps.Copy(mods, m.modifiers[s].Clone())
	want := grant.Revoke(id)
	if on {
		want = grant.Add(id)
	}
	mods[r] = append(slices.DeleteFunc(mods[r], func(mod grant.Modifier) bool { return mod.ID() == id && mod != want }), want)
	m.modifiers[s] = mods
}

// written is a scope's modifiers less repeats and empty lists.
func (m *model) written(s scope.Scope) grant.Modifiers {
	out := grant.Modifiers{}
	for r, list := range m.modifiers[s] {
		for _, mod := range list {
			if !slices.Contains(out[r], mod) {
				out[r] = append(out[r], mod)
			}
		}
	}
	return out
}

// state is all that the model holds, as sorted lines. That of nil is empty.
func (m *model) state() (lines []string) {
	if m == nil {
		return nil
	}
	say := func(words ...any) { lines = append(lines, fmt.Sprintln(words...)) }
	for r := range m.roles {
		say("role", r, m.ranks[r])
	}
	for r, rank := range m.teamRoles {
		say("role of", r.team, r.name, rank)
	}
	for _, d := range m.actions {
		say("action", d)
	}
	for name, description := range m.facts {
		say("fact", name, description)
	}
	for _, r := range m.rules {
		say("restriction", r.Name, r.Message, r.All, r.Writes, setOf(r.Actions), setOf(r.Spare), setOf(r.When), setOf(r.Unless), setOf(r.Only), setOf(r.Except), setOf(r.Scopes))
	}
	for s, grants := range m.grants {
		say("scope", s)
		for r, ids := range grants {
			if len(ids) > 0 {
				say("grants", s, r, setOf(ids))
			}
		}
	}
	for s := range m.modifiers {
		for r, mods := range m.written(s) {
			say("modifiers", s, r, mods)
		}
	}
	slices.Sort(lines)
	return lines
}

func setOf[T any](values []T) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = fmt.Sprint(v)
	}
	slices.Sort(words)
	return "[" + strings.Join(slices.Compact(words), ",") + "]"
}
