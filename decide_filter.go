package chatperm

import (
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// FilterSubjects appends to dst those of subjects that may perform action on r,
// in order. It allocates only to grow dst, which may be subjects[:0].
func FilterSubjects[S Subject](p *Policy, dst, subjects []S, action permission.Action, r Resource) []S {
	a := p.audience(action, r)
	if a.policy == nil {
		return dst
	}
	for i := range subjects {
		var included bool
		if m, ok := any(&subjects[i]).(*Member); ok {
			included = a.includes(&m.User, m, nil) // without a copy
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
// there. If roleIn is nil, s is taken as it is. Its facts hold for every resource.
func FilterResources[R Resource](p *Policy, dst []R, s Subject, action permission.Action, resources []R, roleIn func(Channel) (role.Name, bool)) []R {
	s, given := p.orEmpty().splitFacts(s)
	who := actorOf(s)
	for _, r := range resources {
		subject := s
		if roleIn != nil && who.isUser {
			subject = &who.User
			if on := objectOf(r); on.kind.InChannel() {
				if name, ok := roleIn(on.channel); ok {
					who.Member = on.channel.Member(who.User, name)
					subject = &who.Member
				}
			}
		}
		if p.evaluate(subject, action, r, &given).obstacles == 0 {
			dst = append(dst, r)
		}
	}
	return dst
}
