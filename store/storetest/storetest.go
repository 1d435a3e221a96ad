// Package storetest checks that a [chatperm.Store] keeps its contract.
package storetest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// Run runs the conformance tests. Each calls create once, for new storage that
// holds the default policy. It then calls connect as often as it needs another
// Store on that storage, such as another process would have.
//
// A [chatperm.Historian] has its history checked too. A store that does not report
// format 3, through [chatperm.ReportStoreStatus], is not asked to keep that format.
func Run(t *testing.T, create func(t *testing.T) (connect func() chatperm.Store)) {
	ifHistorian := func(run func(storage)) func(storage) {
		return func(s storage) {
			if s.keepsHistory() {
				run(s)
			}
		}
	}
	for _, test := range []struct {
		name string
		run  func(storage)
	}{
		{"every change survives", storage.everyChangeSurvives},
		{"a refused batch stores nothing", storage.refusedBatchStoresNothing},
		{"a batch is judged against the latest policy", storage.judgedAgainstLatest},
		{"a revoke reaches another replica", storage.revokeReachesReplica},
		{"three replicas lose none of 1000 changes", storage.replicasLoseNothing},
		{"any history is filtered and paged", ifHistorian(storage.historyIsFilteredAndPaged)},
		{"any undo leaves later changes", ifHistorian(storage.undoLeavesLaterChanges)},
		{"any history knows teams", ifHistorian(storage.historyKnowsTeams)},
	} {
		t.Run(test.name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
			defer cancel()
			test.run(storage{t, ctx, create(t)})
		})
	}
}

type storage struct {
	*testing.T
	ctx     context.Context
	connect func() chatperm.Store
}

func (s storage) keepsHistory() bool {
	_, ok := s.connect().(chatperm.Historian)
	return ok
}

func (s storage) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s storage) open(poll time.Duration) *chatperm.Authorizer {
	s.Helper()
	az, err := chatperm.Open(s.ctx, s.connect(), chatperm.PollEvery(poll))
	s.check(err)
	s.Cleanup(az.Close)
	return az
}

func (s storage) text(p *chatperm.Policy) string {
	var b strings.Builder
	s.check(policyfile.Write(&b, p))
	return fmt.Sprintf("revision %d: %s", p.Revision(), &b)
}

// expect fails unless the store, asked twice, holds want.
func (s storage) expect(store chatperm.Store, want *chatperm.Policy) {
	s.Helper()
	for range 2 {
		got, err := store.Load(s.ctx)
		s.check(err)
		if s.text(got) != s.text(want) {
			s.Fatalf("the store has %s\nwant %s", s.text(got), s.text(want))
		}
	}
}

