package policyfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// The codes of warnings of [Import], besides those for which an ID is dropped.
const (
	CodeSetting  chatperm.Code = "setting"  // a setting of the app, or a feature that is off, does not carry over
	CodeUnlisted chatperm.Code = "unlisted" // the export lacks something, which keeps its defaults
)

// An Answer is the JSON that Stream's API returned from getAppSettings,
// listChannelTypes, getChannelType, listRoles, listPermissions or queryChannels,
// as an SDK or stream-cli saves it. It may hold several answers.
type Answer struct {
	Name string // for messages
	JSON io.Reader
}

// Import returns the policy that decides as the exported app did. The order of
// the answers does not matter.
//
// IDs that have no effect in chat are dropped, each with a warning. So are custom
// permissions, whose holders then lose access. A feature that is off, such as a
// type's replies, gets a warning with the restriction to write. Within a
// channel type, a role that the export does not list has nothing. Whatever else
// the export lacks keeps its defaults, with a warning. Answers that contradict
// each other, and an app with version 1 permissions, are refused with an [*Error].
func Import(answers ...Answer) (p *chatperm.Policy, warnings []Problem, err error) {
	if len(answers) == 0 {
		return nil, nil, errors.New("there is nothing to import")
	}
	im := importer{scopes: map[scope.Scope]imported{}, roles: map[role.Name]*importedRole{}, verdicts: map[verdictKey][]chatperm.Problem{}, custom: map[permission.ID]string{}}
	var exports []*export
	off := featuresOff{}
	for _, a := range answers {
		f, err := open(a.Name, a.JSON, jsonc.ParseSeveral)
		if err != nil {
			return nil, nil, err
		}
		e := &export{file: f, custom: im.custom, off: off}
		for _, answer := range f.Roots {
			e.read(answer)
		}
		exports = append(exports, e)
	}
	for _, e := range exports {
		im.add(e)
	}
	p = im.build()
	off.warn()

	var problems []Problem
	for _, e := range exports {
		problems, warnings = append(problems, e.locate(e.problems)...), append(warnings, e.locate(e.warnings)...)
	}
	if len(problems) > 0 {
		return nil, nil, &Error{problems}
	}
	return p.WithRevision(0), append(warnings, im.unlisted()...), nil
}

type importer struct {
	scopes             map[scope.Scope]imported
	roles              map[role.Name]*importedRole // all but the built-in ones
	verdicts           map[verdictKey][]chatperm.Problem
	custom             map[permission.ID]string
	channels, modified int
}

// An origin is where something was said.
type origin struct {
	from *export
	at   jsonc.Value
}

type imported struct {
	origin
	lists grant.Modifiers // or grants
}

type importedRole struct {
	origin
	granted bool // it has an ID that was kept
	foreign bool // listRoles says that it is Stream's own, so of another product
}

type verdictKey struct {
	text           string
	inApp, channel bool
}

func (im *importer) role(name role.Name, o origin) *importedRole {
	if name.Builtin() {
		return new(importedRole)
	}
	if im.roles[name] == nil {
		im.roles[name] = &importedRole{origin: o}
	}
	return im.roles[name]
}

func (im *importer) add(e *export) {
	im.channels, im.modified = im.channels+e.channels, im.modified+e.modified
	for _, r := range e.roles {
		im.role(r.name, origin{e, r.at}).foreign = !r.custom
	}
	for _, s := range e.scopes {
		lists := grant.Modifiers{}
		for _, l := range e.roleLists(s.grants) {
			name := role.Name(l.key.Text())
			lists[name] = im.keep(e, s.scope, name, l.items)
			if r := im.role(name, origin{e, l.key}); len(lists[name]) > 0 {
				r.granted = true
			}
		}
		if earlier, ok := im.scopes[s.scope]; !ok {
			im.scopes[s.scope] = imported{origin{e, s.at}, lists}
		} else if !maps.EqualFunc(earlier.lists, lists, sameItems) {
			e.failf(s.at, "%.330q has other grants in %q: keep only the newer answer", s.scope, earlier.from.name)
		}
	}
}

