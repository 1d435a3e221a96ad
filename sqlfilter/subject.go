package sqlfilter

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

// A subject is a [chatperm.Subject] taken apart, so that each row can add its own membership.
type subject struct {
	chatperm.User
	isServer  bool
	given     []restriction.Fact
	roles     []role.Name
	teamRoles map[string][]role.Name
}

func subjectOf(s chatperm.Subject) (who subject, err error) {
	s, who.given = chatperm.Given(s).Split()
	s, who.roles, who.teamRoles = chatperm.WithRoles(s).Split()
	var isUser bool
	who.User, isUser = valueOf[chatperm.User](s)
	if _, who.isServer = valueOf[chatperm.Server](s); !isUser && !who.isServer {
		return who, fmt.Errorf("the subject must be a User or the Server, and is %T: each row has its own membership", s)
	}
	for _, text := range append([]string{who.ID}, who.Teams...) {
		if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
			return who, fmt.Errorf("%w: the user's ID or team %.80q is not text that a database holds", chatperm.ErrInvalid, text)
		}
	}
	return who, nil
}

// valueOf returns the T that s is, or points to.
func valueOf[T any](s any) (T, bool) {
	if pointer, _ := s.(*T); pointer != nil {
		return *pointer, true
	}
	value, ok := s.(T)
	return value, ok
}

// teamsAlike groups the user's teams that no decision on the actions can tell apart. In
// those the user has the same roles, and none of them has a modifier for the actions.
func (who *subject) teamsAlike(t *table.Tables, actions table.ActionSet) (groups [][]string) {
	type likeness struct {
		role  role.Name
		extra string
		rules *table.Team
	}
	places := map[likeness]int{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(who.Teams))) {
		if name == "" {
			continue
		}
		key := likeness{role: who.TeamRoles[name]}
		if extra := who.teamRoles[name]; extra != nil {
			key.extra = fmt.Sprintf("%q", extra)
		}
		if rules := t.Team(name); rules.MayModify(actions) {
			key.rules = rules
		}
		if _, seen := places[key]; !seen {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], name)
	}
	return groups
}
