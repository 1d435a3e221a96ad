package chatperm

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A thing is the smallest part of a policy that a change can set. Two batches
// that set the same thing cannot be undone apart.
type thing struct {
	kind  Op // the change that sets it
	scope scope.Scope
	role  role.Name
	name  string
}

func roleThing(name role.Name) thing { return thing{kind: OpCreateRole, role: name} }

// roleIn is roleThing where a team's own roles are known too.
func roleIn(team string, name role.Name) thing {
	if name.IsOfTeam() {
		return thing{kind: OpSetTeamRole, role: name, name: team}
	}
	return roleThing(name)
}

// wholeTeam stands for all the rules of a team.
func wholeTeam(team string) thing { return thing{kind: OpDeleteTeam, name: team} }

func typeThing(s scope.Scope) thing { return thing{kind: OpCreateChannelType, name: s.Type()} }

func factThing[S ~string](name S) thing { return thing{kind: OpDefineFact, name: string(name)} }

// wholeScope stands for all the grants or modifiers of a scope.
func wholeScope(s scope.Scope) thing { return thing{kind: OpResetGrants, scope: s} }

// actionThing takes any of the action's IDs, since the action may be in no catalogue now.
func actionThing(id permission.ID) thing {
	return thing{kind: OpDefineAction, name: strings.TrimSuffix(strings.TrimSuffix(string(id), "-any-team"), "-owner")}
}

// subjects lists the things that c sets.
func (c *Change) subjects() (set []thing) {
	addIDs := func(name role.Name, ids []permission.ID) {
		for _, id := range ids {
			set = append(set, thing{OpGrant, c.Scope, name, string(id)})
		}
	}
	switch c.Op {
	case OpGrant, OpRevoke, OpInherit:
		addIDs(c.Role, c.IDs)
	case OpRevokeEach:
		for name, ids := range c.Grants {
			addIDs(name, ids)
		}
	case OpSetGrants, OpSetModifiers, OpResetGrants:
		return []thing{wholeScope(c.Scope)}
	case OpCreateRole, OpDeleteRole:
		return []thing{roleThing(c.Role)}
	case OpSetTeamRole, OpDeleteTeamRole:
		return []thing{roleIn(c.Team, c.Role)}
	case OpDeleteTeam:
		return []thing{wholeTeam(c.Team)}
	case OpCreateChannelType, OpDeleteChannelType:
		return []thing{typeThing(c.Scope)}
	case OpDefineAction, OpDeleteAction:
		name := permission.Action(c.Name)
		if c.Action != nil {
			name = c.Action.Name
		}
		return []thing{actionThing(name.ID(permission.Plain))}
	case OpDefineFact, OpDeleteFact:
		return []thing{factThing(c.Name)}
	case OpSetRestriction, OpDeleteRestriction:
		name := c.Name
		if c.Restriction != nil {
			name = c.Restriction.Name
		}
		return []thing{{kind: OpSetRestriction, name: name}}
	case OpSetRank, OpSetTests:
		return []thing{{kind: c.Op, role: c.Role}}
	}
	return set
}

// references lists the things that one side of an [Edit] relies on, and does not set.
func (c *Change) references() (used []thing) {
	switch c.Op {
	case OpGrant, OpRevoke, OpInherit:
		used = append(used, roleIn(c.Scope.Team(), c.Role), typeThing(c.Scope), wholeScope(c.Scope), wholeTeam(c.Scope.Team()))
		for _, id := range c.IDs {
			used = append(used, actionThing(id))
		}
	case OpSetRank:
		used = append(used, roleThing(c.Role))
	case OpSetTeamRole:
		used = append(used, wholeTeam(c.Team))
	}
	if r := c.Restriction; r != nil {
		for _, name := range slices.Concat(r.Actions, r.Spare) {
			used = append(used, actionThing(name.ID(permission.Plain)))
		}
		for _, name := range slices.Concat(r.When, r.Unless) {
			used = append(used, factThing(name))
		}
		for _, name := range slices.Concat(r.Only, r.Except) {
			used = append(used, roleThing(name))
		}
		for _, s := range r.Scopes {
			used = append(used, typeThing(s))
		}
	}
	return used
}

type things map[thing]bool

func (set things) add(more []thing) {
	for _, t := range more {
		set[t] = true
	}
}

func (set things) hasAny(list []thing) bool {
	return slices.ContainsFunc(list, func(t thing) bool { return set[t] })
}

func subjectsOf(edits []Edit) things {
	set := things{}
	for i := range edits {
		set.add(edits[i].New.subjects())
	}
	return set
}
