package chatperm_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	. "github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// A ledger is a Historian in memory.
type ledger struct {
	mu          sync.Mutex
	policy      *Policy
	entries     []HistoryEntry
	beforeWrite func() // stands for another writer
}

func (l *ledger) Load(context.Context) (*Policy, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.policy, nil
}

func (l *ledger) Update(ctx context.Context, changes []Change, apply func(*Policy) (*Policy, error)) error {
	if l.beforeWrite != nil {
		l.beforeWrite()
	}
	ReportStoreStatus(ctx, StoreStatus{Format: 3})
	return l.write(ctx, changes, apply)
}

func (l *ledger) write(ctx context.Context, changes []Change, apply func(*Policy) (*Policy, error)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	next, err := apply(l.policy)
	if err == nil && next != l.policy {
		l.policy, l.entries = next, append(l.entries, NewHistoryEntry(ctx, l.policy, next, changes))
	}
	return err
}

// add writes a batch as another replica would.
func (l *ledger) add(changes ...Change) error {
	return l.write(store.WithActor(context.Background(), "other"), changes, func(p *Policy) (*Policy, error) { return p.With(changes...) })
}

func (l *ledger) ReadHistory(_ context.Context, q HistoryQuery) (page []HistoryEntry, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, e := range slices.Backward(l.entries) {
		if len(page) < q.Limit && q.Matches(e) {
			page = append(page, e)
		}
	}
	return page, nil
}

type ledgerT interface {
	Context() context.Context
	Cleanup(func())
	Fatal(...any)
}

func openLedger(t ledgerT, start *Policy, batches ...[]Change) (*Authorizer, *ledger) {
	l := &ledger{policy: start.WithRevision(0)}
	az, err := Open(t.Context(), l, PollEvery(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(az.Close)
	for _, batch := range batches {
		if err := l.add(batch...); err != nil {
			t.Fatal(err)
		}
	}
	return az, l
}

func differing(a, b map[string]string) (keys []string) {
	for _, key := range slices.Concat(slices.Collect(maps.Keys(a)), slices.Collect(maps.Keys(b))) {
		if a[key] != b[key] {
			keys = append(keys, key)
		}
	}
	return keys
}

// namedCells lists the permissions that a batch names one by one.
func namedCells(changes []Change) (keys []string) {
	for _, c := range changes {
		lists := grant.Grants{c.Role: c.IDs}
		if c.Op == OpRevokeEach {
			lists = c.Grants
		}
		for name, ids := range lists {
			for _, id := range ids {
				keys = append(keys, cellKey(c.Scope, name, id))
			}
		}
	}
	return keys
}

func TestUndoTakesBackOneBatchOrNothing(t *testing.T) {
	outcomes := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		az, l := openLedger(t, policytest.PolicyOf(t, 12))
		states := []map[string]string{meaning(l.policy)}
		for range 10 {
			batch := policytest.BatchFor(t, l.policy)
			if n := len(l.entries); n > 0 && policytest.Rarely(t) {
				batch = l.entries[n/2].Changes // to meet the same things again
			}
			if l.add(batch...) == nil && len(l.entries) == len(states) {
				states = append(states, meaning(l.policy))
			}
		}
		if len(l.entries) == 0 {
			return
		}
		revision, latest := rapid.IntRange(1, len(l.entries)).Draw(t, "revision"), len(l.entries)
		mine, want := differing(states[revision-1], states[revision]), maps.Clone(states[latest])
		for _, key := range mine {
			if want[key] = states[revision-1][key]; want[key] == "" {
				delete(want, key)
			}
		}
		// While no name comes or goes, only a batch that touches the same thing can be in the way.
		var inTheWay uint64
		namesStay := true
		for r := revision; r <= latest; r++ {
			moved := differing(states[r-1], states[r])
			namesStay = namesStay && !slices.ContainsFunc(l.entries[r-1].Changes, func(c Change) bool { return c.Op == OpDeleteTeam }) && !slices.ContainsFunc(moved, func(key string) bool {
				return strings.HasPrefix(key, "create_") || strings.HasPrefix(key, "define_") || strings.HasPrefix(key, "set_team_role")
			})
			if r > revision && slices.ContainsFunc(append(moved, namedCells(l.entries[r-1].Changes)...), func(key string) bool { return slices.Contains(mine, key) }) {
				inTheWay = uint64(r)
			}
		}

		err := az.Undo(t.Context(), uint64(revision))
		refusal := new(UndoError)
		errors.As(err, &refusal)
		switch {
		case err == nil:
			outcomes["undone"]++
			if diff := cmp.Diff(want, meaning(l.policy)); diff != "" || inTheWay != 0 || len(mine) == 0 {
				t.Fatalf("undone in spite of revision %d:\n%s", inTheWay, diff)
			}
			if err := az.Undo(t.Context(), l.policy.Revision()); err != nil || !maps.Equal(meaning(l.policy), states[latest]) {
				t.Fatalf("the undo cannot be undone: %v", err)
			}
		case len(l.entries) != latest:
			t.Fatalf("the policy changed, in spite of %v", err)
		case len(mine) == 0:
			if !strings.HasSuffix(err.Error(), "it changed nothing") {
				t.Fatal(err)
			}
		case refusal.Later < inTheWay || namesStay && refusal.Later != inTheWay || namesStay && inTheWay == 0:
			t.Fatalf("revision %d is in the way, but: %v", inTheWay, err)
		default:
			outcomes["refused"]++
		}
	})
	if !t.Failed() && len(outcomes) < 2 {
		t.Errorf("the outcomes are %v", outcomes)
	}
}

