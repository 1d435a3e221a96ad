package chatperm_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/capability"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

func allows(r Reason) bool { return r == ReasonGranted || r == ReasonServer }

func oneOf[T comparable](v T, values ...T) bool { return slices.Contains(values, v) }

func (m *model) decide(r Request) Reason { return m.decideParts(partsOf(r), r.Action) }

// decideParts follows the manual's table of reasons, row by row.
func (m *model) decideParts(f parts, action permission.Action) Reason {
	def, known := m.actions[action]
	serverOnly := oneOf(action, "AssignChannelRole", "UpdateChannelOverrides")
	if serverOnly {
		def.Level, known = "channel", true
	}
	c := f.channel
	userID, onUser := f.owners[ownership.User]
	switch {
	case !known, f.user == nil && !f.server, f.owners == nil:
		return ReasonInvalid
	case f.server:
		return ReasonServer
	case f.user.ID == "" && f.user.Role != "anonymous", onUser && userID == "",
		m.grants[f.scope().Base()] == nil, !allIn(m.facts, f.given), !levelFits(def, f.scope()),
		c != nil && c.ID == "" && !oneOf(action, "CreateChannel", "CreateDistinctChannelForOthers"),
		f.target != nil && slices.ContainsFunc(f.asTarget(), m.isMalformed):
		return ReasonInvalid
	case serverOnly:
		return ReasonServerOnly
	case def.Writes && f.anonymous():
		return ReasonAnonymous
	case f.user.Banned && m.banStops(action):
		return ReasonBanned
	case c != nil && c.Distinct && action == "UpdateChannelMembers":
		return ReasonDistinct
	case c != nil && c.Disabled && !oneOf(action, "ReadChannel", "ReadDisabledChannel"):
		return ReasonDisabled
	case f.targetIsOutside():
		return ReasonWrongTeam
	}
	switch reason := m.byGrants(f, f.decidedAs(action)); {
	case reason != ReasonGranted:
		return reason
	case f.freezes(action) && m.byGrants(f, "UseFrozenChannel") != ReasonGranted:
		return ReasonFrozen
	case m.restriction(f, action) != "":
		return ReasonRestricted
	case f.target != nil && m.rank(f) <= m.targetRank(f):
		return ReasonOutranked
	}
	return ReasonGranted
}

func (m *model) banStops(a permission.Action) bool {
	return m.actions[a].Writes && a != "RemoveOwnChannelMembership"
}

func (at place) decidedAs(a permission.Action) permission.Action {
	if at.channel != nil && at.channel.Disabled && a == "ReadChannel" {
		return "ReadDisabledChannel"
	}
	return a
}

func (at place) freezes(a permission.Action) bool {
	return at.channel != nil && at.channel.Frozen && oneOf(a, "CreateMessage", "CreateReply", "CreateReaction", "DeleteReaction", "AddLinks", "PinMessage")
}

func isNearly(name, meant role.Name) bool {
	return strings.EqualFold(strings.TrimSpace(string(name)), string(meant))
}

// isMalformed is for a target, whose mistakes would otherwise lower its rank.
func (m *model) isMalformed(who parts) bool {
	misspelt := func(name role.Name) bool {
		for known := range m.roles {
			if !m.roles[name] && isNearly(name, known) {
				return true
			}
		}
		return false
	}
	userRoles := slices.Concat([]role.Name{who.user.Role, who.userRole()}, who.always, who.extraHere())
	if slices.ContainsFunc(userRoles, func(name role.Name) bool { return isChannelRole(name) || misspelt(name) }) {
		return true
	}
	if who.member == nil {
		return false
	}
	ofSomething := who.member.Role != "" || who.member.ChannelType != "" || who.member.ChannelID != ""
	return isUserRole(who.member.Role) || misspelt(who.member.Role) || who.target != nil && who.channel != nil && ofSomething && !who.isMember()
}

// usable lists the permissions for an action whose conditions are met.
func usable(a permission.Action, owns, sameTeam bool) []permission.ID {
	x := a.ID(permission.Plain)
	met := map[permission.ID]bool{x: sameTeam, x + "-owner": sameTeam && owns, x + "-any-team": true, x + "-owner-any-team": owns}
	return keep(slices.Collect(maps.Keys(met)), func(id permission.ID) bool { return met[id] })
}

func (m *model) byGrants(f parts, action permission.Action) Reason {
	granted := func(owns, sameTeam, revokes bool) bool {
		return slices.ContainsFunc(usable(action, owns, sameTeam), func(id permission.ID) bool {
			return slices.ContainsFunc(f.roles(), func(r role.Name) bool { return m.holds(f.place, r, id, revokes) })
		})
	}
	switch owns, same := f.owns(m.actions[action].OwnerOf), f.sameTeam(); {
	case granted(owns, same, true):
		return ReasonGranted
	case granted(owns, same, false):
		return ReasonRevoked
	case granted(owns, true, true):
		return ReasonWrongTeam
	case granted(true, same, true):
		return ReasonNotOwner
	case granted(true, true, true):
		return ReasonWrongTeam
	}
	return ReasonNoGrant
}

