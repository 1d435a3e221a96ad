package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func TestInitWritesASafePolicy(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, step := range [][2]string{{"init", "Wrote"}, {"lint", "0 findings"}, {"test", "5 passed, 0 failed"}} {
		if status, out, errs := runLine(t, step[0]+" policy.json"); status != exitYes || !strings.Contains(out, step[1]) {
			t.Fatalf("%s: status %d: %s%s", step[0], status, out, errs)
		}
	}
	p, err := policyfile.ReadFile("policy.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, typ := range p.ChannelTypes() {
		c := chatperm.Channel{Type: typ, ID: "c", CreatedBy: "bob"}
		for _, name := range []role.Name{role.Anonymous, role.Guest, role.User} {
			for _, d := range p.Catalog().Actions() {
				on := chatperm.NewResource(d.OwnerOf, c, "bob")
				if d.OwnerOf.InChannel() && d.Name != permission.CreateChannel && p.Allowed(chatperm.User{ID: "bob", Role: name}, d.Name, on) {
					t.Errorf("a removed creator who is %s may %s in %s", name, d.Name, typ)
				}
			}
		}
	}
	got, _ := p.Grants(scope.ChannelType(builtin.Messaging))
	for name, want := range builtin.MembersOnly() {
		if !slices.Equal(got[name], want) {
			t.Errorf("%s has %q, and in MembersOnly %q", name, got[name], want)
		}
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "mine.json", "mine")
	if err := os.Symlink("elsewhere.json", "link.json"); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"mine.json", "link.json", "."} {
		if status, _, errs := runLine(t, "init "+name); status != exitUnusable || !strings.Contains(errs, "never overwrites") {
			t.Errorf("%s: status %d: %s", name, status, errs)
		}
	}
	if _, out, _ := runLine(t, "init -"); out != starter {
		t.Errorf("init - prints %s", out)
	}
	files, _ := os.ReadDir(".")
	if mine, _ := os.ReadFile("mine.json"); string(mine) != "mine" || len(files) != 2 {
		t.Errorf("the folder has %v, and mine.json has %q", files, mine)
	}
}
