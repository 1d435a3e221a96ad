package storetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/attribution"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// expectEntry fails unless the newest entry is want, but for its time.
func (s storage) expectEntry(az *chatperm.Authorizer, want chatperm.HistoryEntry) {
	s.Helper()
	page, err := az.History(s.ctx, chatperm.HistoryQuery{Limit: 1})
	s.check(err)
	// The store may go by another machine's clock.
	if len(page) != 1 || page[0].At.Sub(want.At).Abs() > time.Hour {
		s.Fatalf("the history has %v, want one entry of about %v", page, want.At)
	}
	want.At = page[0].At
	got, err := json.Marshal(page[0])
	s.check(err)
	if text, _ := json.Marshal(want); string(got) != string(text) {
		s.Fatalf("the history has %s\nwant %s", got, text)
	}
}

func revokeIn(channel int) chatperm.Change {
	return chatperm.Revoke(scope.Channel("team", fmt.Sprint(channel)), role.User, "add-links")
}

func (s storage) historyIsFilteredAndPaged() {
	az := s.open(time.Hour)
	start := az.Policy().Revision()
	var all []chatperm.HistoryEntry
	for i := range 12 {
		ctx := store.WithActor(s.ctx, []string{"m", "q'; --", "M"}[i%3])
		batch := []chatperm.Change{revokeIn(i % 4), chatperm.CreateRole(role.Name(fmt.Sprint("r", i)))}
		old := az.Policy()
		switch i % 5 {
		case 0:
			batch = batch[:1]
			editor := chatperm.Editor{Subject: chatperm.Server{}, Channel: chatperm.Channel{Type: "team", ID: batch[0].Scope.ID()}}
			s.check(az.ApplyAs(ctx, editor, batch...))
			ctx = attribution.WithEditor(ctx, "")
		case 2:
			batch[0] = chatperm.ResetGrants(scope.ChannelType("team"))
			fallthrough
		default:
			s.check(az.Apply(ctx, batch...))
		}
		all = slices.Insert(all, 0, chatperm.NewHistoryEntry(ctx, old, az.Policy(), batch))
	}
	if az.Apply(s.ctx, revokeIn(0), chatperm.DeleteRole(role.User)) == nil {
		s.Fatal("a built-in role was deleted")
	}

	reader, channel := s.open(time.Hour), revokeIn(1).Scope
	for _, q := range []chatperm.HistoryQuery{
		{}, {Before: start + 5}, {Before: 1<<64 - 1}, {Actor: "m"}, {Actor: "q'; --"}, {Actor: "%"}, {Actor: "\x00\xff"}, {ByEditor: true},
		{Scope: channel}, {Scope: channel.Base()}, {Scope: scope.App()}, {Scope: channel, Actor: "q'; --"},
	} {
		var want []uint64
		for _, e := range all {
			if q.Matches(e) {
				want = append(want, e.Revision)
			}
		}
		for _, q.Limit = range []int{2, 1000} {
			if got := s.revisions(reader, q, start); !slices.Equal(got, want) {
				s.Errorf("%+v gives the revisions %v, want %v", q, got, want)
			}
		}
	}
}

// revisions reads every page, and lists the revisions after start.
func (s storage) revisions(az *chatperm.Authorizer, q chatperm.HistoryQuery, start uint64) (revisions []uint64) {
	for range 100 {
		page, err := az.History(s.ctx, q)
		s.check(err)
		for _, e := range page {
			if q.Before = e.Revision; e.Revision > start {
				revisions = append(revisions, e.Revision)
			}
		}
		if len(page) != q.Limit {
			break
		}
	}
	return revisions
}

func (s storage) undoLeavesLaterChanges() {
	writer, other := s.open(time.Hour), s.open(time.Hour)
	start := writer.Policy()
	for _, channel := range []int{1, 2, 3, 2} {
		s.check(writer.Apply(s.ctx, revokeIn(channel)))
	}
	var refused *chatperm.UndoError
	if err := other.Undo(s.ctx, start.Revision()+2); !errors.As(err, &refused) || refused.Later != start.Revision()+4 {
		s.Errorf("got %v, want an UndoError that names revision %d", err, start.Revision()+4)
	}
	s.check(other.Undo(s.ctx, start.Revision()+1))
	want, err := start.With(revokeIn(2), revokeIn(3))
	s.check(err)
	s.expect(s.connect(), want.WithRevision(start.Revision()+5))
}

func (s storage) historyKnowsTeams() {
	const red = "r/e:d%"
	az, dj := s.open(time.Hour), role.OfTeam("dj")
	start := az.Policy().Revision()
	news := scope.ChannelType("news")
	err := az.Apply(s.ctx, chatperm.SetTeamRole(red, dj, 5), chatperm.CreateChannelType("news"))
	if errors.Is(err, errors.ErrUnsupported) {
		return
	}
	s.check(err)
	s.check(az.Apply(s.ctx, chatperm.Grant(news.In("blue"), role.Guest, "add-links")))
	editor := chatperm.Editor{Subject: chatperm.User{ID: "boss", Role: role.Admin, Teams: []string{red}}, Needs: permission.SearchUser, Team: red}
	s.check(az.ApplyAs(store.WithActor(s.ctx, "web"), editor, chatperm.Grant(revokeIn(1).Scope.In(red), dj, "add-links")))
	s.check(az.Apply(s.ctx, chatperm.DeleteChannelType("news"))) // only its edits name blue
	before := az.Policy()
	s.check(az.Apply(s.ctx, chatperm.DeleteTeam(red)))

	for q, want := range map[chatperm.HistoryQuery][]uint64{
		{Team: red}: {5, 3, 1}, {Team: "blue"}: {4, 2}, {Actor: "boss", ByEditor: true}: {3}, {Team: "r"}: nil, {Team: "\x00\xff"}: nil,
		{Scope: revokeIn(1).Scope.In(red)}: {5, 3}, {Scope: revokeIn(1).Scope}: nil, {Scope: news, Team: "blue"}: {4},
	} {
		for i := range want {
			want[i] += start
		}
		q.Limit = 2
		if got := s.revisions(az, q, start); !slices.Equal(got, want) {
			s.Errorf("%+v gives the revisions %v, want %v", q, got, want)
		}
	}
	s.check(s.open(time.Hour).Undo(s.ctx, start+5))
	s.expect(s.connect(), before.WithRevision(start+6))
}
