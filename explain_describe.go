package chatperm

import (
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
)

// describe names the subject with the roles that it has toward the resource.
func (who *flatSubject) describe(on *flatResource) string {
	switch {
	case who.isServer:
		return "the server"
	case !who.isUser:
		return "an invalid subject"
	}
	const shown = 8
	roles := who.rolesToward(on)
	traits := text.Join(roles[:min(shown, len(roles))], ", ")
	if len(roles) > shown {
		traits += " and more"
	}
	if len(who.User.Teams) > 0 {
		traits += "; in " + text.Join(who.User.Teams[:min(5, len(who.User.Teams))], ", ")
	}
	if len(who.User.Teams) > 5 {
		traits += " and more"
	}
	if who.User.Banned {
		traits += "; banned"
	}
	if facts := factsOf(who.wrapped); len(facts) > 0 {
		traits += "; given " + text.Join(facts[:min(len(facts), MaxFacts)], ", ")
	}
	if who.User.ID == "" {
		return "a user without an ID (" + traits + ")"
	}
	return text.Quote(who.User.ID) + " (" + traits + ")"
}

// describe names the resource, with what about it can matter to the subject.
func (on *flatResource) describe(who *flatSubject) string {
	owned := func(noun string) string {
		if on.owner == "" {
			return "any " + noun
		}
		return text.Quote(on.owner) + "'s " + noun
	}
	inTeam := func(teams ...string) string {
		if len(teams) == 0 || teams[0] == "" {
			return ""
		}
		return " of team " + text.Join(teams, ", ")
	}
	target := flattenSubject(on.target)
	if target.isUser && on.kind == ownership.User {
		return "the target " + target.describe(on) + inTeam(on.team)
	}
	switch on.kind {
	case 0:
		return "an invalid resource"
	case ownership.User:
		return "user " + text.Quote(on.owner) + inTeam(on.teams...)
	case ownership.AppResource:
		if on.isWholeTeam {
			return "the rules" + inTeam(on.team)
		}
		return owned("app resource") + inTeam(on.team)
	}
	c := &on.channel
	where := text.Quote(cid(c.Type, c.ID)) + inTeam(c.Team)
	if ownership.Owns(who.User.ID, c.CreatedBy) {
		where = "own channel " + where
	}
	if target.isUser {
		return "the target " + target.describe(on) + " in " + where
	}
	if on.kind == ownership.Channel {
		return where
	}
	return owned(on.kind.String()) + " in " + where
}