func TestWhatIsInTheWayOfAnUndo(t *testing.T) {
	var (
		team, news   = scope.ChannelType("team"), scope.ChannelType("news")
		room         = scope.Channel("team", "room")
		grantPin     = Grant(team, role.Guest, "pin-message")
		revokeLinks  = Revoke(room, role.User, "add-links")
		red, dj      = team.In("red"), role.OfTeam("dj")
		needsFact    = SetRestriction(restriction.Rule{Name: "r", Writes: true, When: []restriction.Fact{"f"}})
		withoutEdits = func(l *ledger) { l.entries[len(l.entries)-1].Edits = nil }
		withoutEntry = func(l *ledger) { l.entries = l.entries[:len(l.entries)-1] }
	)
	for name, c := range map[string]struct {
		undo  Change // revision 2
		later []Change
		spoil func(*ledger)
		want  string
	}{
		"another ID":               {grantPin, []Change{SetGrants(team, grant.Grants{role.Guest: {"pin-message", "add-links"}})}, nil, "<nil>"},
		"another role":             {revokeLinks, []Change{Revoke(room, role.Guest, "add-links")}, nil, "<nil>"},
		"a use that has gone":      {CreateRole("a"), []Change{Grant(team, "a", "add-links"), Revoke(team, "a", "add-links")}, nil, "<nil>"},
		"the same ID":              {grantPin, []Change{ResetGrants(team), revokeLinks}, nil, `revision 3, made by "other" at 2030-01-02 03:04:05 UTC, touched the same thing: revoke "team" "guest" ["pin-message"]`},
		"the same revoke again":    {revokeLinks, []Change{revokeLinks}, nil, "revision 3, "},
		"there and back":           {SetRank(role.User, 5), []Change{SetRank(role.User, 6), SetRank(role.User, 5)}, nil, "revision 4, "},
		"a role in use":            {CreateRole("a"), []Change{Grant(room, "a", "add-links")}, nil, `UTC, relies on it: grant "team:room" "a"`},
		"a fact in use":            {DefineFact("f", ""), []Change{needsFact}, nil, "revision 3, "},
		"a type's later channel":   {CreateChannelType("news"), []Change{Revoke(scope.Channel("news", "a"), role.User, "add-links")}, nil, "revision 3, "},
		"a type's later grant":     {CreateChannelType("news"), []Change{Grant(news, role.Guest, "pin-message")}, nil, "revision 3, "},
		"another role of one name": {Revoke(team, "old", "add-links"), []Change{DeleteRole("old"), CreateRole("old")}, nil, "revision 4, "},
		"another team":             {Revoke(red, role.User, "add-links"), []Change{Revoke(team.In("blue"), role.User, "add-links"), DeleteTeam("blue")}, nil, "<nil>"},
		"another team's role":      {SetTeamRole("red", dj, 5), []Change{SetTeamRole("blue", dj, 6), DeleteTeamRole("blue", dj)}, nil, "<nil>"},
		"a team role's rank":       {Revoke(red, dj, "add-links"), []Change{SetTeamRole("red", dj, 6)}, nil, "<nil>"},
		"the same team role":       {SetTeamRole("red", dj, 5), []Change{SetTeamRole("red", dj, 6)}, nil, "revision 3, "},
		"a team role in use":       {SetTeamRole("blue", dj, 5), []Change{Grant(room.In("blue"), dj, "add-links")}, nil, `relies on it: grant "blue/team:room"`},
		"a deleted team":           {Inherit(red, role.Guest, "add-links"), []Change{DeleteTeam("red")}, nil, `touched the same thing: delete team "red"`},
		"a team's new start":       {DeleteTeam("red"), []Change{Revoke(red, role.User, "add-links")}, nil, "<nil>"},
		"a team role made again":   {DeleteTeam("red"), []Change{SetTeamRole("red", dj, 1)}, nil, "revision 3, "},
		"a team's use of a role":   {CreateRole("a"), []Change{Grant(red, "a", "add-links")}, nil, "revision 3, "},
		"a team's use of a type":   {CreateChannelType("news"), []Change{Revoke(news.In("red"), role.User, "add-links")}, nil, "revision 3, "},
		"a release's batch":        {grantPin, []Change{SetGrants(team, grant.Grants{role.Guest: {"pin-message"}})}, withoutEdits, "revision 3, "},
		"a release's, elsewhere":   {grantPin, []Change{ResetGrants(room)}, withoutEdits, "<nil>"},
		"a gap":                    {grantPin, []Change{ResetGrants(team)}, withoutEntry, "by an edit that is not in the history"},
		"a gap, elsewhere":         {grantPin, []Change{revokeLinks}, withoutEntry, "<nil>"},
		"a gap in a type":          {CreateChannelType("news"), []Change{Grant(news, role.Guest, "pin-message")}, withoutEntry, "not in the history"},
	} {
		az, l := openLedger(t, DefaultPolicy(), []Change{
			CreateRole("old"), Grant(team, "old", "add-links"), SetTeamRole("red", dj, 1), Grant(red, dj, "add-links"), Revoke(red, role.Guest, "add-links"),
		}, []Change{c.undo})
		for _, change := range c.later {
			if err := l.add(change); err != nil {
				t.Fatal(name, err)
			}
			l.entries[len(l.entries)-1].At = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
		}
		if c.spoil != nil {
			c.spoil(l)
		}
		if err := az.Undo(t.Context(), 2); !strings.Contains(fmt.Sprint(err), c.want) || errors.Is(err, ErrConflict) != (err != nil) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestWhatCannotBeUndone(t *testing.T) {
	outsider := Request{Subject: User{ID: "u"}, Action: "ReadChannel", Resource: Channel{Type: "livestream", ID: "a"}}
	az, l := openLedger(t, DefaultPolicy(), []Change{CreateRole("a")}, []Change{ResetGrants(scope.App())},
		[]Change{Revoke(scope.Channel("livestream", "a"), role.User, "read-channel")}, []Change{SetTests(Test{Name: "private", Request: outsider})})
	l.entries[0].Edits = nil
	for revision, want := range map[uint64]string{
		0: "no such entry", 1: "does not have its old values", 2: "it changed nothing", 3: `test "private" expects denied`, 5: "no such entry", 1<<64 - 1: "no such entry",
	} {
		if err := az.Undo(t.Context(), revision); !strings.Contains(fmt.Sprint(err), want) || errors.Is(err, ErrConflict) {
			t.Errorf("%d: got %v, want %s", revision, err, want)
		}
	}

	wrapped, err := Open(t.Context(), struct{ Store }{l})
	if err != nil {
		t.Fatal(err)
	}
	defer wrapped.Close()
	for _, az := range []*Authorizer{nil, {}, New(DefaultPolicy()), wrapped} {
		if _, err := az.History(t.Context(), HistoryQuery{}); !errors.Is(err, ErrNoHistory) || !errors.Is(az.Undo(t.Context(), 1), ErrNoHistory) {
			t.Errorf("got %v", err)
		}
	}
	for _, q := range []HistoryQuery{{Limit: -1}, {Limit: 1001}, {Scope: scope.ChannelType("a:b")}} {
		if _, err := az.History(t.Context(), q); !errors.As(err, new(Problem)) {
			t.Errorf("%v: got %v", q, err)
		}
	}
}

func TestUndoAmongOtherWriters(t *testing.T) {
	revoke := func(i int) Change { return Revoke(scope.Channel("team", fmt.Sprint(i)), role.User, "add-links") }
	az, l := openLedger(t, DefaultPolicy())
	for i := range 1010 { // more than a page
		_ = l.add(revoke(i % 1008))
	}
	if err := new(UndoError); !errors.As(az.Undo(t.Context(), 1), &err) || err.Later != 1009 {
		t.Errorf("got %v", err)
	}

	racers := []Change{revoke(2000), revoke(2001)}
	l.beforeWrite = func() {
		if len(racers) > 0 {
			_, racers = l.add(racers[0]), racers[1:]
		}
	}
	if err := az.Undo(t.Context(), 3); err != nil || l.policy.NumModifiedChannels() != 1009 || l.entries[len(l.entries)-1].Reason != "undo revision 3" {
		t.Errorf("%d channels: %v", l.policy.NumModifiedChannels(), err)
	}
	racers = []Change{revoke(3)}
	if err := new(UndoError); !errors.As(az.Undo(t.Context(), 4), &err) || err.Later != l.policy.Revision() {
		t.Errorf("a batch that won the race was overlooked: %v", err)
	}
}
