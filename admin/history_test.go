package admin_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

func TestHistoryInPages(t *testing.T) {
	h := newHost(t, world(t, true))
	h.expect(`POST /policy/changes {"reason": "<why>", "changes": [{"op": "create_role", "role": "r"}]}`, `"revision":5`)
	h.expect("GET /policy/history?limit=1", `"actor":"m","reason":"\u003cwhy\u003e"`)
	for query, want := range map[string]string{
		"":                                 "[5 4 3 2 1] 0",
		"limit=2":                          "[5 4] 4",
		"limit=2&before=4":                 "[3 2] 2",
		"limit=2&before=2":                 "[1] 0",
		"actor=admin+of+red":               "[4 1] 0",
		"team=red":                         "[4 2 1] 0",
		"scope=messaging:general":          "[2] 0",
		"scope=red/messaging:general":      "[1] 0",
		"scope=messaging:general&team=red": "[1] 0",
		"team=blue":                        "[] 0",
	} {
		var page struct {
			Entries []chatperm.HistoryEntry
			Next    uint64
		}
		w := h.do("GET /policy/history?" + query)
		err := json.Unmarshal(w.Body.Bytes(), &page)
		var revisions []uint64
		for _, e := range page.Entries {
			revisions = append(revisions, e.Revision)
		}
		if err != nil || page.Entries == nil || fmt.Sprint(revisions, page.Next) != want {
			t.Errorf("%s: got %v %d: %.200s", query, revisions, page.Next, w.Body)
		}
	}
	for query, want := range map[string]string{
		"limit=0": "from 1 to 1000", "limit=1001": "from 1 to 1000", "before=-1": "not a revision", "teams=red": "unknown parameter",
		"team=a&team=b": "twice", "team=%20": "team", "scope=a:": "channel", "team=red&scope=blue/.app": "only one of them", "actor=%": "malformed",
	} {
		h.expectFailure(h.do("GET /policy/history?"+query), 400, 4, want)
	}
	h = newHost(t, nil)
	h.expectFailure(h.do("GET /policy/history"), 501, -1, "no history is kept")
}

func TestAPageOfLargeEntriesEndsEarly(t *testing.T) {
	s := newStore()
	h := newHost(t, s.open(t))
	for i := range 25 {
		s.entries = append(s.entries, chatperm.HistoryEntry{Revision: uint64(i + 1), Actor: strings.Repeat("a", 300_000*min(1, i/5))})
	}
	for query, want := range map[string]string{"": "20 6", "&before=6": "5 0"} {
		var page struct {
			Entries []struct{}
			Next    uint64
		}
		if _ = json.Unmarshal(h.do("GET /policy/history?limit=1000"+query).Body.Bytes(), &page); fmt.Sprint(len(page.Entries), page.Next) != want {
			t.Errorf("%q: %d entries, and then %d; want %s", query, len(page.Entries), page.Next, want)
		}
	}
}

func TestUndo(t *testing.T) {
	s := newStore()
	h, writer := newHost(t, s.open(t)), s.open(t)
	apply(t, writer, "a", chatperm.Grant(messaging, role.Guest, "read-channel"))
	apply(t, writer, "b", chatperm.SetRank(role.Guest, 1))
	h.expect("GET /policy/history/1/undo", `"changes":[{"op":"revoke","scope":"messaging","role":"guest","ids":["read-channel"]}]`)

	s.beforeLock = func() { apply(t, writer, "host", chatperm.Revoke(general, role.User, "add-links")) }
	h.expect("POST /policy/history/1/undo {}", `"revision":4`)
	h.expect("GET /policy/history?limit=1", `"actor":"m","reason":"undo revision 1"`)
	if got := fmt.Sprint(chatperm.DefaultPolicy().ChangesTo(s.policy)); got != `[set rank "guest" 1 set modifiers "messaging:general" "user"=["!add-links"]]` {
		t.Errorf("the policy has %s", got)
	}

	// This batch lands after the history has been searched.
	s.beforeLock = func() { apply(t, writer, "c", chatperm.SetRank(role.Guest, 2)) }
	h.expectFailure(h.do("POST /policy/history/2/undo {}"), 409, 4, "the rank of guest")
	w := h.do("POST /policy/history/2/undo {}")
	if h.expectFailure(w, 409, 4, `revision 5, made by "c"`); !strings.Contains(w.Body.String(), `"later":5`) || s.policy.Rank(role.Guest) != 2 {
		t.Errorf("got %s", w.Body)
	}
	h.expectFailure(h.do("POST /policy/history/9/undo {}"), 400, 4, "no such entry")
	h.expectFailure(h.do("POST /policy/history/x/undo {}"), 400, 4, "not a revision")
	h.expectFailure(h.do(`POST /policy/history/5/undo {"changes": []}`), 400, 4, "unknown field")
}

func TestAReplicaCatchesUpOrSaysThatItCannot(t *testing.T) {
	s := newStore()
	h := newHost(t, s.open(t))
	apply(t, s.open(t), "", chatperm.CreateRole("elsewhere"))
	h.expect("GET /policy", "elsewhere")

	s.fail(nil, errors.New("it is a standby"))
	if w := h.do("GET /policy"); w.Header().Get("Chatperm-Store-Error") != `"it is a standby"` || !strings.Contains(w.Body.String(), "elsewhere") {
		t.Errorf("got %v %s", w.Header(), w.Body)
	}
	for _, request := range []string{"GET /policy/history", "GET /policy/history/1/undo", "POST /policy/history/1/undo {}"} {
		h.expectFailure(h.do(request), 503, -1, "it is a standby")
	}
}
