package jsonc

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func tree(v Value) any {
	switch v.Kind() {
	case Object:
		m := map[string]any{}
		for key, value := range v.Members {
			m[key.Text()] = tree(value)
		}
		return m
	case List:
		list := []any{}
		for value := range v.Elements {
			list = append(list, tree(value))
		}
		return list
	case String:
		return v.Text()
	}
	var word any
	_ = json.Unmarshal([]byte(v.Raw()), &word)
	return word
}

// FuzzParse holds the parser to encoding/json on all that both accept.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`{"a": [1, -2.5e3, true, null, "\u00e9\ud83d\ude00\n"], "b": {}}`, `[/* c */ 1, // d` + "\n]", `"\ud800"`, "\xff\xfe{\x00}\x00", `[[`, `{"a" 1}`, "[\x00]", "1 \x00",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := Parse(data)
		var want any
		standard := json.Unmarshal(data, &want) == nil
		if err != nil {
			d.Locator()(err.Offset)
			if standard && err.Message != notUTF8 && !strings.Contains(err.Message, "escape") && !strings.Contains(err.Message, "nest") {
				t.Fatalf("refused JSON: %v", err)
			}
		} else if diff := cmp.Diff(want, tree(d.Root)); standard && diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestErrors(t *testing.T) {
	for input, want := range map[string]string{
		" // only\n":             "1:1: the file is empty",
		"{\r\n\"é\": [1 2]}":     `2:9: expected "," or "]", but found '2'`,
		"{\r\"a\": 1,\r\r,}":     `4:1: expected a quoted key or "}", but found ','`,
		`{“a”: 1}`:               `1:2: expected a quoted key or "}", but found '“': JSON takes only plain double quotes`,
		`{"a": yes}`:             `1:7: "yes" is not a value: text needs double quotes`,
		"[\"caf\xe9\"]":          "1:6: " + notUTF8,
		"\xff\xfe[\x00\x00\xd8":  "1:2: " + notUTF8,
		`["a` + "\n" + `"]`:      "1:2: this text has no closing quote on its line",
		`["\udc00"]`:             `1:3: this "\" starts no valid escape: write "\\" for a backslash`,
		`{} /* `:                 "1:4: this comment is never closed",
		`{} {}`:                  "1:4: expected the end of the file, but found '{'",
		`{"a": [`:                "1:8: expected a value, but the file ends",
		strings.Repeat("[", 1e6): "1:65: lists and objects nest more than 64 deep here",
	} {
		got := "no error"
		if d, err := Parse([]byte(input)); err != nil {
			line, column := d.Locator()(err.Offset)
			got = fmt.Sprintf("%d:%d: %v", line, column, err)
		}
		if got != want {
			t.Errorf("%.40q:\n got %s\nwant %s", input, got, want)
		}
	}
}
