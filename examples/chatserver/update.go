package main

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
)

func isOverride(path string) bool { return strings.HasPrefix(strings.ToLower(path), "config") }

// patchChannelOrOverrides leaves a channel's overrides to the admin API, once it
// has seen that the channel exists. That runs outside the lock, since a change to
// the policy may have to ask the database about a role.
func (s *server) patchChannelOrOverrides(w http.ResponseWriter, hr *http.Request) {
	forAdmin := false
	who, answer, err := call(s, hr, func(r *request, p patch) (object, error) {
		c, me, err := r.visibleChannel(r.cidInPath())
		if err != nil {
			return nil, err
		}
		paths := slices.AppendSeq(slices.Clone(p.Unset), maps.Keys(p.Set))
		if forAdmin = slices.ContainsFunc(paths, isOverride); forAdmin {
			return nil, cmp.Or(r.require(me, permission.UpdateChannelOverrides, c.Channel), checkOnlyGrants(paths, p.Set))
		}
		if len(paths) == 0 {
			return nil, badRequest(`the body needs "set" or "unset"`)
		}
		return r.patchChannel(me, c, p, paths)
	})
	if forAdmin && err == nil {
		s.admin.ServeHTTP(w, hr)
		return
	}
	reply(w, who, answer, err)
}

// checkOnlyGrants refuses what the admin API would ignore.
func checkOnlyGrants(paths []string, set object) error {
	for _, path := range paths {
		if path != "config_overrides" && !strings.HasPrefix(path, "config_overrides.grants") {
			return badRequest("%.80q cannot be updated here: this server overrides only config_overrides.grants, in a request of its own", path)
		}
	}
	overrides, _ := set["config_overrides"].(map[string]any)
	for key, value := range overrides {
		if key != "grants" && value != nil {
			return badRequest("this server cannot override %.80q, but only the grants", key)
		}
	}
	return nil
}

func (r *request) patchChannel(me chatperm.Subject, old channel, p patch, paths []string) (object, error) {
	action := permission.UpdateChannelFrozen
	if slices.ContainsFunc(paths, allBut("frozen")) {
		action = permission.UpdateChannel
	}
	if err := r.require(me, action, old.Channel); err != nil {
		return nil, err
	}
	fields, err := p.applyTo(old.fields)
	if err != nil {
		return nil, err
	}
	c := old
	if err := c.setFields(fields); err != nil {
		return nil, err
	}
	if err := r.checkFlags(me, old.Channel, c.Channel); err != nil {
		return nil, err
	}
	if err := r.saveChannel(c); err != nil {
		return nil, err
	}
	return r.afterUpdate(c)
}

// afterUpdate tells the watchers, and answers a caller who may have changed a channel that it cannot read.
func (r *request) afterUpdate(c channel) (object, error) {
	if err := r.recheckChannel(c.Scope()); err != nil {
		return nil, err
	}
	answer, err := r.openChannel(c, false)
	if errors.Is(err, chatperm.ErrDenied) {
		return object{"channel": object{"type": c.Type, "id": c.ID, "cid": c.Scope()}, "members": []object{}}, nil
	}
	return answer, err
}
