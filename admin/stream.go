package admin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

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

func noPermissionWrites(*http.Request) (object, error) {
	return nil, badRequest("custom permissions with conditions do not exist here: for a condition, define a fact and a restriction; " +
		`for a new kind of request, define an action. Both go in the policy document, which "chatperm push" sends`)
}

func noBatches(*http.Request) (object, error) {
	return nil, badRequest("channels cannot be updated by a filter, since the host keeps them: " +
		"send PATCH /channels/{type}/{id} for each, or all their modifiers at once to POST /policy/changes")
}

// searchRoles lists by name the roles whose names hold the query, in any letter case.
func (h *handler) searchRoles(r *http.Request) (object, error) {
	q := r.URL.Query()
	level := role.Level(q.Get("role_type"))
	limit, err := strconv.Atoi(cmp.Or(q.Get("limit"), "100"))
	if err != nil || limit < 0 || level != "" && level != role.UserLevel && level != role.ChannelLevel {
		return nil, badRequest(`"limit" must be a whole number, and "role_type" user or channel`)
	}
	roles := slices.DeleteFunc(h.az.Policy().Roles(), func(info chatperm.RoleInfo) bool {
		name := string(info.Name)
		return !strings.Contains(strings.ToLower(name), strings.ToLower(q.Get("query"))) || name <= q.Get("name_gt") || level != "" && !info.Name.Fits(level) ||
			q.Get("include_global_roles") == "false" && !info.Custom && strings.HasPrefix(name, "global_")
	})
	slices.SortFunc(roles, func(a, b chatperm.RoleInfo) int { return cmp.Compare(a.Name, b.Name) })
	return object{"roles": roles[:min(cmp.Or(limit, len(roles)), len(roles))]}, nil
}

func (h *handler) listRoles(*http.Request) (object, error) {
	return object{"roles": h.az.Policy().Roles()}, nil
}

func (h *handler) createRole(r *http.Request) (object, error) {
	var body struct{ Name role.Name }
	if err := readBody(r, &body); err != nil {
		return nil, err
	}
	return object{"role": chatperm.RoleInfo{Name: body.Name, Custom: true, Scopes: []scope.Scope{}}}, h.write(r, chatperm.CreateRole(body.Name))
}

// deleteRole also serves the path of the search, which a role may be named after.
func (h *handler) deleteRole(r *http.Request) (object, error) {
	return object{}, missing(h.write(r, chatperm.DeleteRole(role.Name(cmp.Or(r.PathValue("name"), "search")))), chatperm.CodeUnknownRole)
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

// readType returns a type's name, which is in the path or else in the body, and
// the changes to its grants.
func (h *handler) readType(r *http.Request) (name string, changes []chatperm.Change, err error) {
	var body struct {
		Name        string
		Permissions []json.RawMessage
	}
	s, err := readSettings(r, &body)
	if err != nil {
		return "", nil, err
	}
	if grants := compact(s.grants()); len(body.Permissions) > 0 && (grants == "" || grants == "null" || grants == "{}") {
		return "", nil, badRequest(`"permissions" holds version 1 rules, which cannot be enforced here: send "grants"`)
	}
	name = cmp.Or(r.PathValue("name"), body.Name)
	changes, err = h.grantChanges(s, scope.ChannelType(name))
	return name, changes, err
}

func (h *handler) createType(r *http.Request) (object, error) {
	name, changes, err := h.readType(r)
	if err == nil {
		err = h.write(r, slices.Insert(changes, 0, chatperm.CreateChannelType(name))...)
	}
	if err != nil {
		return nil, err
	}
	return describeType(h.az.Policy(), name)
}

func (h *handler) updateType(r *http.Request) (object, error) {
	_, changes, err := h.readType(r)
	if err == nil {
		err = h.write(r, changes...)
	}
	if err != nil {
		return nil, missing(err, chatperm.CodeUnknownChannelType)
	}
	return h.getType(r)
}

func (h *handler) deleteType(r *http.Request) (object, error) {
	return object{}, missing(h.write(r, chatperm.DeleteChannelType(r.PathValue("name"))), chatperm.CodeUnknownChannelType)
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
	body := settingsWith(nil)
	s, err := readSettings(r, &body)
	switch {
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
	changes, err := h.grantChanges(s, scope.App())
	if err != nil {
		return nil, err
	}
	return object{}, h.write(r, changes...)
}
