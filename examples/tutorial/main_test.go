package main

import (
	"fmt"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTheTutorialsBlocksAreThisProgram(t *testing.T) {
	var blocks []string
	for _, m := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read(t, "../../docs/tutorial.md"), -1) {
		blocks = append(blocks, m[1])
	}
	_, want, _ := strings.Cut(read(t, "main.go"), "\n")
	if diff := cmp.Diff(want, strings.Join(blocks, "\n")); diff != "" {
		t.Error(diff)
	}
}

func TestTheTutorialsRequestsGetItsAnswers(t *testing.T) {
	policy, err := newPolicy()
	if err != nil {
		t.Fatal(err)
	}
	if findings := fmt.Sprint(audit.Lint(policy)); findings != "[]" {
		t.Errorf("lint: %s", findings)
	}
	curl := regexp.MustCompile(`\$ curl (?:-X (POST) )?-H 'X-User: (\w+)' localhost:8080(\S+)\n([^$` + "`" + `]*)`)
	page := read(t, "../../docs/tutorial.md")
	requests := curl.FindAllStringSubmatch(page, -1)
	if len(requests) == 0 || len(requests) != strings.Count(page, "$ curl") {
		t.Fatalf("understood %d requests", len(requests))
	}
	for _, m := range requests {
		w, r := httptest.NewRecorder(), httptest.NewRequest(m[1], m[3], nil)
		r.Header.Set("X-User", m[2])
		if routes(chatperm.New(policy)).ServeHTTP(w, r); w.Body.String() != m[4] {
			t.Errorf("%sgot %q", m[0], w.Body)
		}
	}
}
