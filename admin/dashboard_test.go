package admin_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

// A page calls the routes that the dashboard's page calls.
type page struct{ host }

// newPage serves the defaults with some changes, from a store that keeps a history.
func newPage(t *testing.T, changes ...chatperm.Change) page {
	path := filepath.Join(t.TempDir(), "policy.json")
	if err := os.WriteFile(path, []byte(`{"version": 1}`), 0o600); err != nil {
		t.Fatal(err)
	}
	az, err := chatperm.Open(t.Context(), store.NewFile(path))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(az.Close)
	p := page{newHost(t, az)}
	p.change(changes...)
	return p
}

// change applies a batch behind the page's back.
func (p page) change(changes ...chatperm.Change) {
	p.Helper()
	if err := p.az.Apply(store.WithActor(p.Context(), "someone-else"), changes...); err != nil {
		p.Fatal(err)
	}
}

func (p page) read(request string, into any) {
	p.Helper()
	if w := p.do(request); w.Code != http.StatusOK || json.Unmarshal(w.Body.Bytes(), into) != nil {
		p.Fatalf("%.300s: %d %.400s", request, w.Code, w.Body)
	}
}

// review reviews some edits, and returns the request that saves them.
func (p page) review(edits string) (save string) {
	p.Helper()
	var answer struct{ Reviewed string }
	p.read(fmt.Sprintf(`POST /dashboard/review {"edits": [%s]}`, edits), &answer)
	return fmt.Sprintf(`POST /dashboard/save {"edits": [%s], "reviewed": %q}`, edits, answer.Reviewed)
}

type shownCell struct {
	Level, Locked       string
	Set, Capped, Barred bool
}

// cells returns the table of a scope by role and action, under some edits.
func (p page) cells(s scope.Scope, edits string) map[role.Name]map[permission.Action]shownCell {
	p.Helper()
	var view struct {
		Grid struct {
			Columns []struct {
				Role  role.Name
				Cells map[permission.Action]shownCell
			}
		}
	}
	p.read(fmt.Sprintf(`POST /dashboard/view {"team": %q, "scope": %q, "edits": [%s]}`, s.Team(), s.In(""), edits), &view)
	cells := map[role.Name]map[permission.Action]shownCell{}
	for _, column := range view.Grid.Columns {
		cells[column.Role] = column.Cells
	}
	return cells
}

func setLevel(s scope.Scope, name role.Name, action permission.Action, level string) string {
	return fmt.Sprintf(`{"op": "set_level", "scope": %q, "role": %q, "name": %q, "level": %q}`, s, name, action, level)
}

var (
	inMessaging = scope.ChannelType("messaging")
	inGeneral   = scope.Channel("messaging", "general")
)

func TestACellGoesFromAnyLevelToAnyOther(t *testing.T) {
	// What each level allows: the user's own message and another's, in its team and then in another.
	allows := map[string]string{"no": "----", "own": "x---", "yes": "xx--", "own_all": "x-x-", "yes_own_all": "xxx-", "all": "xxxx"}
	all := []string{"no", "own", "yes", "own_all", "yes_own_all", "all"}
	for s, levels := range map[scope.Scope][]string{inMessaging: all, inGeneral: all, inMessaging.In("red"): all[:3], inGeneral.In("red"): all[:3]} {
		p := page{newHost(t, nil)}
		for _, from := range levels {
			for _, to := range levels {
				edits := setLevel(s, role.Moderator, permission.DeleteMessage, from) + "," + setLevel(s, role.Moderator, permission.DeleteMessage, to)
				p.expect(fmt.Sprintf(`POST /dashboard/save {"revision": %d, "edits": [%s]}`, p.az.Policy().Revision(), edits), "")
				got := ""
				for _, team := range []string{"red", "blue"} {
					for _, author := range []string{"u", "v"} {
						m := chatperm.Message{Channel: chatperm.Channel{Type: "messaging", ID: "general", Team: team}, Sender: author}
						got += map[bool]string{true: "x", false: "-"}[p.az.Allowed(chatperm.User{ID: "u", Role: role.Moderator, Teams: []string{"red"}}, permission.DeleteMessage, m)]
					}
				}
				if got != allows[to] {
					t.Errorf("in %s from %s to %s: allows %s, want %s", s, from, to, got, allows[to])
				}
			}
			if shown := p.cells(s, setLevel(s, role.Moderator, permission.DeleteMessage, from))[role.Moderator][permission.DeleteMessage]; strings.TrimPrefix(from, "no") != shown.Level {
				t.Errorf("in %s the level %s shows as %+v", s, from, shown)
			}
		}
	}
}

