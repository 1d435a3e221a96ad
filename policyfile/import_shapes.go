package policyfile

import (
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/jsonc"
)

// An object is the fields of one of Stream's, less those that are null. Each SDK
// spells keys its own way, so they are known by their letters alone. Of two that
// differ only so, the one spelt as on the wire is Stream's, and the other a custom field.
type object map[string]jsonc.Value

func letters(key string) string {
	return strings.ReplaceAll(strings.ReplaceAll(foldKey(key), "_", ""), "-", "")
}

func (o object) get(key string) jsonc.Value { return o[letters(key)] }

func (o object) has(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return o.get(key).Kind() != jsonc.Absent })
}

// peek returns nothing for a value that is no object. Its only problem is too many keys.
func (e *export) peek(v jsonc.Value) object {
	o := object{}
	for key, value := range v.Members {
		if len(o) == maxItems {
			e.overLimit(key, "this object", maxItems, "keys")
			break
		}
		name := letters(key.Text())
		if _, taken := o[name]; value.Kind() != jsonc.Null && (!taken || key.Text() == strings.ToLower(key.Text())) {
			o[name] = value
		}
	}
	return o
}

// asMap takes [] for an empty object, as PHP writes it.
func asMap(v jsonc.Value) jsonc.Value {
	if v.Kind() == jsonc.List && v.IsEmpty() {
		return jsonc.Value{}
	}
	return v
}

// object is peek for a value that must be an object.
func (e *export) object(v jsonc.Value) object {
	for range e.members(asMap(v), exact) { // which refuses a key that is there twice
		continue
	}
	return e.peek(v)
}

func (o object) isApp() bool {
	return o.has("permission_version", "channel_configs", "organization", "policies", "multi_tenant_enabled", "disable_auth_checks", "disable_permissions_checks")
}

func (o object) isChannel() bool {
	return o.get("cid").Kind() == jsonc.String || o.get("type").Kind() == jsonc.String && o.get("id").Kind() == jsonc.String
}

func (o object) isType() bool { return o.has("grants", "permissions") && !o.isApp() }

// isMapOfTypes may be told that each must bear its key as its name. That tells a
// type named "app" or "data" from a wrapper.
func (e *export) isMapOfTypes(v jsonc.Value, named bool) bool {
	for key, value := range v.Members {
		if o := e.peek(value); !o.isType() || named && o.get("name").Text() != key.Text() {
			return false
		}
	}
	return !v.IsEmpty()
}
