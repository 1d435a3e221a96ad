package table

import (
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// A Standing is where a user stands toward a resource. It is all that the rules
// read of a request, but for its action.
type Standing struct {
	*Layers
	Found     *Found    // may be nil
	Roles     Roles     // those of the operator's that count there
	TeamRoles TeamRoles // and those of the team's
	// UnreadTeamRoles count like TeamRoles for the grants, and not for the rank. Most
	// checks never need them, so a caller in a hurry leaves them to be looked up.
	UnreadTeamRoles []role.Name
	Facts           Facts
	Obstacles       Obstacles // all that the request raises
	Owned           Kinds     // which of the resource and its channel the user owns
	InTeam          bool

	// OnTarget says that the resource is a user whom the subject must outrank.
	OnTarget   bool
	TargetRank int
}

// AddTeamRole lets one of the team's own roles count, if the team has it.
func (st *Standing) AddTeamRole(name role.Name) {
	if number, ok := st.Team.number(name); ok {
		st.TeamRoles.add(number)
	}
}

// AddRoles lets extra roles count, and reports whether the policy knows them all. A
// team's own roles count only if they were given in that team.
func (st *Standing) AddRoles(names []role.Name, inTeam bool) (allKnown bool) {
	roles, known := st.Tables.UserRoles(names)
	if st.Roles |= roles; inTeam {
		known += st.Team.addRoles(&st.TeamRoles, names)
	}
	return known == len(names)
}

// UserRoles returns those of the names that are the operator's user roles, and counts them.
func (t *Tables) UserRoles(names []role.Name) (roles Roles, known int) {
	for _, name := range names {
		if name.IsOfTeam() {
			continue
		}
		if set := t.UserRole(name); set != 0 {
			roles, known = roles|set, known+1
		}
	}
	return roles, known
}

// AddFacts lets facts count. One that the policy does not define raises an obstacle.
func (st *Standing) AddFacts(names []restriction.Fact) {
	facts, known := st.Tables.Given(names)
	if st.Facts |= facts; !known {
		st.Obstacles |= UnknownFact
	}
}

// Has reports whether a role counts.
func (st *Standing) Has(name role.Name) bool {
	own := st.Team.Role(name)
	return st.Tables.Role(name)&st.Roles != 0 || own.Meets(&st.TeamRoles)
}

// Kinds is a set of kinds of resource.
type Kinds uint8

// KindsOf returns the set of one kind.
func KindsOf(k ownership.Kind) Kinds { return 1 << (k % 8) }

// Owns reports whether the user owns the resource whose owner counts for a.
func (st *Standing) Owns(a Action) bool { return st.Owned&KindsOf(a.OwnerOf()) != 0 }

// A Verdict is what stands in a request's way, which is nothing if it is allowed.
type Verdict struct {
	Obstacles    Obstacles
	Restrictions Restrictions // those that apply
}

// Allows reports whether nothing stands in the way.
func (v Verdict) Allows() bool { return v.Obstacles == 0 }

// Decide applies the rules, and nothing else does. From the grants on it goes
// past an obstacle, for Explain's sake. The order in [Obstacles] picks the reason.
func (st *Standing) Decide(asked Action) (v Verdict) {
	stopping := st.Obstacles & asked.StoppedBy()
	if stopping&BeforeGrants != 0 {
		return Verdict{Obstacles: stopping & BeforeGrants}
	}
	if !st.IsGranted(DecidedAs(asked, st.Obstacles)) {
		v.Obstacles |= NoGrant
	}
	if stopping&Frozen != 0 && !st.IsGranted(UseFrozenChannel) {
		v.Obstacles |= Frozen
	}
	if st.Scope.Restrictions != 0 {
		if v.Restrictions = st.Restricting(asked); v.Restrictions != 0 {
			v.Obstacles |= Restricted
		}
	}
	if st.OnTarget && !Outranks(st.Rank(), st.TargetRank) {
		v.Obstacles |= Outranked
	}
	return v
}

// The actions that the rules name. Built-in actions compile alike in every policy.
var (
	readChannel         = Builtin(permission.ReadChannel)
	readDisabledChannel = Builtin(permission.ReadDisabledChannel)

	// UseFrozenChannel is the action that lifts the obstacle [Frozen].
	UseFrozenChannel = Builtin(permission.UseFrozenChannel)
)

// DecidedAs returns the action whose grants decide a, in a request that raises
// those obstacles. Reading a disabled channel takes a permission of its own.
func DecidedAs(a Action, raised Obstacles) Action {
	if raised&Disabled != 0 && a == readChannel {
		return readDisabledChannel
	}
	return a
}

// Consulted returns a, and the other actions whose grants a decision on it may read.
func Consulted(a Action) (set ActionSet) {
	set.Add(a)
	set.Add(DecidedAs(a, Disabled))
	if a.StoppedBy()&Frozen != 0 {
		set.Add(UseFrozenChannel)
	}
	return set
}

// Restricting returns the restrictions that deny a to the user.
func (st *Standing) Restricting(a Action) Restrictions {
	candidates := st.Tables.MayRestrict(st.Scope, a, st.Obstacles)
	if candidates &= st.Tables.MetBy(st.Facts); candidates == 0 {
		return 0
	}
	return candidates & st.Tables.Binding(st.Roles)
}

// MayRestrict returns the restrictions that deny a in s to someone, under some
// facts, in a request that raises those obstacles. A request meets the restrictions
// of every action whose grants it needs, but for those that spare the one asked about.
func (t *Tables) MayRestrict(s *Scope, a Action, raised Obstacles) Restrictions {
	set := t.Denying(a) | t.Denying(DecidedAs(a, raised))
	if raised&a.StoppedBy()&Frozen != 0 {
		set |= t.Denying(UseFrozenChannel)
	}
	return set & s.Restrictions &^ t.restrictions.sparing[a.Index()]
}
