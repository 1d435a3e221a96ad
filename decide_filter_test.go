package chatperm_test

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

func TestFilterSubjectsAgreesWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policytest.Policy(t)
		for range 30 {
			c := policytest.Channel(t)
			r := policytest.Resource(t, c)
			action := policytest.ActionIn(t, c, r)
			subjects, members := []Subject{nil}, []Member{{}}
			for range 8 {
				subjects = append(subjects, policytest.Subject(t, c))
				members = append(members, c.Member(policytest.User(t), policytest.Pick(t, policytest.Roles...)))
			}
			wantSubjects := keep(subjects, func(s Subject) bool { return p.Allowed(s, action, r) })
			wantMembers := keep(members, func(m Member) bool { return p.Allowed(m, action, r) })
			if !reflect.DeepEqual(FilterSubjects(p, subjects[:0], subjects, action, r), wantSubjects) ||
				!reflect.DeepEqual(FilterSubjects(p, members[:0], members, action, r), wantMembers) {
				t.Fatalf("%s on %+v: want %+v and %+v", action, r, wantSubjects, wantMembers)
			}
		}
	})
}

func TestFilterResourcesAgreesWithAllowed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, c := policytest.Policy(t), policytest.Channel(t)
		s, u, action := policytest.Subject(t, c), policytest.User(t), policytest.Action(t, c)
		resources, channels := []Resource{nil}, []Channel{{}}
		for range 30 {
			resources, channels = append(resources, policytest.Resource(t, c)), append(channels, policytest.Channel(t))
		}
		want := keep(resources, func(r Resource) bool { return p.Allowed(s, action, r) })
		if got := FilterResources(p, []Resource{}, s, action, resources, nil); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}

		roleIn := func(c Channel) (role.Name, bool) { return role.ChannelModerator, c.ID == "a" }
		everywhere, inTeam := policytest.Pick(t, nil, []role.Name{policytest.Role(t)}), policytest.Pick(t, nil, policytest.TeamRoles, []role.Name{role.Admin})
		wrap := func(s Subject) Subject {
			if everywhere == nil && inTeam == nil {
				return Given(s, "muted")
			}
			return WithTeamRoles(Given(WithRoles(s, everywhere...), "muted"), policytest.Teams[0], inTeam...)
		}
		wantChannels := keep(channels, func(c Channel) bool {
			if name, ok := roleIn(c); ok {
				return p.Allowed(wrap(c.Member(u, name)), action, c)
			}
			return p.Allowed(wrap(u), action, c)
		})
		if got := FilterResources(p, channels[:0], wrap(c.Member(u, "")), action, channels, roleIn); !slices.Equal(got, wantChannels) {
			t.Fatalf("got %+v, want %+v", got, wantChannels)
		}
	})
}

func TestEmptyAudiences(t *testing.T) {
	p := DefaultPolicy()
	for i, a := range []*Audience{nil, {}, p.Audience("Fly", general), p.Audience(permission.ReadChannel, nil), (*Policy)(nil).Audience(permission.ReadChannel, general)} {
		if a.Includes(admin) || a.Includes(Server{}) {
			t.Errorf("audience %d includes someone", i)
		}
	}
	if got := FilterSubjects[Member](p, nil, nil, permission.ReadChannel, general); got != nil {
		t.Errorf("got %v from nothing", got)
	}
}

func TestWholeRequestsDoNotAllocate(t *testing.T) {
	p, members, users, channels := DefaultPolicy(), []Member{member}, []User{admin}, []Channel{general}
	joined := func(Channel) (role.Name, bool) { return "", true }
	for name, check := range map[string]func() bool{
		"capabilities": func() bool { return p.Capabilities(member, general).With(Switches{NoSearch: true}).Has("send-message") },
		"send": func() bool {
			return p.CheckSend(general.Member(User{ID: "u"}, ""), general, Content{Links: true}) == nil
		},
		"edit":     func() bool { return p.CheckEdit(member, Message{Channel: general, Sender: "bond"}, Content{}) == nil },
		"audience": func() bool { return p.Audience(permission.ReadChannel, general).Includes(member) },
		"members":  func() bool { return len(FilterSubjects(p, members[:0], members, permission.ReadChannel, general)) == 1 },
		"users":    func() bool { return len(FilterSubjects(p, users[:0], users, permission.ReadChannel, general)) == 1 },
		"channels": func() bool {
			return len(FilterResources(p, channels[:0], bond, permission.ReadChannel, channels, joined)) == 1
		},
	} {
		if allocs := testing.AllocsPerRun(20, func() { check() }); allocs != 0 || !check() {
			t.Errorf("%s: %v allocations, right answer %v", name, allocs, check())
		}
	}
}
