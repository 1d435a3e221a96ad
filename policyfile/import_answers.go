package policyfile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// An export is what a file of Stream's says about permissions.
type export struct {
	*file
	*importer // which has what all the files say together
	found     []exportedScope
	warnings  []remark
}

type exportedScope struct {
	scope      scope.Scope
	at, grants jsonc.Value
}

// warn says each thing about a setting once, however many answers repeat it.
func (e *export) warn(at jsonc.Value, message string) {
	if !slices.ContainsFunc(e.warnings, func(w remark) bool { return w.Message == message }) {
		e.warnings = append(e.warnings, remark{Problem{Code: CodeSetting, Message: message}, at.Offset})
	}
}

// read tells the answers apart by what they hold.
func (e *export) read(v jsonc.Value) {
	if v.Kind() == jsonc.List {
		for item := range v.Elements {
			if e.read(item); e.stopped() {
				break
			}
		}
		return
	}
	if e.stopped() || !e.is(v, jsonc.Object) {
		return
	}
	switch o := e.peek(v); {
	case o.isChannel():
		e.readChannel(v)
	case e.isMapOfTypes(v, true):
		e.readTypes(v)
	case o.has("channel"):
		e.readChannel(v)
	case o.get("version").Kind() == jsonc.Number:
		e.failf(v, "this is a policy document already, and needs no import")
	case o.isApp():
		e.readApp(v)
	case o.get("name").Kind() == jsonc.String && o.isType():
		e.readType(o.get("name"), v)
	case o.has("app", "channel_types", "channels", "roles", "permissions", "permission"):
		e.readLists(v)
	case o.has("data"):
		e.read(o.get("data"))
	case e.isMapOfTypes(v, false):
		e.readTypes(v)
	default:
		e.failf(v, "this is not an answer of getAppSettings, listChannelTypes, getChannelType, listRoles, listPermissions or queryChannels")
	}
}

func (e *export) readLists(v jsonc.Value) {
	o := e.object(v)
	if e.is(o.get("app"), jsonc.Object) {
		e.readApp(o.get("app"))
	}
	e.readTypes(o.get("channel_types"))
	e.is(o.get("channels"), jsonc.List)
	for item := range o.get("channels").Elements {
		// On the wire each channel is inside its state.
		if o.has("ratelimit", "predefined_filter") && e.peek(item).isChannel() && e.modifiersOf(item).IsEmpty() {
			e.failf(v, whyNotCLI)
			break
		}
		if e.readChannel(item); e.stopped() {
			break
		}
	}
	for _, item := range e.list(o.get("roles")) {
		r := e.object(item)
		e.role(role.Name(e.text(r.get("name"))), origin{e, item}).foreign = r.get("custom").Raw() == "false"
	}
	for _, item := range append(e.list(o.get("permissions")), o.get("permission")) {
		switch p := e.object(item); {
		case item.Kind() == jsonc.Absent:
		case !p.has("id"):
			e.failf(item, `this is not a permission: it has no "id"`)
		case p.get("custom").Raw() == "true":
			e.custom[permission.ID(e.text(p.get("id")))] = p.get("condition")
		}
	}
}

func (e *export) readTypes(v jsonc.Value) {
	for name, value := range e.members(asMap(v), exact) {
		e.readType(name, value)
	}
}

const whyNotCLI = "this is the output of stream-cli or the older Go SDK, which drop a channel's modifiers before printing it: " +
	"save the channels with the export script instead"

const whyNotV1 = "whose ordered allow and deny rules have no equivalent in grants: switch the app to version 2 at Stream, and export it again"

func (e *export) readApp(v jsonc.Value) {
	for key, value := range v.Members {
		if letters(key.Text()) != "permissionversion" || value.Kind() == jsonc.Null {
			continue
		}
		switch version := e.word(value); version {
		case "v2", "":
			continue
		case "v1":
			e.failf(value, "the app uses version 1 permissions, %s", whyNotV1)
		default:
			e.failf(value, "the app uses permissions of version %.20q, and only v2 can be imported", version)
		}
		return
	}
	f := e.object(v)
	if f.has("grants") {
		e.found = append(e.found, exportedScope{scope.App(), v, asMap(f.get("grants"))})
	} else {
		e.failf(v, `the app has no "grants": export it with a server token`)
	}
	for name, settings := range e.members(asMap(f.get("channel_configs")), exact) {
		e.readFeatures(scope.ChannelType(name.Text()), e.peek(settings))
	}
	if at := f.get("multi_tenant_enabled"); at.Kind() != jsonc.Absent && !e.flag(at) {
		e.warn(at, "the app had multi-tenancy off. Teams are always enforced here: to keep its decisions, pass no teams")
	}
	if at := f.get("disable_permissions_checks"); e.flag(at) {
		e.warn(at, "the app had permission checks off, so clients could do everything. Here its grants are enforced")
	}
	if at := f.get("disable_auth_checks"); e.flag(at) {
		e.warn(at, "the app had authentication checks off. Here the host must say who each user is")
	}
	if at := f.get("user_search_disallowed_roles"); len(e.list(at)) > 0 {
		e.warn(at, `"user_search_disallowed_roles" is not imported: see that those roles lack search-user in ".app"`)
	}
}

func (e *export) readType(name, v jsonc.Value) {
	switch f := e.object(v); {
	case f.get("grants").IsEmpty() && len(e.list(f.get("permissions"))) > 0:
		e.failf(name, "channel type %.80q has only version 1 permissions, %s", name.Text(), whyNotV1)
	case f.has("grants"):
		e.found = append(e.found, exportedScope{scope.ChannelType(e.text(name)), name, asMap(f.get("grants"))})
		e.readFeatures(scope.ChannelType(name.Text()), f)
	default:
		e.failf(name, `channel type %.80q has no "grants": export it with a server token`, name.Text())
	}
}

// readChannel takes a channel, or the state that holds one.
func (e *export) readChannel(at jsonc.Value) {
	v, f := at, e.object(at)
	// Only the older Go SDK puts a channel's messages inside the channel.
	flattened := f.isChannel() && f.has("config") && f.has("read") && f.has("messages", "pinned_messages")
	if !f.isChannel() {
		flattened = f.has("ratelimit")
		v = f.get("channel")
		f = e.object(v)
	}
	s := scope.Channel(f.get("type").Text(), f.get("id").Text())
	if typ, id, ok := strings.Cut(f.get("cid").Text(), ":"); ok {
		s = scope.Channel(typ, id)
	}
	e.channels++
	e.readFeatures(s, e.peek(f.get("config_overrides")))
	e.readFeatures(s, e.peek(f.get("config")))
	switch grants := e.modifiersOf(v); {
	case !f.isChannel():
		e.failf(at, `this is not a channel: it has no "cid"`)
	case flattened && grants.IsEmpty():
		e.failf(at, whyNotCLI)
	case grants.Kind() != jsonc.Absent:
		e.found = append(e.found, exportedScope{s, at, asMap(grants)})
		if !grants.IsEmpty() {
			e.modified++
		}
	}
}

func (e *export) modifiersOf(channel jsonc.Value) jsonc.Value {
	f := e.peek(channel)
	if grants := e.peek(f.get("config_overrides")).get("grants"); !grants.IsEmpty() {
		return grants
	}
	return cmp.Or(e.peek(f.get("config")).get("grants"), e.peek(f.get("config_overrides")).get("grants"))
}
