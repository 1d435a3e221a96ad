package chatperm

import (
	"fmt"
	"strings"

	"github.com/chatperm/chatperm/ownership"
)

// quoteUnlessPlain makes the host's text safe for a sentence in a log or
// terminal. It leaves ordinary names bare.
func quoteUnlessPlain(s string) string {
	odd := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("_-.:@", r)
	}
	if s == "" || len(s) > 330 || strings.ContainsFunc(s, odd) {
		return fmt.Sprintf("%.330q", s)
	}
	return s
}

func joinNames[S ~string](names []S, separator string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quoteUnlessPlain(string(name))
	}
	return strings.Join(quoted, separator)
}

// describe names a with the roles that it has toward t.
func (a *actor) describe(t *target) string {
	switch {
	case a.isServer:
		return "the server"
	case !a.isUser:
		return "an invalid subject"
	}
	traits := quoteUnlessPlain(string(a.User.roleOn(&t.channel)))
	if a.belongsTo(&t.channel) {
		traits += ", " + quoteUnlessPlain(string(a.role()))
	}
	if len(a.User.Teams) > 0 {
		traits += "; in " + joinNames(a.User.Teams[:min(5, len(a.User.Teams))], ", ")
	}
	if len(a.User.Teams) > 5 {
		traits += " and more"
	}
	if a.User.Banned {
		traits += "; banned"
	}
	if a.User.ID == "" {
		return "a user without an ID (" + traits + ")"
	}
	return quoteUnlessPlain(a.User.ID) + " (" + traits + ")"
}

// describe names t, with what about it can matter to a.
func (t *target) describe(a *actor) string {
	owned := func(noun string) string {
		if t.owner == "" {
			return "any " + noun
		}
		return quoteUnlessPlain(t.owner) + "'s " + noun
	}
	inTeam := func(teams ...string) string {
		if len(teams) == 0 || teams[0] == "" {
			return ""
		}
		return " of team " + joinNames(teams, ", ")
	}
	switch t.kind {
	case 0:
		return "an invalid resource"
	case ownership.User:
		return "user " + quoteUnlessPlain(t.owner) + inTeam(t.teams...)
	case ownership.AppResource:
		return owned("app resource") + inTeam(t.team)
	}
	c := &t.channel
	where := quoteUnlessPlain(cid(c.Type, c.ID)) + inTeam(c.Team)
	if ownership.Owns(a.User.ID, c.CreatedBy) {
		where = "own channel " + where
	}
	if t.kind == ownership.Channel {
		return where
	}
	return owned(t.kind.String()) + " in " + where
}
