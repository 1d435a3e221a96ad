package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// An Audience is everyone who may perform one action on one resource, under one
// policy. It is for fan-out: make one for an event, and ask it about each
// connection. It is safe for concurrent use. A nil or zero Audience includes no one.
type Audience struct {
	policy *Policy // nil if no one at all is allowed
	action table.Action
	on     target

	// For a resource in a channel, all that does not depend on the subject.
	knownType     bool
	owner         string
	holders, thaw table.Holders // of the action, and of UseFrozenChannel
	frozen        bool          // for this action
}

// Audience looks up the action and the resource once, for many subjects.
func (p *Policy) Audience(action permission.Action, r Resource) *Audience {
	// This much is inlined, so the Audience can stay on the caller's stack.
	a := p.audience(action, r)
	return &a
}

func (p *Policy) audience(action permission.Action, r Resource) Audience {
	if !p.Allowed(Server{}, action, r) {
		return Audience{}
	}
	a := Audience{policy: p, on: targetOf(r)}
	a.action, _ = p.tables.Action(action)
	c := &a.on.channel
	grants := p.tables.Type(c.Type)
	if grants == nil {
		return a
	}
	a.action, a.knownType = c.decidedAs(a.action), true
	a.owner = a.action.OwnerOf().Owner(a.on.kind, a.on.owner, c.CreatedBy)
	a.frozen = c.Frozen && a.action.StoppedBy()&table.Frozen != 0
	a.holders, a.thaw = grants.Rows[a.action.Index()].Holders, grants.Rows[useFrozenChannel.Index()].Holders
	delta := grants.Delta(c.ID)
	delta.Apply(&a.holders, a.action)
	delta.Apply(&a.thaw, useFrozenChannel)
	return a
}

// Includes reports what [Policy.Allowed] would for s. It does not allocate.
func (a *Audience) Includes(s Subject) bool {
	switch s := s.(type) {
	case *Member:
		return s != nil && a.includes(&s.User, s)
	case Member:
		return a.includes(&s.User, &s)
	case *User:
		return s != nil && a.includes(s, nil)
	case User:
		return a.includes(&s, nil)
	}
	return a != nil && a.policy != nil && actorOf(s).isServer
}

func (a *Audience) includes(u *User, m *Member) bool {
	if a == nil || !a.knownType {
		return a != nil && a.on.kind.InApp() && a.policy.decideInApp(u, a.action, &a.on) == 0
	}
	c := &a.on.channel
	st := a.policy.standInChannel(u, m, c)
	return st.obstacles&a.action.StoppedBy() == 0 && st.among(&a.holders, u, a.owner) &&
		(!a.frozen || st.among(&a.thaw, u, c.CreatedBy))
}

// FilterSubjects appends to dst those of subjects that may perform action on r,
// in order. It allocates only to grow dst, which may be subjects[:0].
func FilterSubjects[S Subject](p *Policy, dst, subjects []S, action permission.Action, r Resource) []S {
	a := p.audience(action, r)
	for i := range subjects {
		var included bool
		if m, ok := any(&subjects[i]).(*Member); ok {
			included = a.includes(&m.User, m) // without a copy
		} else {
			included = a.Includes(subjects[i])
		}
		if included {
			dst = append(dst, subjects[i])
		}
	}
	return dst
}

// FilterResources appends to dst those of resources on which s may perform
// action, in order. It allocates only to grow dst, which may be resources[:0].
//
// A [Member] is a member of one channel. To list a user's channels, give roleIn,
// which returns the user's channel role in a channel and whether it is a member
// there. If roleIn is nil, s is taken as it is.
func FilterResources[R Resource](p *Policy, dst []R, s Subject, action permission.Action, resources []R, roleIn func(Channel) (role.Name, bool)) []R {
	who := actorOf(s)
	for _, r := range resources {
		subject := s
		if roleIn != nil && who.isUser {
			subject = &who.User
			if on := targetOf(r); on.kind.InChannel() {
				if name, ok := roleIn(on.channel); ok {
					who.Member = on.channel.Member(who.User, name)
					subject = &who.Member
				}
			}
		}
		if p.Allowed(subject, action, r) {
			dst = append(dst, r)
		}
	}
	return dst
}
