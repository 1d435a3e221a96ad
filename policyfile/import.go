package policyfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/jsonc"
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
	im := &importer{
		scopes: map[scope.Scope]imported{}, roles: map[role.Name]*importedRole{}, custom: map[permission.ID]jsonc.Value{},
		off: featuresOff{}, verdicts: map[verdictKey][]chatperm.Problem{},
	}
	var exports []*export
	for _, a := range answers {
		f, err := open(a.Name, a.JSON, jsonc.ParseSeveral)
		if err != nil {
			return nil, nil, err
		}
		e := &export{file: f, importer: im}
		for answer := range f.Roots {
			if e.read(answer); e.stopped() {
				break
			}
		}
		exports = append(exports, e)
	}
	// Only now are all the custom permissions known.
	for _, e := range exports {
		e.addScopes()
	}
	p = im.build()
	im.off.warn()

	var problems []Problem
	for _, e := range exports {
		problems, warnings = append(problems, e.locate(e.problems)...), append(warnings, e.locate(e.warnings)...)
	}
	if len(problems) > 0 {
		return nil, nil, newError(problems)
	}
	if im.dropped > maxDropWarnings {
		warnings = append(warnings, Problem{Code: chatperm.CodeLimit, Message: fmt.Sprintf(
			"dropped %d more IDs besides those above; if any is a custom permission, its holders lose access", im.dropped-maxDropWarnings)})
	}
	return p.WithRevision(0), append(warnings, im.unlisted()...), nil
}

// maxDropWarnings is how many dropped IDs get a warning each. The rest are counted.
const maxDropWarnings = 1000

type importer struct {
	scopes   map[scope.Scope]imported
	roles    map[role.Name]*importedRole   // all but the built-in ones
	custom   map[permission.ID]jsonc.Value // Stream's custom permissions, with their conditions
	off      featuresOff
	verdicts map[verdictKey][]chatperm.Problem

	channels, modified, dropped int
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
	if r := im.roles[name]; r != nil {
		return r
	}
	r := &importedRole{origin: o}
	switch {
	case name.Builtin():
	case len(im.roles) == maxItems:
		o.from.overLimit(o.at, "the export", maxItems, "roles")
	default:
		im.roles[name] = r
	}
	return r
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
