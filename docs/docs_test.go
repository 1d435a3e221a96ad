// Package docs_test keeps the manual true to the code.
package docs_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/policyfile"
)

// files returns the text of the project's files with an extension, by path.
func files(t *testing.T, ext string) map[string]string {
	t.Helper()
	texts := map[string]string{}
	err := filepath.WalkDir("..", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && path != ".." && (d.Name()[0] == '.' || d.Name() == "node_modules"):
			return fs.SkipDir
		case filepath.Ext(path) == ext:
			data, err := os.ReadFile(path)
			texts[path] = string(data)
			return err
		}
		return nil
	})
	if err != nil || len(texts) == 0 {
		t.Fatalf("found %d %s files: %v", len(texts), ext, err)
	}
	return texts
}

func blocks(page, language string) []string {
	var found []string
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		found = append(found, m[1])
	}
	return found
}

func squeeze(code string) string { return strings.Join(strings.Fields(code), " ") }

func TestGoBlocksAreCompiled(t *testing.T) {
	var source strings.Builder
	for _, code := range files(t, ".go") {
		source.WriteString(squeeze(code) + "\n")
	}
	n := 0
	for path, page := range files(t, ".md") {
		for _, block := range blocks(page, "go") {
			n++
			if !strings.Contains(source.String(), squeeze(block)) {
				t.Errorf("%s has code that no Go file has; make it an example:\n%s", path, block)
			}
		}
	}
	if n == 0 {
		t.Error("no page has any code")
	}
}

func TestDocumentsLoadAndPassLint(t *testing.T) {
	for path, page := range files(t, ".md") {
		for _, block := range blocks(page, "jsonc") {
			p, err := policyfile.Read(path, strings.NewReader(block))
			if err != nil {
				t.Error(err)
			} else if findings := audit.Lint(p); len(findings) > 0 {
				t.Errorf("%s: %v", path, findings)
			}
		}
	}
}

// anchors lists the headings of a page as links name them.
func anchors(page string) (names []string) {
	for _, m := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^a-z0-9 _-]`).ReplaceAllString(strings.ToLower(m[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages := files(t, ".md")
	for path, page := range pages {
		for _, m := range regexp.MustCompile(`\]\(([^):# ]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(page, -1) {
			target := path
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(path), m[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if m[2] != "" && !slices.Contains(anchors(pages[target]), m[2]) {
				t.Errorf("%s: %s has no heading for #%s", path, target, m[2])
			}
		}
	}
}

func TestTheTimeoutsDocumentIsTheReadyMadeRule(t *testing.T) {
	p, err := policyfile.Read("", strings.NewReader(blocks(files(t, ".md")["../docs/recipes.md"], "jsonc")[0]))
	if err != nil {
		t.Fatal(err)
	}
	if rules := p.Restrictions(); len(rules) != 1 || !reflect.DeepEqual(rules[0], builtin.Timeout()) {
		t.Errorf("got %v", rules)
	}
}
