package policyfile

import (
	"cmp"
	"fmt"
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

func (e *export) addScopes() {
	shared := map[string]grant.Modifiers{} // most channels repeat another's modifiers
	for _, s := range e.found {
		if e.stopped() {
			break
		}
		lists := shared[s.grants.Raw()]
		if lists == nil || !s.scope.IsChannel() {
			before := len(e.problems) + e.dropped
			if lists = e.keptLists(s); s.scope.IsChannel() && len(e.problems)+e.dropped == before {
				shared[s.grants.Raw()] = lists
			}
		}
		if earlier, ok := e.scopes[s.scope]; !ok {
			e.scopes[s.scope] = imported{origin{e, s.at}, lists}
		} else if !maps.EqualFunc(earlier.lists, lists, sameItems) {
			e.failf(s.at, "%.330q has other grants in %q: keep only the newer answer", s.scope, earlier.from.name)
		}
	}
	e.found = nil
}

func (e *export) keptLists(s exportedScope) grant.Modifiers {
	lists := grant.Modifiers{}
	for _, l := range e.roleLists(s.grants) {
		name := role.Name(l.key.Text())
		lists[name] = e.keep(s.scope, name, l.items)
		if r := e.role(name, origin{e, l.key}); len(lists[name]) > 0 {
			r.granted = true
		}
	}
	return lists
}

func sameItems(a, b []grant.Modifier) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// keep returns the items that a policy accepts in s, and warns of the others.
// It forgives no spelling, since Stream did not.
func (e *export) keep(s scope.Scope, name role.Name, items []jsonc.Value) (kept []grant.Modifier) {
	for _, item := range items {
		m := grant.Modifier(item.Text())
		_, isCustom := e.custom[permission.ID(m)]
		if _, known := permission.Builtin().Permission(m.ID()); known && !isCustom && len(e.judge(s, m)) == 0 {
			kept = append(kept, m)
		} else if e.dropped++; e.dropped <= maxDropWarnings {
			e.warnings = append(e.warnings, remark{e.whyDropped(s, name, m), item.Offset})
		}
	}
	return kept
}

func (im *importer) whyDropped(s scope.Scope, name role.Name, m grant.Modifier) Problem {
	if condition, isCustom := im.custom[permission.ID(m)]; isCustom {
		oneLine := strings.Join(strings.Fields(fmt.Sprintf("%.5000s", condition.Raw())), " ")
		return Problem{Code: chatperm.CodeUnknownPermission, Value: string(m), Message: fmt.Sprintf(
			"dropped the custom permission %.80q from %.80q in %.330q, whose holders lose that access: grant its action, and write its condition %s as a fact and a restriction",
			m, name, s, text.Printable(cmp.Or(oneLine, "(none)"), 500))}
	}
	refusal := im.judge(s, m)[0]
	p := fromPolicy(refusal)
	why, _, _ := strings.Cut(refusal.Message, ": use an ID")
	p.Message = fmt.Sprintf("dropped %.80q from %.80q in %.330q: %s", m, name, s, why)
	if p.Code == chatperm.CodeUnknownPermission && len(im.custom) == 0 && !m.Revokes() {
		p.Message += " (if it is a custom permission, its holders lose access: add the answer of listPermissions to tell)"
	}
	return p
}

// judge returns why a policy would refuse m in a scope like s.
func (im *importer) judge(s scope.Scope, m grant.Modifier) []chatperm.Problem {
	key := verdictKey{string(m), s.IsApp(), s.IsChannel()}
	problems, known := im.verdicts[key]
	if !known {
		problems = key.judge()
		im.verdicts[key] = problems
	}
	return problems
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
