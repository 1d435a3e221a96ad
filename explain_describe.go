package chatperm

import (
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/restriction"
)

// describe names a with the roles that it has toward t.
func (a *actor) describe(t *object, facts []restriction.Fact) string {
	switch {
	case a.isServer:
		return "the server"
	case !a.isUser:
		return "an invalid subject"
	}
	traits := text.Quote(a.User.roleOn(&t.channel))
	if a.belongsTo(&t.channel) {
		traits += ", " + text.Quote(a.role())
	}
	if len(a.User.Teams) > 0 {
		traits += "; in " + text.Join(a.User.Teams[:min(5, len(a.User.Teams))], ", ")
	}
	if len(a.User.Teams) > 5 {
		traits += " and more"
	}
	if a.User.Banned {
		traits += "; banned"
	}
	if len(facts) > 0 {
		traits += "; given " + text.Join(facts[:min(len(facts), MaxFacts)], ", ")
	}
	if a.User.ID == "" {
		return "a user without an ID (" + traits + ")"
	}
	return text.Quote(a.User.ID) + " (" + traits + ")"
}

// describe names t, with what about it can matter to a.
func (t *object) describe(a *actor) string {
	owned := func(noun string) string {
		if t.owner == "" {
			return "any " + noun
		}
		return text.Quote(t.owner) + "'s " + noun
	}
	inTeam := func(teams ...string) string {
		if len(teams) == 0 || teams[0] == "" {
			return ""
		}
		return " of team " + text.Join(teams, ", ")
	}
	if t.target.isUser && t.kind == ownership.User {
		return "the target " + t.target.describe(t, nil)
	}
	switch t.kind {
	case 0:
		return "an invalid resource"
	case ownership.User:
		return "user " + text.Quote(t.owner) + inTeam(t.teams...)
	case ownership.AppResource:
		return owned("app resource") + inTeam(t.team)
	}
	c := &t.channel
	where := text.Quote(cid(c.Type, c.ID)) + inTeam(c.Team)
	if ownership.Owns(a.User.ID, c.CreatedBy) {
		where = "own channel " + where
	}
	if t.target.isUser {
		return "the target " + t.target.describe(t, nil) + " in " + where
	}
	if t.kind == ownership.Channel {
		return where
	}
	return owned(t.kind.String()) + " in " + where
}