func (s storage) everyChangeSurvives() {
	const odd = `<é> "x'; \`
	news, daily, weekly := scope.ChannelType("news"), scope.Channel("news", odd+":1"), scope.Channel("news", "weekly")
	outsider := chatperm.Request{Subject: chatperm.User{ID: "\x00"}, Action: permission.ReadChannel, Resource: chatperm.Channel{Type: "team", ID: "a"}}
	mods := grant.Modifiers{odd: {"fly", "!add-links"}, role.User: {"pin-message", "!pin-message"}}

	rule := restriction.Rule{Name: "r", Actions: []permission.Action{"Fly"}, When: []restriction.Fact{"a"}, Except: []role.Name{odd}, Scopes: []scope.Scope{news}, Message: odd}

	writer, follower := s.open(time.Hour), s.connect()
	want := chatperm.DefaultPolicy().WithRevision(writer.Policy().Revision())
	s.expect(follower, want)
	batches := [][]chatperm.Change{
		{chatperm.CreateRole(odd), chatperm.CreateChannelType("news")},
		{chatperm.DefineAction(permission.Definition{Name: "Fly", Level: permission.BothLevels, OwnerOf: ownership.Thread, Description: odd})},
		{chatperm.SetGrants(news, grant.Grants{odd: {"fly-owner"}, role.User: nil}), chatperm.Grant(scope.App(), odd, "fly")},
		{chatperm.SetModifiers(daily, mods), chatperm.SetModifiers(weekly, mods), chatperm.Revoke(weekly, role.Guest, "read-channel")},
		{chatperm.SetTests(chatperm.Test{Name: odd + "\x00", Request: outsider})},
		{},
		{chatperm.Revoke(scope.App(), role.User, "search-user"), chatperm.SetModifiers(weekly, nil)},
		{chatperm.SetModifiers(weekly, mods), chatperm.DeleteChannelType("news"), chatperm.CreateChannelType("news"), chatperm.Grant(daily, role.Guest, "fly")},
		{chatperm.DefineFact("a", odd), chatperm.DefineFact("b", ""), chatperm.SetRestriction(rule), chatperm.SetRank(odd, 7), chatperm.SetRank(role.Admin, 0)},
		{chatperm.DefineFact("a", ""), chatperm.DeleteFact("b"), chatperm.SetRank(role.Admin, 70), chatperm.RevokeEach(weekly, grant.Grants{odd: {"fly"}, role.User: {"fly"}})},
		{chatperm.DeleteRestriction("r"), chatperm.DeleteFact("a"), chatperm.Inherit(weekly, odd, "fly"), chatperm.Inherit(weekly, role.User, "fly")},
		{chatperm.ResetGrants(daily), chatperm.SetGrants(scope.App(), grant.Grants{odd: {}})},
		{chatperm.DeleteRole(odd), chatperm.SetTests()},
		{chatperm.ResetGrants(news)}, // which changes only the revision
		{chatperm.Grant(daily, role.Guest, "fly"), chatperm.DeleteChannelType("news"), chatperm.ResetGrants(scope.App())},
		{chatperm.DeleteAction("Fly"), chatperm.CreateRole(odd)},
	}
	firstOfFormat3 := len(batches)
	for i, batch := range append(batches, batchesOfFormat3(odd)...) {
		batch = append(batch, chatperm.IfRevision(want.Revision()))
		ctx := store.WithReason(store.WithActor(s.ctx, odd+"\x00"), fmt.Sprint(odd, "\n\xff", i))
		err := writer.Apply(ctx, batch...)
		if i == firstOfFormat3 && errors.Is(err, errors.ErrUnsupported) {
			s.expect(s.connect(), want)
			return
		}
		s.check(err)
		old := want
		want, err = want.With(batch...)
		s.check(err)
		s.expect(s.connect(), want)
		s.expect(follower, want)
		if s.keepsHistory() && want != old {
			s.expectEntry(writer, chatperm.NewHistoryEntry(ctx, old, want, batch))
		}
	}
}

// batchesOfFormat3 starts from a policy that has the custom role.
func batchesOfFormat3(custom role.Name) [][]chatperm.Change {
	const odd = `a/b:c% "é"`
	dj, vip, news := role.OfTeam("dj"), role.OfTeam(string(custom)), scope.ChannelType("news")
	general := scope.Channel("messaging", "general")
	user := chatperm.User{ID: "u", Teams: []string{odd}}
	outranked := chatperm.Request{
		Subject: chatperm.WithTeamRoles(chatperm.WithRoles(user, custom), odd, dj), Action: permission.UpdateUserRole,
		Resource: chatperm.Target{Team: odd, Who: chatperm.WithRoles(user, role.Admin)},
	}
	return [][]chatperm.Change{
		{chatperm.SetRestriction(restriction.Rule{Name: "r", All: true, Spare: []permission.Action{permission.ReadChannel}, Only: []role.Name{custom}})},
		{chatperm.DeleteRestriction("r"), chatperm.SetTests(chatperm.Test{Request: outranked})},
		// Two teams and the operator each have a channel of one name.
		{chatperm.Revoke(general, role.User, "add-links"), chatperm.Revoke(general.In(odd), role.Guest, "add-links"), chatperm.Grant(general.In(".app"), custom, "add-links")},
		{chatperm.SetTeamRole(odd, dj, 10), chatperm.SetTeamRole(odd, vip, 0), chatperm.SetTeamRole("other", dj, 100), chatperm.CreateChannelType("news")},
		{chatperm.Grant(scope.App().In(odd), dj, "mute-user"), chatperm.Grant(general.In(odd), dj, "pin-message"), chatperm.Grant(general.Base().In(odd), vip, "pin-message")},
		{chatperm.Grant(news.In(odd), dj, "pin-message"), chatperm.Revoke(scope.Channel("news", "a").In("blue"), role.User, "add-links"), chatperm.SetTeamRole(odd, dj, 0)},
		{chatperm.DeleteChannelType("news"), chatperm.CreateChannelType("news")},
		{chatperm.DeleteTeamRole(odd, dj), chatperm.SetTeamRole(odd, role.OfTeam("DJ"), 1), chatperm.SetTests()},
		{chatperm.DeleteTeam(odd), chatperm.Revoke(news.In(odd), role.User, "add-links"), chatperm.DeleteTeam("unknown")},
		{chatperm.ResetGrants(general.In(".app")), chatperm.DeleteTeamRole("other", dj), chatperm.Inherit(news.In(odd), role.User, "add-links")},
	}
}

func (s storage) refusedBatchStoresNothing() {
	az := s.open(time.Hour)
	before := az.Policy()
	var refused *chatperm.ChangeError
	if err := az.Apply(s.ctx, chatperm.CreateRole("a"), chatperm.DeleteRole(role.User)); !errors.As(err, &refused) {
		s.Errorf("got %v, want a ChangeError", err)
	}
	veto := errors.New("veto")
	if err := s.connect().Update(s.ctx, []chatperm.Change{chatperm.CreateRole("a")}, func(*chatperm.Policy) (*chatperm.Policy, error) { return nil, veto }); !errors.Is(err, veto) {
		s.Errorf("got %v, want the error of apply", err)
	}
	s.expect(s.connect(), before)
	s.check(az.Apply(s.ctx, chatperm.CreateRole("a")))
}

func (s storage) judgedAgainstLatest() {
	first := s.open(time.Hour)
	behind, start := s.connect(), first.Policy().Revision()
	s.expect(behind, first.Policy())
	s.check(first.Apply(s.ctx, chatperm.CreateRole("a")))

	changes := []chatperm.Change{chatperm.IfRevision(start), chatperm.CreateRole("b")}
	if err := behind.Update(s.ctx, changes, func(p *chatperm.Policy) (*chatperm.Policy, error) { return p.With(changes...) }); !errors.Is(err, chatperm.ErrConflict) {
		s.Errorf("got %v, want a conflict", err)
	}
	s.expect(s.connect(), first.Policy())
}

func (s storage) revokeReachesReplica() {
	poll := 10 * time.Millisecond
	if _, ok := s.connect().(chatperm.Watcher); ok {
		poll = time.Hour
	}
	writer, replica := s.open(time.Hour), s.open(poll)
	for i := range 3 {
		show := chatperm.Channel{Type: "livestream", ID: fmt.Sprint(i)}
		allowed := func() bool { return replica.Allowed(chatperm.User{ID: "u"}, permission.ReadChannel, show) }
		if !allowed() {
			s.Fatal("denied before the revoke")
		}
		s.check(writer.Apply(s.ctx, chatperm.Revoke(show.Scope(), role.User, "read-channel")))
		for allowed() {
			s.check(s.ctx.Err())
			time.Sleep(time.Millisecond)
		}
	}
}

func (s storage) replicasLoseNothing() {
	const changes = 1000
	replicas := []*chatperm.Authorizer{s.open(time.Second), s.open(time.Second), s.open(time.Second)}
	want := replicas[0].Policy()
	// Each change adds a modifier of its own, and they share channels, so that a
	// write from an old policy would lose another's.
	permissions := permission.Builtin().Permissions()[:20]
	change := func(i int) chatperm.Change {
		return chatperm.Grant(scope.Channel("team", fmt.Sprint(i/20)), role.Guest, permissions[i%20].ID)
	}
	var writers sync.WaitGroup
	for first, az := range replicas {
		writers.Go(func() {
			for i := first; i < changes; i += len(replicas) {
				if err := az.Apply(s.ctx, change(i)); err != nil {
					s.Error(err)
					return
				}
			}
		})
	}
	if writers.Wait(); s.Failed() {
		return
	}
	for _, az := range replicas {
		s.check(az.WaitFor(s.ctx, want.Revision()+changes))
		s.expect(s.connect(), az.Policy())
	}
	for i := range changes {
		c := change(i)
		if grants, _ := replicas[0].Policy().Grants(c.Scope); !grants.Has(c.Role, c.IDs[0]) {
			s.Errorf("lost: %s", c)
		}
	}
}
