package restriction_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestRule(t *testing.T) {
	r := restriction.Rule{
		Name: "r", Actions: []permission.Action{"ReadChannel"}, Writes: true, When: []restriction.Fact{"a", "b"}, Unless: []restriction.Fact{"c"},
		Except: []role.Name{"admin"}, Scopes: []scope.Scope{scope.ChannelType("team")},
	}
	bad := r.Clone()
	bad.When[0], bad.Scopes[0], bad.Message = "c", scope.Channel("team", "a"), "\n"
	if got := r.String(); r.Validate() != nil || got != "r denies ReadChannel, writes in team when a and b unless c, except to admin" {
		t.Errorf("%s: %v", got, r.Validate())
	}
	errs := fmt.Sprint(bad.Validate(), restriction.Rule{When: make([]restriction.Fact, 9)}.Validate(), restriction.Fact("É").Validate())
	for _, want := range []string{"both when and unless", "as a scope", "one line", "cannot name a restriction", "give it actions", "at most 8", "cannot name a fact"} {
		if !strings.Contains(errs, want) {
			t.Errorf("%q is missing from %s", want, errs)
		}
	}
}

func TestWiderRules(t *testing.T) {
	read, interns := []permission.Action{"ReadChannel"}, []role.Name{"intern"}
	r := restriction.Rule{Name: "r", All: true, Spare: read, Only: interns}
	clone := r.Clone()
	clone.Spare[0], clone.Only[0] = "", ""
	if got := r.String(); r.Validate() != nil || got != "r denies everything (but not ReadChannel) to intern" {
		t.Errorf("%s: %v", got, r.Validate())
	}
	for want, bad := range map[string]restriction.Rule{
		"no effect without writes or all": {Actions: []permission.Action{"AddLinks"}, Spare: read},
		"both denies and spares":          {Writes: true, Actions: read, Spare: read},
		"both only and except":            {All: true, Only: interns, Except: interns},
		"binds every team":                {All: true, Scopes: []scope.Scope{scope.App().In("red")}},
	} {
		if bad.Name = "r"; !strings.Contains(fmt.Sprint(bad.Validate()), want) {
			t.Errorf("got %v, want %s", bad.Validate(), want)
		}
	}
}
