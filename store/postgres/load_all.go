package postgres

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/role"
)

// A loader builds a policy from rows, a chunk of them at a time.
type loader struct {
	policy  *chatperm.Policy
	changes []chatperm.Change
	tests   []chatperm.Test
	decoded map[string]grant.Modifiers // most scopes repeat another's

	settings, teamScopes uint64 // how many rows
}

// loadAll reads every row, along with a query that fills in h.
func (s *Store) loadAll(ctx context.Context, c *conn, fillHead query, h *head) (*chatperm.Policy, error) {
	l := &loader{policy: chatperm.DefaultPolicy(), decoded: map[string]grant.Modifiers{}}
	c.patience = maxIdle // the server says nothing until it has set all rows aside
	defer func() { c.patience = patience }()
	// Names come before what refers to them, and tests need everything.
	err := s.read(ctx, c, fillHead,
		query{"change, op, name FROM " + s.table("settings") + " ORDER BY op LIKE 'set%', position", l.addSetting},
		query{"type, id, modifiers FROM " + s.table("channels"), l.addModifiers})
	if err == nil {
		err = h.check()
	}
	if err == nil {
		err = l.flush()
	}
	if err != nil {
		return nil, err
	}
	p, err := l.policy.WithStoredTests(l.tests...)
	if err != nil {
		return nil, damaged(err)
	}
	if channels := uint64(p.NumModifiedChannels()) + l.teamScopes; l.settings != h.settings || channels != h.channels {
		return nil, damaged(fmt.Errorf("it has %d settings and %d channels, and should have %d and %d", l.settings, channels, h.settings, h.channels))
	}
	return p.WithRevision(h.revision), nil
}

func (l *loader) addSetting(row [][]byte) error {
	l.settings++
	if string(row[1]) == teamRolesOp {
		return l.addTeamRoles(string(row[2]), row[0])
	}
	var change chatperm.Change
	if err := decode(row[0], &change); err != nil {
		return damaged(err)
	}
	if change.Op == chatperm.OpSetTests {
		l.tests = change.Tests
		return nil
	}
	return l.add(change)
}

func (l *loader) addTeamRoles(team string, text []byte) error {
	var ranks map[role.Name]int
	if err := decode(text, &ranks); err != nil || len(ranks) == 0 {
		return damaged(fmt.Errorf("the roles of team %q are %.80q", team, text))
	}
	for _, name := range slices.Sorted(maps.Keys(ranks)) {
		l.changes = append(l.changes, chatperm.SetTeamRole(team, name, ranks[name]))
	}
	return l.add()
}

func (l *loader) addModifiers(row [][]byte) error {
	where, err := scopeOf(string(row[0]), string(row[1]))
	if err != nil {
		return damaged(err)
	}
	mods := l.decoded[string(row[2])]
	if mods == nil {
		if err := decode(row[2], &mods); err != nil {
			return damaged(fmt.Errorf("the modifiers of %q: %w", where, err))
		}
		l.decoded[string(row[2])] = mods
	}
	if where.Team() != "" {
		l.teamScopes += uint64(rowsFor(mods))
	}
	return l.add(chatperm.Change{Op: chatperm.OpSetModifiers, Scope: where, Modifiers: mods})
}

func (l *loader) add(changes ...chatperm.Change) error {
	const chunk = 50_000
	if l.changes = append(l.changes, changes...); len(l.changes) < chunk {
		return nil
	}
	return l.flush()
}

func (l *loader) flush() (err error) {
	if l.policy, err = l.policy.With(l.changes...); err != nil {
		return damaged(err)
	}
	l.changes = l.changes[:0]
	clear(l.decoded)
	return nil
}
