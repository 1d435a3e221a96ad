package admin

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const (
	overridesPath = "config_overrides"
	grantsPath    = overridesPath + ".grants"
)

// A patch is what a partial update of a channel does to its modifiers.
type patch struct {
	whole bool // lists replaces them all, and not just those of its roles
	lists grant.Modifiers
}

// add takes in one path that is set to a value, or unset if that is nil.
func (p *patch) add(path string, value json.RawMessage) (err error) {
	if path == overridesPath && value != nil && string(value) != "null" {
		var overrides struct{ Grants json.RawMessage }
		if err := decode(`"config_overrides"`, value, &overrides); err != nil || overrides.Grants == nil {
			return err
		}
		value = overrides.Grants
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
	if err := readBody(r, &body); err != nil {
		return nil, err
	}
	if body.Set == nil && body.Unset == nil {
		return nil, badRequest(`the body needs "set" or "unset"`)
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
	err := h.az.Apply(r.Context(), h.changesFor(c, p)...)
	for errors.Is(err, chatperm.ErrConflict) {
		err = h.az.Apply(r.Context(), h.changesFor(c, p)...)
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
