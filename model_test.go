package chatperm_test

import (
	"maps"
	"reflect"
	"slices"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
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
}

func newModel() *model {
	m := &model{map[role.Name]bool{}, map[permission.Action]permission.Definition{}, map[scope.Scope]grant.Grants{}, map[scope.Scope]grant.Modifiers{}}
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
	next := &model{maps.Clone(m.roles), maps.Clone(m.actions), maps.Clone(m.grants), maps.Clone(m.modifiers)}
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
		return ok
	case OpCreateChannelType:
		m.grants[s] = builtin.Grants(scope.ChannelType("messaging"))
	case OpDeleteChannelType:
		delete(m.grants, s)
		maps.DeleteFunc(m.modifiers, func(channel scope.Scope, _ grant.Modifiers) bool { return channel.Base() == s })
		return !slices.Contains(builtin.ChannelTypes(), s.Type())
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
	default:
		panic(c.Op)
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

// facts is a request taken apart.
type facts struct {
	user    *User
	member  *Member
	server  bool
	channel *Channel
	owners  map[ownership.Kind]string
	teams   []string // of the resource
}

func factsOf(r Request) (f facts) {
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

func (f facts) sameTeam() bool {
	if id, isUser := f.owners[ownership.User]; isUser && id == f.user.ID {
		return true
	}
	shared := slices.ContainsFunc(f.teams, func(team string) bool { return team != "" && slices.Contains(f.user.Teams, team) })
	return shared || len(f.teams)+len(f.user.Teams) == 0
}

func (f facts) userRole() role.Name {
	if c := f.channel; c != nil && c.Team != "" && slices.Contains(f.user.Teams, c.Team) && f.user.TeamRoles[c.Team] != "" {
		return f.user.TeamRoles[c.Team]
	}
	if f.user.Role == "" {
		return "user"
	}
	return f.user.Role
}

func (f facts) anonymous() bool { return f.user.Role == "anonymous" || f.userRole() == "anonymous" }

func (f facts) isMember() bool {
	return f.member != nil && f.channel != nil && f.channel.ID != "" && f.member.ChannelType == f.channel.Type && f.member.ChannelID == f.channel.ID
}

func (f facts) roles() (roles []role.Name) {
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

func (f facts) scope() scope.Scope {
	if f.channel == nil {
		return scope.App()
	}
	return f.channel.Scope()
}

func (m *model) decide(r Request) Reason {
	f, action := factsOf(r), r.Action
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
	reason := m.byGrants(f, action)
	if reason == ReasonGranted && c != nil && c.Frozen && m.byGrants(f, "UseFrozenChannel") != ReasonGranted &&
		is("CreateMessage", "CreateReply", "CreateReaction", "DeleteReaction", "AddLinks", "PinMessage") {
		return ReasonFrozen
	}
	return reason
}

func (m *model) byGrants(f facts, action permission.Action) Reason {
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
