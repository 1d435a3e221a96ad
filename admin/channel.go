package admin

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const (
	overridesPath = "config_overrides"
	grantsPath    = overridesPath + ".grants"
)

// A patch is what a partial update of a channel does to its modifiers.
type patch struct {
	whole     bool // lists replaces them all, and not just those of its roles
	lists     grant.Modifiers
	overrides settings // if they were set whole
}

// checkPath refuses a path that was meant to reach the modifiers, and would be
// ignored as a field of the channel's own.
func checkPath(path string, value json.RawMessage) error {
	first, rest, _ := strings.Cut(path, ".")
	second, _, _ := strings.Cut(rest, ".")
	var inner settings
	_ = json.Unmarshal(value, &inner) // any other value has no keys
	switch {
	case first == overridesPath && second == "grants", path == overridesPath && !holdsModifiers(value):
		return nil
	case first != overridesPath && suggest.IsSlip(first, overridesPath):
		return badRequest("%.80q would change no grants%s", path, suggest.Clause(overridesPath+path[len(first):]))
	case first == overridesPath && suggest.IsSlip(second, "grants"), suggest.IsSlip(first+second, grantsPath):
	case slices.Contains([]string{overridesPath, "overrides", "config", "grants"}, first) && (holdsModifiers(value) || holdsModifiers(inner.grants()) || isModifiers(value)):
	default:
		return nil
	}
	return badRequest("%.80q would change no grants%s", path, suggest.Clause(grantsPath))
}

// holdsModifiers reports whether an object has a list with a permission in it.
func holdsModifiers(value json.RawMessage) bool {
	var lists settings
	_ = json.Unmarshal(value, &lists) // any other value has no lists
	return slices.ContainsFunc(slices.Collect(maps.Values(lists)), isModifiers)
}

func isModifiers(value json.RawMessage) bool {
	var list []grant.Modifier
	return json.Unmarshal(value, &list) == nil && slices.ContainsFunc(list, func(m grant.Modifier) bool {
		_, known := permission.Builtin().Permission(m.ID())
		return known
	})
}

// add takes in one path that is set to a value, or unset if that is nil.
func (p *patch) add(path string, value json.RawMessage) (err error) {
	if err := checkPath(path, value); err != nil {
		return err
	}
	if path == overridesPath && value != nil {
		if err := decode(`"config_overrides"`, value, &p.overrides); err != nil {
			return err
		}
		if err := p.overrides.checkSpelling(); err != nil {
			return err
		}
		// No overrides at all is Stream's way to remove them. Others alone leave the grants.
		value = p.overrides.grants()
		if value == nil && len(p.overrides) > 0 {
			return nil
		}
	}
	name, forRole := strings.CutPrefix(path, grantsPath+".")
	_, again := p.lists[role.Name(name)]
	switch {
	case !forRole && path != overridesPath && path != grantsPath:
	case p.whole || again || !forRole && len(p.lists) > 0:
		return badRequest("the update changes the same grants twice: keep one of its paths")
	case forRole:
		var list []grant.Modifier
		if value != nil {
			err = decode(`"`+grantsPath+`"`, value, &list)
		}
		p.lists[role.Name(name)] = list
	default:
		if p.whole = true; value != nil {
			p.lists, err = decodeLists[grant.Modifier](value)
		}
	}
	return err
}

func (h *handler) updateChannel(r *http.Request) (object, error) {
	var body struct {
		Set   map[string]json.RawMessage
		Unset []string
	}
	outer, err := readSettings(r, &body)
	if err != nil {
		return nil, err
	}
	if body.Set == nil && body.Unset == nil {
		return nil, badRequest(`the body needs "set" or "unset"`)
	}
	for key := range outer {
		if first, _, _ := strings.Cut(key, "."); suggest.IsSlip(first, overridesPath) {
			return nil, badRequest(`%.80q would change no grants where it is: put it in "set"`, key)
		}
	}
	p := patch{lists: grant.Modifiers{}}
	for path, value := range body.Set {
		if err := p.add(path, value); err != nil {
			return nil, err
		}
	}
	for _, path := range body.Unset {
		if err := p.add(path, nil); err != nil {
			return nil, err
		}
	}

	c := scope.Channel(r.PathValue("type"), r.PathValue("id"))
	if p.whole && len(p.lists) == 0 {
		if p.whole, err = h.meansReset(p.overrides, c); err != nil {
			return nil, err
		}
	}
	err = h.write(r, h.changesFor(c, p)...)
	for errors.Is(err, chatperm.ErrConflict) {
		err = h.write(r, h.changesFor(c, p)...)
	}
	if err != nil {
		return nil, missing(err, chatperm.CodeUnknownChannelType)
	}
	mods, err := h.az.Policy().Modifiers(c)
	channel := object{"type": c.Type(), "id": c.ID(), "cid": c, "config": object{"name": c.Type(), "grants": mods}}
	return object{"channel": channel, "members": []any{}}, missing(err, chatperm.CodeUnknownChannelType)
}

func (h *handler) changesFor(c scope.Scope, p patch) []chatperm.Change {
	switch {
	case p.whole:
		return []chatperm.Change{chatperm.SetModifiers(c, p.lists)}
	case len(p.lists) == 0:
		return nil
	}
	// The other roles' lists must still be these when the change is made.
	now, merged := h.az.Policy(), grant.Modifiers{}
	mods, _ := now.Modifiers(c) // Apply reports a bad channel
	maps.Copy(merged, mods)
	maps.Copy(merged, p.lists)
	return []chatperm.Change{chatperm.IfRevision(now.Revision()), chatperm.SetModifiers(c, merged)}
}
