package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/text"
)

// readBody decodes a JSON object. It refuses duplicate keys and broken text,
// which encoding/json would drop or alter in silence.
func readBody(r *http.Request, into any) error {
	body, err := readObject(r)
	if err != nil {
		return err
	}
	return decode("the body", []byte(body.Raw()), into)
}

// maxValues bounds the memory that a body takes once it is decoded.
const maxValues = 100_000

func readObject(r *http.Request) (jsonc.Value, error) {
	body, err := parseObject(r)
	if err != nil {
		return body, err
	}
	return body, checkShape(body, "the body", maxValues)
}

func parseObject(r *http.Request) (body jsonc.Value, err error) {
	data, err := io.ReadAll(r.Body)
	var over *http.MaxBytesError
	switch {
	case errors.As(err, &over):
		return body, tooLarge(over.Limit)
	case err != nil:
		return body, badRequest("the body could not be read: %v", err)
	}
	doc, syntax := jsonc.Parse(data)
	switch {
	case syntax != nil:
		line, column := doc.Locator()(syntax.Offset)
		return body, badRequest("the body is not JSON: at %d:%d, %s", line, column, strings.ReplaceAll(syntax.Message, "the file", "it"))
	case doc.Root.Kind() != jsonc.Object:
		return body, badRequest("the body must be a JSON object")
	}
	return doc.Root, nil
}

// checkShape refuses a value that has too much in it, or a key twice. An object
// counts for several values, since "{}" can stand for a large struct.
func checkShape(v jsonc.Value, what string, limit int) error {
	const objectWeight = 5
	left := limit
	var fits func(jsonc.Value) bool
	fits = func(v jsonc.Value) bool {
		if left--; v.Kind() == jsonc.Object {
			left -= objectWeight - 1
		}
		v.Members(func(_, value jsonc.Value) bool { return fits(value) })
		v.Elements(fits)
		return left >= 0
	}
	if !fits(v) {
		return overLimit("%s has more than %d JSON values, where an object counts as %d", what, limit, objectWeight)
	}
	return checkKeys(v, true)
}

func repeatedKey(key jsonc.Value) error {
	return badRequest("the body has the key %.80q twice", key.Text())
}

// checkKeys refuses a key that is there twice. It ignores letter case, as
// encoding/json does, but for a channel's own fields under "set".
func checkKeys(v jsonc.Value, ignoreCase bool) error {
	seen := map[string]bool{}
	for key, value := range v.Members {
		name := key.Text()
		if ignoreCase {
			name = strings.ToLower(strings.ToUpper(name))
		}
		if seen[name] {
			return repeatedKey(key)
		}
		seen[name] = true
		if err := checkKeys(value, ignoreCase && name != "set" || name == overridesPath); err != nil {
			return err
		}
	}
	for item := range v.Elements {
		if err := checkKeys(item, ignoreCase); err != nil {
			return err
		}
	}
	return nil
}

func decode(what string, data []byte, into any) error {
	var mistyped *json.UnmarshalTypeError
	switch err := json.Unmarshal(data, into); {
	case errors.As(err, &mistyped):
		if mistyped.Field != "" {
			what = fmt.Sprintf("%.80q", mistyped.Field)
		}
		return badRequest("%s has a JSON %s where another type belongs", what, mistyped.Value)
	case err != nil:
		return badRequest("%v", err) // of a value that parses itself, such as a scope
	}
	return nil
}

// readQuery refuses a parameter that would be ignored, since the answer would then
// pass for a filtered one. Stream's SDKs add "api_key" to every request.
func readQuery(r *http.Request, keys ...string) (url.Values, error) {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest("the query is malformed: %.200v", err)
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		switch {
		case !slices.Contains(keys, key) && key != "api_key":
			return nil, badRequest("the query has the unknown parameter %.80q: it takes only %s", key, text.List(keys))
		case len(values[key]) > 1:
			return nil, badRequest("the query has %q twice", key)
		}
	}
	return values, nil
}
