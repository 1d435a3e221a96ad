package admin_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

type shownLines struct {
	Items []struct {
		Text  string
		Gains bool
	}
}

func (l shownLines) texts() (texts []string) {
	for _, line := range l.Items {
		texts = append(texts, line.Text)
	}
	return texts
}

func TestTheReviewHidesNothing(t *testing.T) {
	links, notify := []permission.Action{permission.AddLinks}, []permission.Action{permission.NotifyChannel}
	flagged := restriction.Rule{Name: "a-flagged", Actions: links, When: []restriction.Fact{"flagged"}}
	for name, c := range map[string]struct {
		saved, edits []chatperm.Change
		gains        bool // of that line; if it is a loss, no line may be a gain
		line, note   string
	}{
		"a grant behind a new fact": {
			edits: []chatperm.Change{
				chatperm.DefineFact("verified", ""), chatperm.Grant(messaging, role.ChannelMember, "notify-channel"),
				chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: notify, Unless: []restriction.Fact{"verified"}, Only: []role.Name{role.ChannelMember}}),
			},
			gains: true, line: "channel_member gains NotifyChannel given verified", note: "until the server's code gives",
		},
		"a restriction on a new fact": {
			edits: []chatperm.Change{chatperm.DefineFact("flagged", ""), chatperm.SetRestriction(flagged)},
			line:  "channel_member loses AddLinks given flagged", note: "until the server's code gives",
		},
		"the wider of two deleted restrictions": {
			saved: []chatperm.Change{chatperm.DefineFact("flagged", ""), chatperm.SetRestriction(flagged), chatperm.SetRestriction(restriction.Rule{Name: "b-always", Actions: links})},
			edits: []chatperm.Change{chatperm.DeleteRestriction("a-flagged"), chatperm.DeleteRestriction("b-always"), chatperm.DeleteFact("flagged")},
			gains: true, line: "channel_member gains AddLinks in ", note: "denied",
		},
		"a rank that lets others give the role": {
			saved: []chatperm.Change{chatperm.CreateRole("vip")},
			edits: []chatperm.Change{chatperm.SetRank("vip", 10)},
			gains: true, line: "channel_moderator gains the right to give the role vip",
		},
	} {
		p := page{newHost(t, nil)}
		p.change(c.saved...)
		var review struct{ Differences, Notes shownLines }
		p.read(`POST /dashboard/review {"edits": `+asJSON(c.edits)+"}", &review)
		lines, notes := review.Differences.texts(), strings.Join(review.Notes.texts(), "\n")
		at := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, c.line) })
		if at < 0 || review.Differences.Items[at].Gains != c.gains || !strings.Contains(notes, c.note) {
			t.Errorf("%s: got %q, with the notes %q", name, lines, notes)
		}
		for _, line := range review.Differences.Items {
			if line.Gains && !c.gains {
				t.Errorf("%s: %q shows as a gain", name, line.Text)
			}
		}
	}
}

func TestTheReviewLeadsWithTheEditedRole(t *testing.T) {
	var review struct{ Differences shownLines }
	page{newHost(t, nil)}.read(`POST /dashboard/review {"edits": [{"op": "new_role", "role": "vip", "rank": 10}]}`, &review)
	if lines := review.Differences.texts(); len(lines) < 2 || !strings.HasPrefix(lines[0], "vip gains") {
		t.Errorf("got %q", lines)
	}
}

func TestASaveLandsWhileChannelsComeAndGo(t *testing.T) {
	s := newStore()
	p, writer := page{newHost(t, s.open(t))}, s.open(t)
	channel := func(i int) scope.Scope { return scope.Channel("messaging", fmt.Sprint(i)) }
	apply(t, writer, "host", chatperm.CreateRole("old"))
	for i := range 4 {
		apply(t, writer, "host", chatperm.Grant(channel(i), "old", "read-channel"))
	}
	for i, edit := range []string{setLevel(messaging, role.Guest, permission.ReadChannel, "yes"), `{"op": "remove_role", "role": "old"}`} {
		save := p.review(edit)
		apply(t, writer, "host", chatperm.ResetGrants(channel(2*i)))
		s.beforeLock = func() { apply(t, writer, "host", chatperm.ResetGrants(channel(2*i+1))) }
		p.expect(save, fmt.Sprintf(`"revision":%d`, 8+3*i))
	}
}

func TestThePageDoesNotReviewOrSaveOnAnOldPolicy(t *testing.T) {
	s := newStore()
	p := page{newHost(t, s.open(t))}
	// The page's replica has not heard of this grant, and so would see nothing to take away.
	apply(t, s.open(t), "", chatperm.Grant(messaging, role.Guest, "read-channel"))
	edit := setLevel(messaging, role.Guest, permission.ReadChannel, "no")
	p.expect(`POST /dashboard/review {"edits": [`+edit+`]}`, "guest loses ReadChannel")

	save := p.review(edit)
	s.fail(nil, errors.New("it is a standby"))
	for _, request := range []string{`POST /dashboard/review {"edits": [` + edit + `]}`, save} {
		p.expectFailure(p.do(request), http.StatusServiceUnavailable, -1, "may be behind")
	}
}