func TestCellsShowWhatDoesNotCount(t *testing.T) {
	p := newPage(t,
		chatperm.Grant(inMessaging.In("red"), role.User, "notify-here"),
		chatperm.SetRestriction(restriction.Rule{Name: "no-pins", Actions: []permission.Action{permission.PinMessage}, Only: []role.Name{role.Moderator}}))
	cells := p.cells(inMessaging.In("red"), "")
	got := []shownCell{cells[role.User][permission.NotifyHere], cells[role.Moderator][permission.PinMessage], cells[role.Admin][permission.PinMessage]}
	if want := []shownCell{{Set: true, Capped: true}, {Level: "yes", Barred: true}, {Level: "yes"}}; !slices.Equal(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestCopyingAndDeletingARole(t *testing.T) {
	only := restriction.Rule{Name: "only", Actions: []permission.Action{permission.PinMessage}, Only: []role.Name{role.Moderator}}
	except := restriction.Rule{Name: "except", Actions: []permission.Action{permission.AddLinks}, Except: []role.Name{role.Moderator}}
	p := newPage(t, chatperm.SetRestriction(only), chatperm.SetRestriction(except),
		chatperm.Revoke(inGeneral, role.Moderator, "read-channel"), chatperm.Grant(inGeneral, role.Moderator, "notify-here"))
	before := p.az.Policy()
	p.expect(p.review(`{"op": "new_role", "role": "twin", "from": "moderator", "rank": 60}`), "")
	for _, s := range append(before.Scopes(), inGeneral) {
		cells := p.cells(s, "")
		for action, want := range cells[role.Moderator] {
			if got := cells["twin"][action]; got.Level != want.Level || got.Barred != want.Barred {
				t.Errorf("%s in %s: the copy has %+v, want %+v", action, s, got, want)
			}
		}
	}

	// Taking the role out of this restriction would make it bind everyone.
	only.Name, only.Only = "twins-only", []role.Name{"twin"}
	p.change(chatperm.SetRestriction(only), chatperm.Grant(inGeneral.In("red"), "twin", "add-links"))
	p.expect(p.review(`{"op": "remove_role", "role": "twin"}`), "")
	if left := before.EditsTo(p.az.Policy()); len(left) > 0 {
		t.Errorf("the deletion left %+v", left)
	}
}

func TestASaveConflictsOnlyWithWhatWasReviewed(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile chatperm.Change
		status    int
	}{
		"another channel":       {chatperm.ResetGrants(scope.Channel("messaging", "old")), http.StatusOK},
		"another action":        {chatperm.Revoke(inGeneral, role.Guest, "add-links"), http.StatusOK},
		"a team":                {chatperm.SetTeamRole("red", role.OfTeam("dj"), 1), http.StatusOK},
		"the same cell":         {chatperm.Revoke(inGeneral, role.Guest, "read-channel"), http.StatusConflict},
		"what the cell follows": {chatperm.Grant(inMessaging, role.Guest, "read-channel-owner"), http.StatusConflict},
	} {
		p := newPage(t, chatperm.Revoke(scope.Channel("messaging", "old"), role.User, "add-links"))
		save := p.review(setLevel(inGeneral, role.Guest, permission.ReadChannel, "yes"))
		p.change(c.meanwhile)
		w := p.do(save)
		saved := p.az.Allowed(chatperm.User{ID: "g", Role: role.Guest}, permission.ReadChannel, chatperm.Channel{Type: "messaging", ID: "general"})
		if w.Code != c.status || saved != (c.status == http.StatusOK) {
			t.Errorf("after a change of %s: %d %s, saved %t", name, w.Code, w.Body, saved)
		}
	}
}

func TestAnEditDoesNotOverwriteWhatItsAuthorNeverSaw(t *testing.T) {
	p := newPage(t)
	p.change(chatperm.SetRank(role.Moderator, 61))
	const stale = `{"op": "set_rank", "role": "moderator", "rank": 65, "was": "60"}`
	p.expect(`POST /dashboard/review {"edits": [`+stale+`]}`, `"actor":"someone-else"`)
	p.expectFailure(p.do(p.review(stale)), 409, 4, "has changed")
	p.expect(p.review(strings.Replace(stale, `"60"`, `"61"`, 1)), "")
	p.expectFailure(p.do(p.review(`{"op": "create_role", "role": "a"}`), "As", "reader"), 403, 17, "not change it")
}

func TestReviewListsEachRoleOnce(t *testing.T) {
	timeout := restriction.Rule{Name: "timeout", Writes: true, When: []restriction.Fact{"timed_out"}}
	changes := []chatperm.Change{chatperm.DefineFact("timed_out", ""), chatperm.SetRestriction(timeout)}
	for i := range 25 {
		name := role.Name(fmt.Sprint("custom_", i))
		changes = append(changes, chatperm.CreateRole(name), chatperm.Grant(inMessaging, name, "notify-here", "create-message"))
	}
	var review struct{ Differences, Details struct{ Total int } }
	newPage(t, changes...).read(`POST /dashboard/review {"edits": [{"op": "set_restriction",
		"restriction": {"name": "timeout", "writes": true, "when": ["timed_out"], "except": ["admin"]}}]}`, &review)
	if lines, exact := review.Differences.Total, review.Details.Total; lines == 0 || lines > 36 || exact < lines {
		t.Errorf("%d lines for 35 roles, and %d in the exact list", lines, exact)
	}
}

func TestSearchingChannelsAndTeams(t *testing.T) {
	var changes []chatperm.Change
	for _, id := range []string{"a-general", "General", "general-2", "other"} {
		changes = append(changes, chatperm.Revoke(scope.Channel("messaging", id), role.User, "add-links"), chatperm.Revoke(inGeneral.In(id), role.Guest, "add-links"))
	}
	p := newPage(t, changes...)
	p.expect("GET /dashboard/channels?q=general&limit=2", `"channels":["messaging:General","messaging:a-general"]`)
	p.expect("GET /dashboard/channels?q=general&limit=2&offset=2", `"channels":["messaging:general-2"]`)
	p.expect("GET /dashboard/channels?q=general&offset=9", `"total":3`)
	p.expect("GET /dashboard/channels?role=guest", `"total":0`)
	p.expect("GET /dashboard/channels?role=guest&team=other", `"channels":["other/messaging:general"]`)
	p.expect("GET /dashboard/teams?q=general&limit=1", `"teams":[{"name":"General","roles":0,"scopes":1}],"total":3`)
	for _, query := range []string{"limit=0", "limit=101", "offset=-1", "offset=x"} {
		p.expectFailure(p.do("GET /dashboard/teams?"+query), 400, 4, "whole number")
	}
}

func TestShortEditsCannotTakeMuchMemory(t *testing.T) {
	p := page{newHost(t, nil)}
	repeat := func(edit string, n int) string {
		return `{"edits": [` + strings.TrimSuffix(strings.Repeat(edit+",", n), ",") + `]}`
	}
	for _, route := range []string{"view", "cell", "try", "review", "save"} {
		for body, want := range map[string]string{
			repeat(`{}`, 100_000): "JSON values", repeat(`{}`, 2001): "more than 2000 unsaved edits", repeat(`{"op": "remove_role"}`, 31): "more than 30",
			repeat(`{"op": "create_channel_type"}`, 31): "more than 30",
		} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			w := p.do("POST /dashboard/" + route + " " + body)
			runtime.ReadMemStats(&after)
			if used := after.TotalAlloc - before.TotalAlloc; w.Code/100 != 4 || !strings.Contains(w.Body.String(), want) || used > 16<<20 {
				t.Errorf("%s with %d bytes: %d %.200s, after allocating %d bytes", route, len(body), w.Code, w.Body, used)
			}
		}
	}
	// Each preset stands for hundreds of IDs.
	presets := repeat(`{"op": "preset", "scope": "team", "preset": "gaming"}, {"op": "preset", "scope": "team", "preset": "commerce"}`, 100)
	if w := p.do("POST /dashboard/review " + presets); w.Code != http.StatusOK || w.Body.Len() > 2<<20 {
		t.Errorf("the review of 200 presets: %d, with %d bytes", w.Code, w.Body.Len())
	}
}
