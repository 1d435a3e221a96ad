package chatperm

import (
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// FilterSubjects appends to dst those of subjects that may perform action on r,
// in order. It allocates only to grow dst, which may be subjects[:0].
func FilterSubjects[S Subject](p *Policy, dst, subjects []S, action permission.Action, r Resource) []S {
	a := p.audience(action, r)
	members, areMembers := any(subjects).([]Member) // which need not be copied
	for i := range subjects {
		if areMembers && a.Includes(&members[i]) || !areMembers && a.Includes(subjects[i]) {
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
	t := &p.orEmpty().tables
	a, _ := t.Action(action)
	who := flattenSubject(s)
	for _, r := range resources {
		on := flattenResource(r)
		if roleIn != nil && who.isUser && on.kind.InChannel() {
			who.Member = Member{User: who.User}
			if name, ok := roleIn(on.channel); ok {
				who.Member = on.channel.Member(who.User, name)
			}
		}
		if layers := on.layers(t); who.decide(a, &layers, &on).Allows() {
			dst = append(dst, r)
		}
	}
	return dst
}