// restriction names the first restriction that denies the action, if there is one.
func (m *model) restriction(f parts, asked permission.Action) string {
	needed := []permission.Action{asked, f.decidedAs(asked)}
	if f.freezes(asked) {
		needed = append(needed, "UseFrozenChannel")
	}
	for _, name := range slices.Sorted(maps.Keys(m.rules)) {
		r := m.rules[name]
		covers := func(a permission.Action) bool {
			return !slices.Contains(r.Spare, a) && (r.All || r.Writes && m.banStops(a) || slices.Contains(r.Actions, a))
		}
		if !slices.Contains(r.Spare, asked) && slices.ContainsFunc(needed, covers) && f.isBoundBy(r) {
			return name
		}
	}
	return ""
}

func (f parts) isBoundBy(r restriction.Rule) bool {
	missing := func(name restriction.Fact) bool { return !slices.Contains(f.given, name) }
	return !slices.ContainsFunc(r.When, missing) && !overlap(r.Unless, f.given) &&
		(len(r.Only) == 0 || overlap(r.Only, f.roles())) && !overlap(r.Except, f.roles()) &&
		(len(r.Scopes) == 0 || slices.Contains(r.Scopes, f.scope().Base()))
}

func (m *model) rank(f parts) (rank int) {
	if f.owns(ownership.Channel) {
		rank = 50
	}
	for _, name := range f.roles() {
		rank = max(rank, m.rankOf(f.team, name))
	}
	return rank
}

func (m *model) targetRank(f parts) (rank int) {
	for _, who := range f.asTarget() {
		rank = max(rank, m.rank(who))
		for _, held := range who.extraHere() { // a slip of the host's must not lower it
			for meant := range m.teamRoles {
				if meant.team == who.team && isNearly(held, meant.name) {
					rank = max(rank, m.rankOf(who.team, meant.name))
				}
			}
		}
	}
	return rank
}

// assign is CheckAssign. It returns the reason of a denial, the code of a problem, or "".
func (m *model) assign(s Subject, t Target, r role.Name) string {
	f := partsOf(Request{Subject: s, Resource: t})
	action, byDefault, wrongLevel := permission.UpdateChannelMembers, role.ChannelMember, isUserRole(r)
	if f.channel == nil {
		action, byDefault, wrongLevel = permission.UpdateUserRole, role.User, isChannelRole(r)
	}
	r = cmp.Or(r, byDefault)
	switch reason := m.decideParts(f, action); {
	case reason == ReasonOutranked && r == byDefault && f.user.ID == f.target.user.ID && m.rank(f.steppedDown()) < m.rank(f):
		return ""
	case !allows(reason):
		return string(reason)
	case !m.roles[r] && (!f.isTargetInATeam() || !m.knows(f.team, r)):
		return string(CodeUnknownRole)
	case wrongLevel:
		return string(CodeWrongLevel)
	case f.server:
		return ""
	case f.channel == nil && f.team == "" && !m.reachesEveryTeamOfTarget(f, action, r):
		return string(ReasonWrongTeam)
	case m.ranks[r] == 0 && !r.Builtin() && !isTeamRole(r):
		return string(ReasonServerOnly)
	case m.rank(f) <= m.rankOf(f.team, r):
		return string(ReasonOutranked)
	}
	return ""
}

// steppedDown returns the request once its subject has the default role there.
func (f parts) steppedDown() parts {
	if f.channel == nil {
		u := *f.user
		if f.user = &u; f.team == "" {
			u.Role = ""
		} else {
			u.TeamRoles = map[string]role.Name{f.team: "user"}
		}
	} else if f.member != nil {
		m := *f.member
		m.Role, f.member = "", &m
	}
	return f
}

func (m *model) reachesEveryTeamOfTarget(f parts, action permission.Action, r role.Name) bool {
	return !slices.ContainsFunc(f.target.user.Teams, func(team string) bool {
		there, u := f, *f.user
		if name := u.TeamRoles[team]; team != "" && slices.Contains(u.Teams, team) && name != "" && name != cmp.Or(u.Role, role.User) {
			u.Role, there.user = name, &u
			return !allows(m.decideParts(there, action)) || m.rank(there) <= m.ranks[r]
		}
		there.teams = []string{team}
		return team != "" && m.byGrants(there, action) != ReasonGranted
	})
}

// capabilities works the names out from single decisions, under a cooldown.
func (m *model) capabilities(s Subject, c Channel) []string {
	f, names := partsOf(Request{Subject: s, Resource: c}), []string{}
	reason := func(a permission.Action) Reason { return m.decideParts(f, a) }
	for _, k := range capability.All() {
		has := allows(reason(k.Action))
		switch {
		case k.Own && f.user != nil:
			own := f
			own.owners = map[ownership.Kind]string{ownership.Channel: c.CreatedBy, m.actions[k.Action].OwnerOf: f.user.ID}
			has = allows(m.decideParts(own, k.Action))
		case k.Name == "join-channel":
			has = has || allows(reason("UpdateChannelMembers")) || c.Distinct && f.isMember() && reason(k.Action) != ReasonInvalid
		case k.Name == "send-typing-events" && has && !f.server:
			silenced := m.restriction(f, "CreateMessage") != "" && m.restriction(f, "CreateReply") != ""
			has = !silenced && !f.anonymous() && !f.user.Banned
		case k.Name == "slow-mode":
			has = has && !allows(reason("SkipChannelCooldown"))
		}
		if has {
			names = append(names, k.Name)
		}
	}
	return names
}
