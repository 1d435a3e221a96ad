package suggest

import (
	"slices"
	"strings"
	"sync"

	"github.com/chatperm/chatperm/internal/capability"
	"github.com/chatperm/chatperm/permission"
)

// Permission returns the ID that input probably stands for, or "". If input is
// a name of another sort, sort says which: "an action" or "a capability".
func Permission(c permission.Catalog, input permission.ID) (id permission.ID, sort string) {
	if _, ok := c.Action(permission.Action(input)); ok {
		return permission.Action(input).ID(permission.Plain), "an action"
	}
	for _, k := range capability.All() {
		if k.Name == string(input) {
			return idOf(k), "a capability"
		}
	}
	all := slices.Clip(builtinSpellings())
	for _, p := range c.Permissions() {
		if p.Custom {
			all = append(all, spell(string(p.ID), p.ID))
		}
	}
	return nearest(string(input), all), ""
}

func idOf(k capability.Capability) permission.ID {
	if k.Own {
		return k.Action.ID(permission.Owner)
	}
	return k.Action.ID(permission.Plain)
}

// builtinSpellings lists the ways in which people write the built-in IDs. The
// real ones come first, to win ties.
var builtinSpellings = sync.OnceValue(func() (all []spelling[permission.ID]) {
	add := func(text string, id permission.ID) { all = append(all, spell(text, id)) }
	for _, p := range permission.Builtin().Permissions() {
		add(string(p.ID), p.ID)
	}
	for _, k := range capability.All() {
		add(k.Name, idOf(k))
	}
	synonyms := map[string][]string{"create": {"send", "add"}, "update": {"edit"}, "delete": {"remove"}}
	for _, d := range permission.Builtin().Actions() {
		id := d.Name.ID(permission.Plain)
		verb, object, _ := strings.Cut(string(id), "-")
		for _, verb := range append([]string{verb}, synonyms[verb]...) {
			add(verb+object, id)
			add(verb+"any"+object, id)
			add(verb+"own"+object, d.Name.ID(permission.Owner))
		}
	}
	add("create-thread", permission.CreateReply.ID(permission.Plain))
	add("send-event", permission.SendCustomEvent.ID(permission.Plain))
	return all
})

// Action returns the action that input probably stands for, or "". It sees
// through permission IDs and capabilities.
func Action(c permission.Catalog, input permission.Action) permission.Action {
	id, _ := Permission(c, permission.ID(input))
	if p, ok := c.Permission(id); ok {
		return p.Action
	}
	return Nearest(input, permission.ServerOnly())
}

// FoldAction is [Fold] among the actions of c and those of the server.
func FoldAction(c permission.Catalog, input permission.Action) permission.Action {
	if _, ok := c.Action(input); ok {
		return input
	}
	names := permission.ServerOnly()
	for _, d := range c.Actions() {
		names = append(names, d.Name)
	}
	return Fold(input, names)
}
