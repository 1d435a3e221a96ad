package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func teamWorkloads() []teamWorkload {
	return []teamWorkload{{usualTeam, 100}, {usualTeam, 10_000}, {usualTeam, 100_000}, {fullTeam, 1}}
}

// A teamShape says how much each team has.
type teamShape struct{ roles, typeModifiers, channels int }

var (
	usualTeam = teamShape{roles: 5, typeModifiers: 20, channels: 10}
	fullTeam  = teamShape{roles: chatperm.MaxTeamRoles, typeModifiers: 1000, channels: 500}
)

// A team has rules of its own, drawn at random, so that no two teams are alike.
type team struct {
	name            string
	roles           []role.Name
	types, channels []modified
}

// A teamWorkload is the default grants and some teams. It draws a team again
// whenever that is needed, so that the heap holds little but the policy.
type teamWorkload struct {
	teamShape
	size int
}

func (w teamWorkload) String() string {
	if w.size == 1 {
		return fmt.Sprintf("One team with %d roles", w.roles)
	}
	return number(w.size) + " teams"
}

// A teamRequest is by a subject with three extra roles in the channel's team.
type teamRequest struct {
	request
	extra [3]role.Name
}

func (w teamWorkload) team(n int) team {
	r := rand.New(rand.NewPCG(11, uint64(n)))
	t := team{name: fmt.Sprintf("team-%016x", r.Uint64())}

	// Four roles have names that many teams use. The rest have names of their own.
	common := []string{"owner", "staff", "helper", "mod", "bot", "vip", "subscriber", "booster", "newcomer", "trusted", "host", "alumni"}
	for _, i := range r.Perm(len(common))[:4] {
		t.roles = append(t.roles, role.OfTeam(common[i]))
	}
	for len(t.roles) < w.roles {
		t.roles = append(t.roles, role.OfTeam(fmt.Sprintf("role-%012x", r.Uint64()>>16)))
	}

	for _, typ := range []string{"messaging", "livestream", "team"} {
		t.types = append(t.types, modified{scope.ChannelType(typ), grant.Modifiers{}})
	}
	for range w.typeModifiers {
		t.addModifier(r, t.types[pick(r, 0, 0, 1, 2)].mods)
	}
	for i := range w.channels {
		c := modified{randomChannel(r), grant.Modifiers{}}
		if i == 0 {
			c.scope = scope.Channel("messaging", "general")
		}
		for range 1 + r.IntN(3) {
			t.addModifier(r, c.mods)
		}
		t.channels = append(t.channels, c)
	}
	return t
}

// addModifier adds one that is new to mods. Most are for the commonest actions, so
// that a check can seldom skip the team.
func (t *team) addModifier(r *rand.Rand, mods grant.Modifiers) {
	for {
		name, modify := pick(r, t.roles...), pick(r, grant.Add, grant.Add, grant.Add, grant.Revoke)
		if chance(r, 40) {
			name, modify = pick(r, role.User, role.ChannelMember), pick(r, grant.Add, grant.Revoke, grant.Revoke)
		}
		id := pick(r, p.ReadChannel, p.CreateMessage, p.CreateReply, p.CreateReaction, p.AddLinks, p.UploadAttachment, p.UpdateMessage,
			p.DeleteMessage, p.PinMessage, p.UpdateChannelMembers, p.UpdateChannel, p.CreateChannel, p.BanChannelMember, p.UseFrozenChannel,
		).ID(pick(r, p.Plain, p.Plain, p.Plain, p.Owner))
		if !slices.Contains(mods[name], grant.Add(id)) && !slices.Contains(mods[name], grant.Revoke(id)) {
			mods[name] = append(mods[name], modify(id))
			return
		}
	}
}

func (t *team) changes() (changes []chatperm.Change) {
	for i, name := range t.roles {
		changes = append(changes, chatperm.SetTeamRole(t.name, name, 10*(i%8)))
	}
	for _, m := range slices.Concat(t.types, t.channels) {
		changes = append(changes, chatperm.SetModifiers(m.scope.In(t.name), m.mods))
	}
	return changes
}

// batches yields the changes that make the teams, many teams at a time. PostgreSQL
// takes a full batch for an import, and does not spend time on its old values.
func (w teamWorkload) batches(yield func([]chatperm.Change) bool) {
	const teams = 12_500
	for first := 0; first < w.size; first += teams {
		var changes []chatperm.Change
		for n := first; n < min(first+teams, w.size); n++ {
			t := w.team(n)
			changes = append(changes, t.changes()...)
		}
		if !yield(changes) {
			return
		}
	}
}

func (w teamWorkload) policy() *chatperm.Policy {
	policy := chatperm.DefaultPolicy()
	for changes := range w.batches {
		policy = must(policy.With(changes...))
	}
	return policy
}

// requests are like those without teams. Each is in a random team, and half are on one of its modified channels.
func (w teamWorkload) requests() []teamRequest {
	// The first pass only draws the teams. Otherwise their strings would lie between those
	// of the requests, which would then miss the cache as a plain request's do not.
	drawn := map[int]team{}
	w.drawRequests(drawn)
	return w.drawRequests(drawn)
}

func (w teamWorkload) drawRequests(drawn map[int]team) []teamRequest {
	r, requests := rand.New(rand.NewPCG(13, 14)), make([]teamRequest, numRequests)
	anyTeam := func() team {
		n := r.IntN(w.size)
		if _, ok := drawn[n]; !ok {
			drawn[n] = w.team(n)
		}
		return drawn[n]
	}
	for i := range requests {
		t, where := anyTeam(), randomChannel(r)
		if chance(r, 50) {
			where = pick(r, t.channels...).scope
		}
		q := teamRequest{request: randomRequest(r, where)}
		u := &q.member.User
		u.Teams, u.TeamRoles, q.message.Channel.Team = []string{fresh(anyTeam().name), fresh(anyTeam().name)}, nil, fresh(t.name)
		if chance(r, 95) {
			u.Teams[r.IntN(2)] = fresh(t.name)
		}
		for n, i := range r.Perm(len(t.roles))[:len(q.extra)] {
			q.extra[n] = fresh(t.roles[i])
		}
		if chance(r, 5) {
			q.extra[0] = fresh(role.Moderator)
		}
		requests[i] = q
	}
	return requests
}

// inTeam is like byValue, and wraps the subject for each check.
//
//go:noinline
func inTeam(az *chatperm.Authorizer) func(*teamRequest) bool {
	return func(r *teamRequest) bool {
		switch team := r.message.Channel.Team; {
		case r.isMember && r.onMessage:
			return az.Allowed(chatperm.WithTeamRoles(r.member, team, r.extra[:]...), r.action, r.message)
		case r.isMember:
			return az.Allowed(chatperm.WithTeamRoles(r.member, team, r.extra[:]...), r.action, r.message.Channel)
		case r.onMessage:
			return az.Allowed(chatperm.WithTeamRoles(r.member.User, team, r.extra[:]...), r.action, r.message)
		default:
			return az.Allowed(chatperm.WithTeamRoles(r.member.User, team, r.extra[:]...), r.action, r.message.Channel)
		}
	}
}
