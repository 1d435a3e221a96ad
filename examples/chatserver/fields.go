package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An object is the JSON of a user or channel: some fields that this server reads, and the app's own.
type object map[string]any

// A patch is a partial update. A path such as "teams_role.red" leads into an object.
type patch struct {
	Set   object
	Unset []string
}

// applyTo returns a copy of old, with the patch applied.
func (p patch) applyTo(old object) (fields object, err error) {
	if err := convert(old, &fields); err != nil {
		return nil, err
	}
	for _, path := range slices.Sorted(maps.Keys(p.Set)) {
		fields.put(path, p.Set[path])
	}
	for _, path := range p.Unset {
		fields.put(path, nil)
	}
	return fields, nil
}

func (o object) put(path string, value any) {
	key, rest, isNested := strings.Cut(path, ".")
	switch inner, isObject := o[key].(map[string]any); {
	case !isNested && value == nil:
		delete(o, key)
	case !isNested:
		o[key] = value
	case isObject:
		object(inner).put(rest, value)
	case value != nil:
		o[key] = map[string]any{}
		o.put(path, value)
	}
}

// read decodes fields by their exact names, so that an app's "Role" is never the role.
func (o object) read(into map[string]any) error {
	for key, target := range into {
		if convert(o[key], target) != nil {
			return badRequest("%q has the wrong type", key)
		}
	}
	return nil
}

// refuse names a field that asks for what this server does not do.
func (o object) refuse(unsupported func(key string) bool) error {
	for _, key := range slices.Sorted(maps.Keys(o)) {
		if empty := slices.Contains([]string{"<nil>", "", "false", "0", "[]", "map[]"}, fmt.Sprint(o[key])); !empty && unsupported(key) {
			return badRequest("this server does not take %.80q here", key)
		}
	}
	return nil
}

func oneOf(keys ...string) func(string) bool {
	return func(key string) bool { return slices.Contains(keys, key) }
}
func allBut(keys ...string) func(string) bool {
	return func(key string) bool { return !slices.Contains(keys, key) }
}

func convert(from, into any) error {
	data, err := json.Marshal(from)
	return cmp.Or(err, json.Unmarshal(data, into))
}
