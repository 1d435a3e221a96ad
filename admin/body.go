package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/chatperm/chatperm/internal/jsonc"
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

func readObject(r *http.Request) (body jsonc.Value, err error) {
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
	return doc.Root, checkKeys(doc.Root, true)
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
			return badRequest("the body has the key %.80q twice", key.Text())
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
