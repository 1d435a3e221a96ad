package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

func TestPushLandsWhileChannelsAreDeleted(t *testing.T) {
	const channels = 50_000
	channel := func(i int64) scope.Scope { return scope.Channel("messaging", fmt.Sprint(i)) }
	var changes []chatperm.Change
	for i := range int64(channels) {
		changes = append(changes, chatperm.Revoke(channel(i), "user", "add-links"))
	}
	az, _ := serveAdmin(t, changes...)
	var deleted atomic.Int64
	deleteOne := func() { apply(t, az, chatperm.ResetGrants(channel(deleted.Add(1)))) }
	// However fast the machine is, a channel goes between the pull and the push.
	url := serveBehind(t, az, func(w http.ResponseWriter, r *http.Request, next http.Handler) { deleteOne(); next.ServeHTTP(w, r) })
	var stream sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	stream.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			deleteOne()
		}
	})

	putFile(t, "guests.json", `{"version": 1, "grants": {"messaging": {"guest": ["add-links"]}}}`)
	expectAt(t, url, "push guests.json URL -yes", 0, "pushed")
	stop()
	stream.Wait()
	p := az.Policy()
	if grants, _ := p.Grants(scope.ChannelType("messaging")); len(grants["guest"]) != 1 || p.NumModifiedChannels() != channels-int(deleted.Load()) {
		t.Errorf("guest has %v, and %d channels are left after %d deletions", grants["guest"], p.NumModifiedChannels(), deleted.Load())
	}
}

// A standby is a store that can be made to answer from a paused copy, and then takes no writes.
type standby struct {
	*store.File
	paused atomic.Pointer[chatperm.Policy]
}

func (s *standby) Load(ctx context.Context) (*chatperm.Policy, error) {
	if p := s.paused.Load(); p != nil {
		chatperm.ReportStoreStatus(ctx, chatperm.StoreStatus{Lagging: errors.New("this is a standby")})
		return p, nil
	}
	return s.File.Load(ctx)
}

func (s *standby) Update(ctx context.Context, changes []chatperm.Change, apply func(*chatperm.Policy) (*chatperm.Policy, error)) error {
	if s.paused.Load() != nil {
		return errors.New("this is a standby")
	}
	return s.File.Update(ctx, changes, apply)
}

// openReplica returns a replica of stored.json that never polls.
func openReplica(t *testing.T) (*chatperm.Authorizer, *standby) {
	s := &standby{File: store.NewFile("stored.json")}
	if err := s.Init(t.Context()); err != nil {
		t.Fatal(err)
	}
	az, err := chatperm.Open(t.Context(), s, chatperm.PollEvery(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(az.Close)
	return az, s
}

func directly(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(w, r) }

// asReleased answers as a server did before it had reviews, reasons and history.
func asReleased(az *chatperm.Authorizer) func(http.ResponseWriter, *http.Request, http.Handler) {
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		switch {
		case strings.Contains(r.URL.Path, "history"):
			http.NotFound(w, r)
		case bytes.Contains(body, []byte(`"reviewed"`)):
			http.Error(w, `{"message": "json: unknown field \"reviewed\""}`, http.StatusBadRequest)
		case r.Method == http.MethodGet:
			held, answer := az.Policy(), httptest.NewRecorder()
			snapshot, _ := admin.New(chatperm.New(held), func(*http.Request) (string, error) { return "", nil })
			snapshot.ServeHTTP(answer, r)
			w.Header().Set("Chatperm-Revision", fmt.Sprint(held.Revision()))
			_, _ = answer.Body.WriteTo(w)
		default:
			next.ServeHTTP(w, r)
		}
	}
}

func TestARollbackIsNotLostOnALaggingReplica(t *testing.T) {
	for _, isReleased := range []bool{false, true} {
		inFolderWithFiles(t)
		replica, s := openReplica(t)
		writer, _ := openReplica(t)
		url := serveBehind(t, replica, directly)
		if isReleased {
			url = serveBehind(t, replica, asReleased(replica))
		}
		apply(t, writer, chatperm.Grant(scope.ChannelType("team"), "guest", "read-channel"))

		s.paused.Store(replica.Policy())
		for _, line := range []string{"push empty.json URL -yes", "push empty.json URL -dry-run", "diff empty.json URL"} {
			expectAt(t, url, line, 2, "this is a standby")
		}
		if !isReleased {
			expectAt(t, url, "pull URL", 0, "may be out of date")
		}

		// Now the replica is merely between two polls.
		s.paused.Store(nil)
		expectAt(t, url, "push empty.json URL -yes", 0, "- guest loses ReadChannel")
	}
}

func TestAnEarlierRelease(t *testing.T) {
	az, _ := serveAdmin(t)
	var isBusy, isMixed atomic.Bool
	url := serveBehind(t, az, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isBusy.Load() {
			apply(t, az, chatperm.SetTests())
		}
		if isMixed.Load() && r.Method == http.MethodGet {
			next.ServeHTTP(w, r)
		} else {
			asReleased(az)(w, r, next)
		}
	})
	expectAt(t, url, "push fact.json URL -yes -reason why", 2, "keeps no reasons")
	expectAt(t, url, "history URL", 2, "on a release that has this command")
	expectAt(t, url, "undo 1 URL", 2, "on a release that has this command")
	expectAt(t, url, "push fact.json URL -yes", 0, "revision 1")
	isMixed.Store(true)
	expectAt(t, url, "push empty.json URL -yes -reason why", 2, "keeps no reasons")
	expectAt(t, url, "push empty.json URL -yes", 0, "revision 2")
	isBusy.Store(true)
	expectAt(t, url, "push fact.json URL -yes", 1, "no longer at revision 3")
}