func sameItems(a, b []grant.Modifier) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// keep returns the items that a policy accepts in s, and warns of the others.
// It forgives no spelling, since Stream did not.
func (im *importer) keep(e *export, s scope.Scope, name role.Name, items []jsonc.Value) (kept []grant.Modifier) {
	for _, item := range items {
		if condition, isCustom := im.custom[permission.ID(item.Text())]; isCustom {
			e.warnings = append(e.warnings, remark{Problem{Code: chatperm.CodeUnknownPermission, Value: item.Text(), Message: fmt.Sprintf(
				"dropped the custom permission %.80q from %.80q in %.330q, whose holders lose that access: grant its action, and write its condition %s as a fact and a restriction",
				item.Text(), name, s, text.Printable(cmp.Or(condition, "(none)"), 500))}, item.Offset})
			continue
		}
		key := verdictKey{item.Text(), s.IsApp(), s.IsChannel()}
		problems, known := im.verdicts[key]
		if !known {
			problems = key.judge()
			im.verdicts[key] = problems
		}
		if len(problems) == 0 {
			kept = append(kept, grant.Modifier(key.text))
			continue
		}
		p := fromPolicy(problems[0])
		why, _, _ := strings.Cut(problems[0].Message, ": use an ID")
		p.Message = fmt.Sprintf("dropped %.80q from %.80q in %.330q: %s", key.text, name, s, why)
		if p.Code == chatperm.CodeUnknownPermission && len(im.custom) == 0 && !grant.Modifier(key.text).Revokes() {
			p.Message += " (if it is a custom permission, its holders lose access: add the answer of listPermissions to tell)"
		}
		e.warnings = append(e.warnings, remark{p, item.Offset})
	}
	return kept
}

func (k verdictKey) judge() []chatperm.Problem {
	c := chatperm.Grant(scope.ChannelType(builtin.Messaging), role.User, permission.ID(k.text))
	if k.inApp {
		c.Scope = scope.App()
	} else if k.channel {
		c = chatperm.SetModifiers(scope.Channel(builtin.Messaging, "any"), grant.Modifiers{role.User: {grant.Modifier(k.text)}})
	}
	_, err := chatperm.DefaultPolicy().With(c)
	return refusals(err)
}

// build returns nil if it reports a problem.
func (im *importer) build() *chatperm.Policy {
	var (
		changes []chatperm.Change
		origins []origin
	)
	add := func(o origin, c chatperm.Change) { changes, origins = append(changes, c), append(origins, o) }
	dropped := func(name role.Name) bool { r := im.roles[name]; return r != nil && r.foreign && !r.granted }

	for _, name := range slices.Sorted(maps.Keys(im.roles)) {
		if r := im.roles[name]; dropped(name) {
			r.from.warnings = append(r.from.warnings, remark{Problem{Code: chatperm.CodeUnknownRole, Value: string(name),
				Message: fmt.Sprintf("dropped the role %.80q, which is Stream's own and has no grant in chat", name)}, r.at.Offset})
		} else {
			add(r.origin, chatperm.CreateRole(name))
		}
	}
	for _, s := range slices.SortedFunc(maps.Keys(im.scopes), scope.Scope.Compare) {
		in := im.scopes[s]
		maps.DeleteFunc(in.lists, func(name role.Name, _ []grant.Modifier) bool { return dropped(name) })
		if s.IsChannel() {
			add(in.origin, chatperm.Change{Op: chatperm.OpSetModifiers, Scope: s, Modifiers: in.lists})
			continue
		}
		grants := grant.Grants{}
		if s.IsChannelType() {
			for _, name := range builtin.Roles() {
				grants[name] = nil
			}
			if !slices.Contains(builtin.ChannelTypes(), s.Type()) {
				add(in.origin, chatperm.CreateChannelType(s.Type()))
			}
		}
		for name, list := range in.lists {
			grants[name] = nil
			for _, m := range list {
				grants[name] = append(grants[name], m.ID())
			}
		}
		add(in.origin, chatperm.SetGrants(s, grants))
	}

	p, err := chatperm.DefaultPolicy().With(changes...)
	for _, refused := range refusals(err) {
		problem, o := fromPolicy(refused), origins[refused.Change]
		if refused.Code == chatperm.CodeUnknownChannelType {
			problem.Message = fmt.Sprintf("the grants of channel type %.80q are in none of the files: add the answer of listChannelTypes", refused.Value)
		}
		o.from.report(o.at, problem)
	}
	return p
}

// unlisted warns of all that keeps its defaults.
func (im *importer) unlisted() (warnings []Problem) {
	if im.channels > 0 && im.modified == 0 {
		warnings = append(warnings, Problem{Code: CodeUnlisted, Message: fmt.Sprintf(
			"none of the %d channels has modifiers: if some should, the tool that saved them has dropped those, so use the export script", im.channels)})
	}
	app, hasApp := im.scopes[scope.App()]
	for _, name := range builtin.Roles() {
		if _, listed := app.lists[name]; hasApp && !listed && name.Fits(role.UserLevel) {
			warnings = append(warnings, Problem{File: app.from.name, Code: CodeUnlisted, Value: string(name),
				Message: fmt.Sprintf(`the export does not list %q in ".app", so it keeps chatperm's default grants there: check them`, name)})
		}
	}
	for _, s := range chatperm.DefaultPolicy().Scopes() {
		if _, listed := im.scopes[s]; !listed {
			warnings = append(warnings, Problem{Code: CodeUnlisted, Value: s.String(), Message: fmt.Sprintf("the export does not have %q, which keeps its default grants", s)})
		}
	}
	return warnings
}
