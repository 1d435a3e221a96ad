package policyfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// A reader turns a document into changes, and leaves it to Policy.With to judge
// them. It goes on after a problem, to find the rest.
type reader struct {
	*file
	policy   *chatperm.Policy
	isStored bool            // so an earlier release may have written it
	literal  map[string]bool // for each request with a name in the wrong case, whether its test means that
	version  int
	draft    Draft
	types    []string // the policy's channel types, sorted
}

func (r *reader) read() *Draft {
	if !r.is(r.Root, jsonc.Object) || !r.checkVersion() {
		return nil
	}
	top := r.fields(r.Root, "$schema", "version", "roles", "channel_types", "actions", "facts", "restrictions", "ranks", "grants", "teams", "tests")
	r.text(top["$schema"]) // which is for editors
	r.needVersion(2, top, "facts", "restrictions", "ranks")
	r.needVersion(3, top, "teams")
	for _, v := range r.texts(top["roles"]) {
		r.apply(v, chatperm.CreateRole(role.Name(v.Text())))
	}
	for _, v := range r.texts(top["channel_types"]) {
		r.apply(v, chatperm.CreateChannelType(strings.TrimSpace(v.Text())))
	}
	for _, v := range r.list(top["actions"]) {
		if r.is(v, jsonc.Object) {
			r.apply(v, chatperm.DefineAction(r.action(v)))
		}
	}
	r.types = r.policy.ChannelTypes()
	r.readRestrictions(top["facts"], top["restrictions"], top["ranks"])
	b := &batch{reader: r, modifiers: map[string]grant.Modifiers{}}
	b.readGrants(top["grants"], "")
	b.readTeams(top["teams"])
	b.flush()

	d := r.draft // a copy, so as not to pin the text
	r.readTests(top["tests"], &d)
	d.Policy, d.HasComments = r.policy.WithRevision(0), r.HasComments
	return &d
}

// checkVersion reports whether the rest is worth reading. Whatever else a newer
// document has may be sound in its own version.
func (r *reader) checkVersion() bool {
	isExport := false
	for key, v := range r.Root.Members {
		name := foldKey(key.Text())
		isExport = isExport || name == "duration" || name == "app" || name == "channels"
		if name != "version" {
			continue
		}
		n, err := strconv.ParseFloat(v.Raw(), 64)
		if err == nil && n > version {
			r.failf(v, "the document has version %.20s, and this release of chatperm reads up to %d: upgrade it", v.Raw(), version)
			return false
		}
		if r.version = int(n); n != 1 && n != 2 && n != 3 {
			r.failf(v, `"version" must be the number 1, 2 or 3`)
		}
		return true
	}
	if isExport {
		r.failf(r.Root, `this looks like an answer of Stream's API, and not a policy document: convert it with "chatperm import"`)
		return false
	}
	r.failf(r.Root, `"version" is missing: add "version": %d`, version)
	return true
}

// needVersion refuses keys in a document that says that it can do without them.
func (r *reader) needVersion(needed int, fields map[string]jsonc.Value, keys ...string) {
	for _, key := range keys {
		if v, ok := fields[key]; ok && r.version > 0 && r.version < needed {
			r.failf(v, `%q needs "version": %d`, key, needed)
		}
	}
}

func (r *reader) apply(at jsonc.Value, c chatperm.Change) {
	if r.stopped() {
		return
	}
	next, err := r.policy.With(c)
	for _, p := range refusals(err) {
		r.report(at, fromPolicy(p))
	}
	r.policy = cmp.Or(next, r.policy)
}

// action fills in what is absent with what allows the least.
func (r *reader) action(v jsonc.Value) permission.Definition {
	f := r.fields(v, "name", "level", "owner_of", "writes", "description")
	d := permission.Definition{
		Name:        permission.Action(strings.Clone(strings.TrimSpace(r.text(f["name"])))), // so as not to pin the text
		Level:       cmp.Or(permission.Level(r.word(f["level"])), permission.ChannelLevel),
		OwnerOf:     r.kind(f["owner_of"]),
		Writes:      f["writes"].Kind() != jsonc.Bool || f["writes"].Raw() == "true",
		Description: strings.Clone(r.text(f["description"])),
	}
	r.is(f["writes"], jsonc.Bool)
	if d.OwnerOf == 0 {
		d.OwnerOf = ownership.Channel
		if d.Level == permission.AppLevel {
			d.OwnerOf = ownership.AppResource
		}
	}
	return d
}

func (r *reader) kind(v jsonc.Value) ownership.Kind {
	if !r.is(v, jsonc.String) {
		return 0
	}
	kind, err := ownership.ParseKind(r.word(v))
	if err != nil {
		r.failf(v, "%v", err)
	}
	return kind
}

// foldType gives the type in "type" or "type:id" the policy's spelling. It folds
// as the policy does when it keeps names apart, so that only one can match.
func (r *reader) foldType(text string) string {
	typ, _, _ := strings.Cut(text, ":")
	if _, exact := slices.BinarySearch(r.types, typ); exact {
		return text
	}
	if foldKey(text) == ".app" {
		return ".app"
	}
	return suggest.Fold(typ, r.types) + text[len(typ):]
}

func (r *reader) foldAction(text string) permission.Action {
	return suggest.FoldAction(r.policy.Catalog(), permission.Action(strings.TrimSpace(text)))
}
