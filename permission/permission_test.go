package permission

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chatperm/chatperm/ownership"
)

func TestBuiltin(t *testing.T) {
	c := Builtin()
	if len(c.Actions()) != 80 || len(c.Permissions()) != 320 {
		t.Fatalf("%d actions and %d permissions", len(c.Actions()), len(c.Permissions()))
	}
	names := map[string]bool{}
	for _, p := range c.Permissions() {
		d, _ := c.Action(p.Action)
		if found, _ := c.Permission(p.ID); found != p || p.Action.ID(p.Form()) != p.ID || d.validate() != nil || d.Description == "" || names[p.Name] {
			t.Errorf("unsound entry %+v", p)
		}
		names[p.Name] = true
	}
	want := Permission{
		"delete-message-owner-any-team", "Delete message (own message, any team)",
		"Delete a message. Only if the message is the user's own. Also outside the user's teams.",
		DeleteMessage, true, false, ChannelLevel, "Messages", false,
	}
	if got, _ := c.Permission(want.ID); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestID(t *testing.T) {
	for a, want := range map[Action]ID{"Wave": "wave", "StartSIPCall": "start-sip-call", "UseAI": "use-ai", "Play3Songs": "play3-songs", "": ""} {
		if got := a.ID(Plain); got != want {
			t.Errorf("%s: got %s, want %s", a, got, want)
		}
	}
}

func TestCovers(t *testing.T) {
	for f, want := range map[Form]string{Plain: "true true false false", Owner: "true false false false", AnyTeam: "true true true true", OwnerAnyTeam: "true false true false"} {
		if got := fmt.Sprint(f.Covers(true, true), f.Covers(false, true), f.Covers(true, false), f.Covers(false, false)); got != want {
			t.Errorf("form %d covers %s", f, got)
		}
	}
}

func TestWith(t *testing.T) {
	c, err := Builtin().With(Definition{Name: "WaveOwner", Level: BothLevels, OwnerOf: ownership.User})
	if p, _ := c.Permission("wave-owner-any-team"); err != nil || !p.Custom || p.Action != "WaveOwner" {
		t.Fatalf("got %+v, %v", p, err)
	}
	if _, leaked := Builtin().Action("WaveOwner"); leaked {
		t.Error("With changed the built-in catalogue")
	}
	for d, want := range map[Definition]string{
		{"wave", ChannelLevel, ownership.Channel, true, ""}:              "cannot name",
		{"Wa-ve", ChannelLevel, ownership.Channel, true, ""}:             "cannot name",
		{"Nod", "", ownership.Channel, true, ""}:                         "level",
		{"Nod", ChannelLevel, 0, true, ""}:                               "whose ownership",
		{"Nod", AppLevel, ownership.Message, true, ""}:                   "never meets",
		{"Nod", ChannelLevel, ownership.Channel, true, "a\nb"}:           "one line",
		{"READCHANNEL", ChannelLevel, ownership.Channel, true, ""}:       "already exists",
		{"AssignChannelRole", ChannelLevel, ownership.Channel, true, ""}: "already exists",
		{"Wave", ChannelLevel, ownership.Channel, true, ""}:              "belongs to WaveOwner",
	} {
		if _, err := c.With(d); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v: got %v, want %s", d, err, want)
		}
	}
}
