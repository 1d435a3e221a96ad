package admin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func (h *handler) listPermissions(*http.Request) (object, error) {
	return object{"permissions": h.az.Policy().Catalog().Permissions()}, nil
}

func (h *handler) getPermission(r *http.Request) (object, error) {
	catalog, id := h.az.Policy().Catalog(), permission.ID(r.PathValue("id"))
	p, ok := catalog.Permission(id)
	if !ok {
		near, _ := suggest.Permission(catalog, id)
		return nil, &failure{StatusCode: http.StatusNotFound, Message: fmt.Sprintf("unknown permission %.80q%s", id, suggest.Clause(near))}
	}
	return object{"permission": p}, nil
}

func (h *handler) listRoles(*http.Request) (object, error) {
	return object{"roles": h.az.Policy().Roles()}, nil
}

func (h *handler) createRole(r *http.Request) (object, error) {
	var body struct{ Name role.Name }
	if err := readBody(r, &body); err != nil {
		return nil, err
	}
	return object{"role": chatperm.RoleInfo{Name: body.Name, Custom: true, Scopes: []scope.Scope{}}}, h.az.Apply(r.Context(), chatperm.CreateRole(body.Name))
}

func (h *handler) deleteRole(r *http.Request) (object, error) {
	return object{}, missing(h.az.Apply(r.Context(), chatperm.DeleteRole(role.Name(r.PathValue("name")))), chatperm.CodeUnknownRole)
}

// decodeLists reads the value of a "grants" key. It is empty for null and {}.
func decodeLists[T ~string](raw json.RawMessage) (lists map[role.Name][]T, err error) {
	if err := decode(`"grants"`, raw, &lists); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		if lists[name] == nil {
			return nil, badRequest("the grants of %.80q are null: send [] to clear the role, or leave it out", name)
		}
	}
	return lists, nil
}

// grantChanges returns what a "grants" key asks of the app or a type.
func grantChanges(s scope.Scope, raw json.RawMessage) ([]chatperm.Change, error) {
	if raw == nil {
		return nil, nil
	}
	grants, err := decodeLists[permission.ID](raw)
	if len(grants) == 0 {
		return []chatperm.Change{chatperm.ResetGrants(s)}, err
	}
	return []chatperm.Change{chatperm.SetGrants(s, grants)}, nil
}

func describeType(p *chatperm.Policy, name string) (object, error) {
	grants, err := p.Grants(scope.ChannelType(name))
	return object{"name": name, "grants": grants}, missing(err, chatperm.CodeUnknownChannelType)
}

func (h *handler) listTypes(*http.Request) (object, error) {
	p, types := h.az.Policy(), object{}
	for _, name := range p.ChannelTypes() {
		types[name], _ = describeType(p, name)
	}
	return object{"channel_types": types}, nil
}

func (h *handler) getType(r *http.Request) (object, error) {
	return describeType(h.az.Policy(), r.PathValue("name"))
}

type typeBody struct {
	Name        string
	Grants      json.RawMessage
	Permissions []json.RawMessage
}

func (b *typeBody) changes(name string) ([]chatperm.Change, error) {
	if len(b.Permissions) > 0 && b.Grants == nil {
		return nil, badRequest(`"permissions" holds version 1 rules, which cannot be enforced here: send "grants"`)
	}
	return grantChanges(scope.ChannelType(name), b.Grants)
}

func (h *handler) createType(r *http.Request) (object, error) {
	var body typeBody
	if err := readBody(r, &body); err != nil {
		return nil, err
	}
	changes, err := body.changes(body.Name)
	if err == nil {
		err = h.az.Apply(r.Context(), slices.Insert(changes, 0, chatperm.CreateChannelType(body.Name))...)
	}
	if err != nil {
		return nil, err
	}
	return describeType(h.az.Policy(), body.Name)
}

func (h *handler) updateType(r *http.Request) (object, error) {
	var body typeBody
	if err := readBody(r, &body); err != nil {
		return nil, err
	}
	changes, err := body.changes(r.PathValue("name"))
	if err == nil {
		err = h.az.Apply(r.Context(), changes...)
	}
	if err != nil {
		return nil, missing(err, chatperm.CodeUnknownChannelType)
	}
	return h.getType(r)
}

func (h *handler) deleteType(r *http.Request) (object, error) {
	return object{}, missing(h.az.Apply(r.Context(), chatperm.DeleteChannelType(r.PathValue("name"))), chatperm.CodeUnknownChannelType)
}

// appSettings are the settings that bear on permissions. Only one value of each can be honoured.
type appSettings struct {
	Version          string   `json:"permission_version"`
	MultiTenant      bool     `json:"multi_tenant_enabled"`
	NoPermissions    bool     `json:"disable_permissions_checks"`
	NoAuthentication bool     `json:"disable_auth_checks"`
	NoSearchFor      []string `json:"user_search_disallowed_roles"`
	Grants           any      `json:"grants"`
}

func settingsWith(grants any) appSettings {
	return appSettings{Version: "v2", MultiTenant: true, NoSearchFor: []string{}, Grants: grants}
}

func (h *handler) getApp(*http.Request) (object, error) {
	grants, err := h.az.Policy().Grants(scope.App())
	return object{"app": settingsWith(grants)}, err
}

func (h *handler) updateApp(r *http.Request) (object, error) {
	body := struct {
		appSettings
		Grants json.RawMessage `json:"grants"`
	}{appSettings: settingsWith(nil)}
	switch err := readBody(r, &body); {
	case err != nil:
		return nil, err
	case body.NoPermissions || body.NoAuthentication:
		return nil, badRequest(`checks cannot be switched off: remove "disable_permissions_checks" and "disable_auth_checks"`)
	case !body.MultiTenant:
		return nil, badRequest(`teams cannot be switched off, and have no effect on users without one: remove "multi_tenant_enabled"`)
	case cmp.Or(body.Version, "v2") != "v2":
		return nil, badRequest(`"permission_version" can only be "v2"`)
	case len(body.NoSearchFor) > 0:
		return nil, badRequest(`"user_search_disallowed_roles" cannot be enforced here: take search-user from those roles in "grants"`)
	}
	changes, err := grantChanges(scope.App(), body.Grants)
	if err != nil {
		return nil, err
	}
	return object{}, h.az.Apply(r.Context(), changes...)
}
