package admin

import (
	"cmp"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A pageSearch asks for one page of the names that contain a text, in any letter case.
type pageSearch struct {
	text          string
	offset, limit int
}

func searchOf(query url.Values) (s pageSearch, err error) {
	const maxLimit = 100
	s.text = strings.ToLower(query.Get("q"))
	if s.offset, err = strconv.Atoi(cmp.Or(query.Get("offset"), "0")); err != nil || s.offset < 0 {
		return s, badRequest(`"offset" must be a whole number from 0 up`)
	}
	if s.limit, err = strconv.Atoi(cmp.Or(query.Get("limit"), "8")); err != nil || s.limit < 1 || s.limit > maxLimit {
		return s, badRequest(`"limit" must be a whole number from 1 to %d`, maxLimit)
	}
	return s, nil
}

// findPage returns the page that s asks for, and the number of matches. An item matches
// by its name. It comes first if the text is all of that name, or all of its ID.
func findPage[T any](s pageSearch, items iter.Seq[T], names func(T) (name, id string)) (page []T, total int) {
	var exact, others []T
	for item := range items {
		name, id := names(item)
		name = strings.ToLower(name)
		switch {
		case name == s.text || strings.EqualFold(id, s.text):
			exact = append(exact, item)
		case strings.Contains(name, s.text):
			others = append(others, item)
		}
	}
	found := slices.Concat(exact, others)
	rest := found[min(s.offset, len(found)):]
	return append([]T{}, rest[:min(s.limit, len(rest))]...), len(found)
}

// findChannels searches the channels that have modifiers, and names the roles in those.
func (h *handler) findChannels(r *http.Request) (object, error) {
	query, p := r.URL.Query(), h.policy(r)
	search, err := searchOf(query)
	if err != nil {
		return nil, err
	}
	channels := channelsOf(p, teamOf(r, query.Get("team")))
	if name := role.Name(query.Get("role")); name != "" {
		channels = slices.Values(slices.DeleteFunc(slices.Collect(channels), func(s scope.Scope) bool {
			mods, _ := p.Modifiers(s)
			return len(mods[name]) == 0
		}))
	}
	page, total := findPage(search, channels, func(s scope.Scope) (string, string) { return s.Type() + ":" + s.ID(), s.ID() })
	roles := make([][]role.Name, len(page))
	for i, s := range page {
		mods, _ := p.Modifiers(s)
		roles[i] = slices.Sorted(maps.Keys(mods))
	}
	return object{"channels": page, "roles": roles, "total": total}, nil
}

// findTeams searches the teams that have roles or modifiers.
func (h *handler) findTeams(r *http.Request) (object, error) {
	p := h.policy(r)
	search, err := searchOf(r.URL.Query())
	if err != nil {
		return nil, err
	}
	page, total := findPage(search, p.Teams(), func(team string) (string, string) { return team, team })
	teams := make([]object, len(page))
	for i, team := range page {
		teams[i] = object{"name": team, "roles": len(p.TeamRoles(team)), "scopes": len(p.TeamScopes(team))}
	}
	return object{"teams": teams, "total": total}, nil
}
