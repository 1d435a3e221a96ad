package dbtest

import (
	"go/scanner"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/sqlfilter"
)

// wordsOfTheCode returns each string in the library's source that could be a team or a channel ID.
func wordsOfTheCode(t *testing.T) (words []string) {
	for _, pattern := range []string{"../*.go", "../../internal/table/*.go"} {
		paths, err := filepath.Glob(pattern)
		check(t, err)
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			source, err := os.ReadFile(path)
			check(t, err)
			var s scanner.Scanner
			s.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
			for _, kind, literal := s.Scan(); kind != token.EOF; _, kind, literal = s.Scan() {
				if word, _ := strconv.Unquote(literal); kind == token.STRING && scope.Channel("t", word).Validate() == nil {
					words = append(words, word)
				}
			}
		}
	}
	slices.Sort(words)
	if !slices.Contains(words, string(sqlfilter.Postgres)) {
		t.Fatalf("the source was not read: %q", words)
	}
	return slices.Compact(words)
}

// The filter lets one made-up team and channel stand for all others. Were either
// a name that a user can have, its rights there would spread to every row.
func TestNoNameIsSpecial(t *testing.T) {
	words := wordsOfTheCode(t)
	onEach(t, func(t *testing.T, db database) {
		var rows []row
		for _, word := range append([]string{"elsewhere"}, words...) {
			rows = append(rows, row{Channel: chatperm.Channel{Type: "messaging", ID: word, Team: words[0]}},
				row{Channel: chatperm.Channel{Type: "messaging", ID: "elsewhere", Team: word}})
		}
		db.fill(t, rows...)
		allowed := 0
		rapid.Check(t, func(t *rapid.T) {
			u := chatperm.User{ID: "u", Role: policytest.Pick(t, role.User, role.Admin, role.GlobalAdmin), TeamRoles: map[string]role.Name{}}
			inTeam, modify := policytest.Pick(t, "", role.Guest, role.Admin), policytest.Pick(t, chatperm.Grant, chatperm.Revoke)
			var changes []chatperm.Change
			for _, word := range words {
				if policytest.Pick(t, true, false, false, false) {
					u.Teams, u.TeamRoles[word] = append(u.Teams, word), inTeam
					changes = append(changes, modify(scope.Channel("messaging", word), u.Role, "read-channel", "read-channel-any-team"))
				}
			}
			allowed += db.expect(t, rows, with(t, changes...), u, permission.ReadChannel)
		})
		if allowed == 0 {
			t.Error("no row was allowed")
		}
	})
}
