package policyfile_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm/internal/testdata/policytest"
)

var update = flag.Bool("update", false, "rewrite schema.json")

func TestSchemaIsUpToDate(t *testing.T) {
	data, err := json.MarshalIndent(buildSchema(), "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	// A list of names, and an object with one key, each take one line.
	want := regexp.MustCompile(`\[[^\[\]{]*\]|\{\n.*\n *\}`).ReplaceAllStringFunc(string(data), func(s string) string {
		return regexp.MustCompile(`\n *`).ReplaceAllString(s, " ")
	}) + "\n"
	if *update {
		err = os.WriteFile("schema.json", []byte(want), 0o600)
	}
	if got, _ := os.ReadFile("schema.json"); err != nil || strings.ReplaceAll(string(got), "\r", "") != want {
		t.Errorf("run go test ./policyfile -run TestSchemaIsUpToDate -update (%v)", err)
	}
}

// A validator is enough of JSON Schema for the keywords of a [schema].
type validator struct {
	root     *schema
	patterns map[string]*regexp.Regexp
}

func newValidator() validator { return validator{buildSchema(), map[string]*regexp.Regexp{}} }

func (v validator) resolve(s *schema) *schema {
	if name, ok := strings.CutPrefix(s.Ref, "#/definitions/"); ok {
		return v.root.Definitions[name]
	}
	return s
}

func (v validator) matches(pattern, text string) bool {
	if v.patterns[pattern] == nil {
		v.patterns[pattern] = regexp.MustCompile(pattern)
	}
	return v.patterns[pattern].MatchString(text)
}

func (v validator) document(text string) error {
	var value any
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		return err
	}
	return v.check(v.root, value)
}

var errMisfit = errors.New("it does not fit the schema")

func (v validator) check(s *schema, value any) error {
	s = v.resolve(s)
	typ, fits := "null", true
	switch value := value.(type) {
	case bool:
		typ = "boolean"
	case string:
		typ, fits = "string", v.matches(s.Pattern, value)
	case float64:
		typ, fits = "integer", s.Minimum == nil || *s.Minimum <= int(value) && int(value) <= *s.Maximum
	case []any:
		typ, fits = "array", s.Items == nil || !slices.ContainsFunc(value, func(item any) bool { return v.check(s.Items, item) != nil })
	case map[string]any:
		typ, fits = "object", !slices.ContainsFunc(s.Required, func(key string) bool { return value[key] == nil })
		for key, item := range value {
			if err := v.checkMember(s, key, item); err != nil {
				return fmt.Errorf("%q: %w", key, err)
			}
		}
	}
	switch {
	case !fits, s.Type != "" && s.Type != typ, s.Not != nil && v.check(s.Not, value) == nil:
	case s.Enum != nil && !slices.ContainsFunc(s.Enum, func(known any) bool { return fmt.Sprint(known) == fmt.Sprint(value) }):
	case s.AnyOf != nil && v.check(s.AnyOf[len(s.AnyOf)-1], value) != nil: // the last choice includes the others
	default:
		return nil
	}
	return errMisfit
}

func (v validator) checkMember(s *schema, key string, value any) error {
	own := s.Properties[key]
	for pattern, other := range s.PatternProperties {
		if v.matches(pattern, key) {
			own = other
		}
	}
	if own == nil {
		own, _ = s.AdditionalProperties.(*schema)
	}
	if own == nil || s.PropertyNames != nil && v.check(s.PropertyNames, key) != nil {
		return errMisfit
	}
	return v.check(own, value)
}

func TestWhatIsWrittenFitsTheSchema(t *testing.T) {
	v := newValidator()
	for version := 1; version <= 3; version++ {
		text, _ := os.ReadFile(fmt.Sprintf("testdata/version%d.json", version))
		if err := v.document(string(text)); err != nil {
			t.Errorf("version %d: %v", version, err)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		text := write(t, policytest.WithTests(t, policytest.PolicyOf(t, 6)))
		if err := v.document(text); err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
	})
}

func TestTheSchemaRefusesWhatTheReaderRefuses(t *testing.T) {
	v := newValidator()
	for _, body := range []string{
		`"grant": {}`, `"ranks": {"user": 101}`, `"grants": {"team": {"user": ["!add-links"]}}`, `"grants": {"red/team:a": {}}`,
		`"teams": {"red": {"roles": {"dj": 1}}}`, `"teams": {"red": {"grants": {"team:a": {"user": ["!add-links-any-team"]}}}}`,
		`"restrictions": [{"all": true}]`, `"actions": [{"name": "Fly", "level": "team"}]`, `"tests": [{"server": true, "action": "BanUser"}]`,
	} {
		text := `{"version": 3, ` + body + `}`
		if _, err := read(text); err == nil || !errors.Is(v.document(text), errMisfit) {
			t.Errorf("%s: the reader says %v, and the schema %v", body, err, v.document(text))
		}
	}
}

// The reader lists an object's keys when it meets an unknown one.
func TestTheSchemaHasTheReadersKeys(t *testing.T) {
	v, objects := newValidator(), 0
	var visit func(s *schema, around string)
	visit = func(s *schema, around string) {
		inside := func(format string) string { return strings.Replace(around, "@", format, 1) }
		switch s = v.resolve(s); {
		case s.Items != nil:
			visit(s.Items, inside("[@]"))
		case s.AdditionalProperties == false:
			objects++
			_, err := read(inside(`{"??????????": 1}`))
			_, listed, _ := strings.Cut(fmt.Sprint(err), "the keys here are ")
			listed, _, _ = strings.Cut(listed, "\n")
			if got, want := slices.Sorted(maps.Keys(s.Properties)), slices.Sorted(strings.SplitSeq(listed, ", ")); !slices.Equal(got, want) {
				t.Errorf("at %s the schema has %v, and the reader %v", around, got, want)
			}
			for key, value := range s.Properties {
				visit(value, inside(fmt.Sprintf("{%q: @}", key)))
			}
		case s.AdditionalProperties != nil:
			visit(s.AdditionalProperties.(*schema), inside(`{"team": @}`))
		}
	}
	if visit(v.root, "@"); objects != 10 {
		t.Errorf("visited %d objects", objects)
	}
}

func TestEveryOfferedIDIsAccepted(t *testing.T) {
	for list, around := range map[string]string{
		"app_list": `"grants": {".app": {"user": %s}}`, "type_list": `"grants": {"team": {"user": %s}}`, "channel_list": `"grants": {"team:a": {"user": %s}}`,
		"team_app_list": `"teams": {"red": {"grants": {".app": {"user": %s}}}}`, "team_list": `"teams": {"red": {"grants": {"team": {"user": %s}}}}`,
	} {
		offered := buildSchema().Definitions[list].Items.AnyOf[0].Enum
		data, _ := json.Marshal(offered)
		if _, err := read(`{"version": 3, ` + fmt.Sprintf(around, data) + `}`); err != nil || len(offered) < 80 {
			t.Errorf("%s offers %d IDs: %v", list, len(offered), err)
		}
	}
}
