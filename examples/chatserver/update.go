package main

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
)

func isOverride(path string) bool { return strings.HasPrefix(strings.ToLower(path), "config") }

// patchChannelOrOverrides changes a channel's fields, or its modifiers. Those are in the policy, and
// are written outside the lock, since the policy's writer may be waiting to ask the database about a role.
func (s *server) patchChannelOrOverrides(w http.ResponseWriter, hr *http.Request) {
	var (
		changes []chatperm.Change
		key     string
	)
	who, answer, err := call(s, hr, func(r *request, p patch) (object, error) {
		v, err := r.visitInPath()
		if err != nil {
			return nil, err
		}
		paths := slices.AppendSeq(slices.Clone(p.Unset), maps.Keys(p.Set))
		switch {
		case len(paths) == 0:
			return nil, badRequest(`the body needs "set" or "unset"`)
		case !slices.ContainsFunc(paths, isOverride):
			return v.patchChannel(p, paths)
		}
		key = v.c.key
		changes, err = v.overrides(p, paths)
		return nil, err
	})
	if err == nil && changes != nil {
		if err = s.az.Apply(hr.Context(), changes...); err == nil {
			err = s.transact(hr.Context(), who, func(r *request) (err error) {
				answer, err = r.afterUpdate(key)
				return err
			})
		}
	}
	reply(w, who, answer, err)
}

// overrides turns a patch of Stream's config_overrides.grants into changes for this one channel.
func (v visit) overrides(p patch, paths []string) ([]chatperm.Change, error) {
	if err := v.mayOverride(); err != nil {
		return nil, err
	}
	for _, path := range paths {
		if path != "config_overrides" && !strings.HasPrefix(path+".", "config_overrides.grants.") {
			return nil, badRequest("%.80q cannot be updated here: this server overrides only config_overrides.grants, in a request of its own", path)
		}
	}
	policy := v.az.Policy()
	mods, err := policy.Modifiers(v.c.ownScope())
	if err != nil {
		return nil, err
	}
	patched, err := p.applyTo(object{"config_overrides": object{"grants": mods}})
	var (
		overrides object
		next      grant.Modifiers
	)
	if err := cmp.Or(err, patched.read(map[string]any{"config_overrides": &overrides})); err != nil {
		return nil, err
	}
	_, hasGrants := overrides["grants"]
	for key, value := range overrides {
		if key != "grants" && (value != nil || !hasGrants) { // some SDKs send null for the rest
			return nil, badRequest("this server cannot override %.80q, but only the grants", key)
		}
	}
	if err := overrides.read(map[string]any{"grants": &next}); err != nil {
		return nil, err
	}
	changes := []chatperm.Change{chatperm.SetModifiers(v.c.ownScope(), next)}
	if _, replacesAll := p.Set["config_overrides"]; !replacesAll {
		changes = append(changes, chatperm.IfRevision(policy.Revision())) // the lists that it keeps must still be those
	}
	return changes, nil
}

func (v visit) patchChannel(p patch, paths []string) (object, error) {
	if err := v.mayUpdate(!slices.ContainsFunc(paths, allBut("frozen"))); err != nil {
		return nil, err
	}
	fields, err := p.applyTo(v.c.fields)
	if err != nil {
		return nil, err
	}
	next := v.c
	if err := next.setFields(fields); err != nil {
		return nil, err
	}
	if err := v.mayBecome(next); err != nil {
		return nil, err
	}
	if next.Team != v.c.Team {
		if err := v.checkMove(next); err != nil {
			return nil, err
		}
	}
	if err := v.saveChannel(next); err != nil {
		return nil, err
	}
	return v.afterUpdate(next.key)
}

// checkMove refuses to leave modifiers behind in the old team, since they may be what keeps the channel private.
func (v visit) checkMove(next channel) error {
	mods, _ := v.az.Policy().Modifiers(v.c.ownScope())
	_, malformed := v.az.Policy().Modifiers(next.ownScope())
	taken, err := v.column("SELECT key FROM channels WHERE type = ? AND id = ? AND team = ?", next.Type, next.ID, next.Team)
	if len(mods)+len(taken) > 0 {
		return badRequest("a channel moves only if it has no overrides, and its ID is free in the other team")
	}
	return cmp.Or(err, malformed)
}

// afterUpdate tells the watchers, and answers a caller who may have changed a channel that it cannot read.
func (r *request) afterUpdate(key string) (object, error) {
	v, err := r.visitByKey(r.caller, key)
	if err := cmp.Or(err, r.recheckChannel(key)); err != nil {
		return nil, err
	}
	if !v.reading().Allowed {
		return object{"channel": object{"type": v.c.Type, "id": v.c.ID, "cid": v.c.Scope()}, "members": []object{}}, nil
	}
	return v.open(false)
}
