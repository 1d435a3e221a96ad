package policyfile

import (
	"cmp"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An export is what a file of Stream's says about permissions.
type export struct {
	*file
	scopes   []exportedScope
	roles    []exportedRole
	warnings []remark
}

type exportedScope struct {
	scope      scope.Scope
	at, grants jsonc.Value
}

type exportedRole struct {
	name   role.Name
	custom bool
	at     jsonc.Value
}

func (e *export) warn(at jsonc.Value, message string) {
	e.warnings = append(e.warnings, remark{Problem{Code: CodeSetting, Message: message}, at.Offset})
}

// read tells the answers apart by their keys.
func (e *export) read() {
	if !e.is(e.Root, jsonc.Object) {
		return
	}
	top := e.fields(e.Root)
	has := func(key string) bool { return top[key].Kind() != jsonc.Absent }
	switch {
	case has("version"):
		e.failf(e.Root, "this is a policy document already, and needs no import")
	case has("name") && (has("grants") || has("permissions")):
		e.readType(top["name"], e.Root)
	case has("channel"):
		e.readChannel(e.Root)
	case !has("app") && !has("channel_types") && !has("channels") && !has("roles"):
		e.failf(e.Root, "this is not an answer of getAppSettings, listChannelTypes, getChannelType, listRoles or queryChannels")
	default:
		if e.is(top["app"], jsonc.Object) {
			e.readApp(top["app"])
		}
		for name, v := range e.members(top["channel_types"], exact) {
			e.readType(name, v)
		}
		e.is(top["channels"], jsonc.List)
		for v := range top["channels"].Elements {
			e.readChannel(v)
		}
		for _, v := range e.list(top["roles"]) {
			f := e.fields(v)
			e.roles = append(e.roles, exportedRole{role.Name(e.text(f["name"])), f["custom"].Raw() != "false", v})
		}
	}
}

const whyNotV1 = "whose ordered allow and deny rules have no equivalent in grants: switch the app to version 2 at Stream, and export it again"

func (e *export) readApp(v jsonc.Value) {
	f := e.fields(v)
	switch version := e.word(f["permission_version"]); {
	case version == "v1":
		e.failf(f["permission_version"], "the app uses version 1 permissions, %s", whyNotV1)
	case version != "v2" && version != "":
		e.failf(f["permission_version"], "the app uses permissions of version %.20q, and only v2 can be imported", version)
	case f["grants"].Kind() == jsonc.Absent:
		e.failf(v, `the app has no "grants": export it with a server token`)
	default:
		e.scopes = append(e.scopes, exportedScope{scope.App(), v, f["grants"]})
	}
	if at, ok := f["multi_tenant_enabled"]; ok && !e.flag(at) {
		e.warn(at, "the app had multi-tenancy off. Teams are always enforced here: to keep its decisions, pass no teams")
	}
	if at := f["disable_permissions_checks"]; e.flag(at) {
		e.warn(at, "the app had permission checks off, so clients could do everything. Here its grants are enforced")
	}
	if at := f["disable_auth_checks"]; e.flag(at) {
		e.warn(at, "the app had authentication checks off. Here the host must say who each user is")
	}
	if at := f["user_search_disallowed_roles"]; len(e.list(at)) > 0 {
		e.warn(at, `"user_search_disallowed_roles" is not imported: see that those roles lack search-user in ".app"`)
	}
}

func (e *export) readType(name, v jsonc.Value) {
	switch f := e.fields(v); {
	case f["grants"].Kind() != jsonc.Absent:
		e.scopes = append(e.scopes, exportedScope{scope.ChannelType(e.text(name)), name, f["grants"]})
	case len(e.list(f["permissions"])) > 0:
		e.failf(name, "channel type %.80q has only version 1 permissions, %s", name.Text(), whyNotV1)
	default:
		e.failf(name, `channel type %.80q has no "grants": export it with a server token`, name.Text())
	}
}

func (e *export) readChannel(v jsonc.Value) {
	if e.stopped() {
		return
	}
	f := e.fields(v)
	if inner, ok := f["channel"]; ok {
		f = e.fields(inner)
	}
	typ, id, _ := strings.Cut(e.text(f["cid"]), ":")
	s := scope.Channel(cmp.Or(e.text(f["type"]), typ), cmp.Or(e.text(f["id"]), id))
	if grants := cmp.Or(e.fields(f["config_overrides"])["grants"], e.fields(f["config"])["grants"]); grants.Kind() != jsonc.Absent {
		e.scopes = append(e.scopes, exportedScope{s, v, grants})
	} else if s.Validate() != nil {
		e.report(v, Problem{Code: chatperm.CodeInvalid, Message: `this is not a channel: it has no "cid"`})
	}
}
