package chatperm_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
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
	facts     map[restriction.Fact]bool
	rules     map[string]restriction.Rule
	ranks     map[role.Name]int
}

func newModel() *model {
	m := &model{map[role.Name]bool{}, map[permission.Action]permission.Definition{}, map[scope.Scope]grant.Grants{}, map[scope.Scope]grant.Modifiers{},
		map[restriction.Fact]bool{}, map[string]restriction.Rule{},
		map[role.Name]int{"global_admin": 100, "global_moderator": 90, "global_read_only": 80, "admin": 70, "moderator": 60, "channel_moderator": 40}}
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
	next := &model{maps.Clone(m.roles), maps.Clone(m.actions), maps.Clone(m.grants), maps.Clone(m.modifiers), maps.Clone(m.facts), maps.Clone(m.rules), maps.Clone(m.ranks)}
	for _, c := range changes {
		if !next.apply(c) {
			return nil
		}
	}
	return next
}

func (m *model) fits(s scope.Scope, r role.Name, ids ...permission.ID) bool {
	for _, id := range ids {
		found := false
		for _, d := range m.actions {
			if base := d.Name.ID(permission.Plain); slices.Contains([]permission.ID{base, base + "-owner", base + "-any-team", base + "-owner-any-team"}, id) {
				found = d.Level == "both" || (d.Level == "app") == s.IsApp()
			}
		}
		if !found {
			return false
		}
	}
	return m.roles[r]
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
		if delete(m.modifiers, s); !s.IsChannel() {
			m.grants[s] = builtin.Grants(s)
		}
	case OpSetGrants:
		m.grants[s] = m.grants[s].Clone()
		for r, ids := range c.Grants {
			if m.grants[s][r] = ids; !m.fits(s, r, ids...) {
				return false
			}
		}
	case OpSetModifiers:
		m.modifiers[s] = c.Modifiers
		for r, list := range c.Modifiers {
			if !m.roles[r] || slices.ContainsFunc(list, func(mod grant.Modifier) bool { return !m.fits(s, r, mod.ID()) }) {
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
		return s.IsChannel() && m.fits(s, c.Role, c.IDs...)
	case OpDeleteAction:
		_, existed := m.actions[permission.Action(c.Name)]
		delete(m.actions, permission.Action(c.Name))
		_, isBuiltin := permission.Builtin().Action(permission.Action(c.Name))
		return existed && !isBuiltin && m.rulesAreSound() && !strings.Contains(fmt.Sprint(m.grants, m.modifiers), string(permission.Action(c.Name).ID(permission.Plain)))
	case OpDefineFact:
		m.facts[restriction.Fact(c.Name)] = true
	case OpDeleteFact:
		existed := m.facts[restriction.Fact(c.Name)]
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
	default:
		panic(c.Op)
	}
	return true
}

func (m *model) rulesAreSound() bool {
	for _, r := range m.rules {
		if len(r.Actions) == 0 && !r.Writes ||
			slices.ContainsFunc(r.When, func(f restriction.Fact) bool { return !m.facts[f] || slices.Contains(r.Unless, f) }) ||
			slices.ContainsFunc(r.Unless, func(f restriction.Fact) bool { return !m.facts[f] }) ||
			slices.ContainsFunc(r.Except, func(name role.Name) bool { return !m.roles[name] }) ||
			slices.ContainsFunc(r.Scopes, func(s scope.Scope) bool { return m.grants[s] == nil }) {
			return false
		}
		for _, a := range r.Actions {
			d, known := m.actions[a]
			if !known || len(r.Scopes) > 0 && !slices.ContainsFunc(r.Scopes, func(s scope.Scope) bool { return d.Level == "both" || (d.Level == "app") == s.IsApp() }) {
				return false
			}
		}
	}
	return true
}

func (m *model) toggle(s scope.Scope, r role.Name, id permission.ID, on bool) {
	if !s.IsChannel() {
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

// written is a channel's modifiers less repeats and empty lists.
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

// deref returns what v points to, nil for a nil pointer, or else v.
func deref(v any) any {
	if p := reflect.ValueOf(v); p.Kind() == reflect.Pointer {
		if p.IsNil() {
			return nil
		}
		return p.Elem().Interface()
	}
	return v
}

// parts is a request taken apart.
type parts struct {
	user    *User
	member  *Member
	server  bool
	channel *Channel
	owners  map[ownership.Kind]string
	teams   []string // of the resource
	given   []restriction.Fact
	target  *parts // as if it were the subject
}

func partsOf(r Request) (f parts) {
	if g, ok := deref(r.Subject).(SubjectWithFacts); ok {
		r.Subject, f.given = g.Split()
	}
	if on, ok := deref(r.Resource).(Target); ok {
		r.Resource = nil
		who := partsOf(Request{Subject: on.Who})
		if _, hasFacts := deref(on.Who).(SubjectWithFacts); !hasFacts && who.user != nil && who.user.ID != "" {
			if r.Resource = on.Channel; on.Channel == (Channel{}) {
				r.Resource = *who.user
			}
			who = partsOf(Request{Subject: on.Who, Resource: r.Resource})
			f.target = &who
		}
	}
	switch s := deref(r.Subject).(type) {
	case User:
		f.user = &s
	case Member:
		f.user, f.member = &s.User, &s
	case Server:
		f.server = true
	}
	var team string
	switch on := deref(r.Resource).(type) {
	case Channel:
		f.channel, f.owners = &on, map[ownership.Kind]string{}
	case Message:
		f.channel, f.owners = &on.Channel, map[ownership.Kind]string{ownership.Message: on.Sender}
	case Attachment:
		f.channel, f.owners = &on.Channel, map[ownership.Kind]string{ownership.Attachment: on.Uploader}
	case Reaction:
		f.channel, f.owners = &on.Channel, map[ownership.Kind]string{ownership.Reaction: on.Author}
	case Thread:
		f.channel, f.owners = &on.Channel, map[ownership.Kind]string{ownership.Thread: on.CreatedBy}
	case User:
		f.owners, f.teams = map[ownership.Kind]string{ownership.User: on.ID}, on.Teams
	case AppResource:
		f.owners, team = map[ownership.Kind]string{ownership.AppResource: on.Owner}, on.Team
	}
	if f.channel != nil {
		f.owners[ownership.Channel], team = f.channel.CreatedBy, f.channel.Team
	}
	if team != "" {
		f.teams = []string{team}
	}
	return f
}

func (f parts) sameTeam() bool {
	if id, isUser := f.owners[ownership.User]; isUser && id == f.user.ID {
		return true
	}
	shared := slices.ContainsFunc(f.teams, func(team string) bool { return team != "" && slices.Contains(f.user.Teams, team) })
	return shared || len(f.teams)+len(f.user.Teams) == 0
}

func (f parts) userRole() role.Name {
	if c := f.channel; c != nil && c.Team != "" && slices.Contains(f.user.Teams, c.Team) && f.user.TeamRoles[c.Team] != "" {
		return f.user.TeamRoles[c.Team]
	}
	if f.user.Role == "" {
		return "user"
	}
	return f.user.Role
}

func (f parts) anonymous() bool { return f.user.Role == "anonymous" || f.userRole() == "anonymous" }

func (f parts) isMember() bool {
	return f.member != nil && f.channel != nil && f.channel.ID != "" && f.member.ChannelType == f.channel.Type && f.member.ChannelID == f.channel.ID
}

func (f parts) roles() (roles []role.Name) {
	channelRoles := []role.Name{"channel_member", "channel_moderator"}
	if !slices.Contains(channelRoles, f.userRole()) {
		roles = append(roles, f.userRole())
	}
	if f.isMember() {
		if r := f.member.Role; r == "" {
			roles = append(roles, "channel_member")
		} else if slices.Contains(channelRoles, r) || !slices.Contains(builtin.Roles(), r) {
			roles = append(roles, r)
		}
	}
	return roles
}

func (f parts) scope() scope.Scope {
	if f.channel == nil {
		return scope.App()
	}
	return f.channel.Scope()
}

func (m *model) decide(r Request) Reason {
	f, action := partsOf(r), r.Action
	is := func(actions ...permission.Action) bool { return slices.Contains(actions, action) }
	def, known := m.actions[action]
	serverOnly := is("AssignChannelRole", "UpdateChannelOverrides")
	if serverOnly {
		def.Level, known = "channel", true
	}
	c := f.channel
	targetID, onUser := f.owners[ownership.User]
	switch {
	case !known, f.user == nil && !f.server, f.owners == nil:
		return ReasonInvalid
	case f.server:
		return ReasonServer
	case f.user.ID == "" && f.user.Role != "anonymous", onUser && targetID == "",
		m.grants[f.scope().Base()] == nil,
		slices.ContainsFunc(f.given, func(name restriction.Fact) bool { return !m.facts[name] }),
		c != nil && c.ID == "" && !is("CreateChannel", "CreateDistinctChannelForOthers"),
		c != nil && def.Level == "app", c == nil && def.Level == "channel":
		return ReasonInvalid
	case serverOnly:
		return ReasonServerOnly
	case def.Writes && f.anonymous():
		return ReasonAnonymous
	case def.Writes && f.user.Banned && !is("RemoveOwnChannelMembership"):
		return ReasonBanned
	case c != nil && c.Distinct && is("UpdateChannelMembers"):
		return ReasonDistinct
	case c != nil && c.Disabled && !is("ReadChannel", "ReadDisabledChannel"):
		return ReasonDisabled
	case c != nil && c.Disabled:
		action = "ReadDisabledChannel"
	}
	needed := []permission.Action{r.Action, action}
	if reason := m.byGrants(f, action); reason != ReasonGranted {
		return reason
	}
	if c != nil && c.Frozen && is("CreateMessage", "CreateReply", "CreateReaction", "DeleteReaction", "AddLinks", "PinMessage") {
		if needed = append(needed, "UseFrozenChannel"); m.byGrants(f, "UseFrozenChannel") != ReasonGranted {
			return ReasonFrozen
		}
	}
	for _, rule := range m.rules {
		if slices.ContainsFunc(needed, func(a permission.Action) bool { return m.restricts(rule, f, a) }) {
			return ReasonRestricted
		}
	}
	if f.target != nil && m.rank(f) <= m.rank(*f.target) {
		return ReasonOutranked
	}
	return ReasonGranted
}

func (m *model) restricts(r restriction.Rule, f parts, a permission.Action) bool {
	given := func(name restriction.Fact) bool { return slices.Contains(f.given, name) }
	return (slices.Contains(r.Actions, a) || r.Writes && m.actions[a].Writes && a != "RemoveOwnChannelMembership") &&
		len(keep(r.When, given)) == len(r.When) && !slices.ContainsFunc(r.Unless, given) &&
		!slices.ContainsFunc(f.roles(), func(name role.Name) bool { return slices.Contains(r.Except, name) }) &&
		(len(r.Scopes) == 0 || slices.Contains(r.Scopes, f.scope().Base()))
}

func (m *model) rank(f parts) (rank int) {
	if f.channel != nil && !f.anonymous() && f.user.ID != "" && f.user.ID == f.channel.CreatedBy {
		rank = 50
	}
	for _, name := range f.roles() {
		rank = max(rank, m.ranks[name])
	}
	return rank
}

func (m *model) byGrants(f parts, action permission.Action) Reason {
	owns := !f.anonymous() && f.user.ID != "" && f.user.ID == f.owners[m.actions[action].OwnerOf]
	allows := func(owns, sameTeam, revokes bool) bool {
		x := action.ID(permission.Plain)
		for id, met := range map[permission.ID]bool{x: sameTeam, x + "-owner": sameTeam && owns, x + "-any-team": true, x + "-owner-any-team": owns} {
			for _, r := range f.roles() {
				mods := m.modifiers[f.scope()][r]
				has := slices.Contains(m.grants[f.scope().Base()][r], id) || slices.Contains(mods, grant.Modifier(id))
				if met && has && (!revokes || !slices.Contains(mods, grant.Modifier("!"+id))) {
					return true
				}
			}
		}
		return false
	}
	switch same := f.sameTeam(); {
	case allows(owns, same, true):
		return ReasonGranted
	case allows(owns, same, false):
		return ReasonRevoked
	case allows(owns, true, true):
		return ReasonWrongTeam
	case allows(true, same, true):
		return ReasonNotOwner
	case allows(true, true, true):
		return ReasonWrongTeam
	}
	return ReasonNoGrant
}
