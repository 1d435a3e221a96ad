package policyfile

import (
	"strconv"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
)

func (r *reader) readRestrictions(facts, rules, ranks jsonc.Value) {
	for name, description := range present(r.members(facts, exact)) {
		r.apply(name, chatperm.DefineFact(restriction.Fact(strings.Clone(name.Text())), strings.Clone(r.text(description))))
	}
	seen := map[string]bool{}
	for _, v := range r.list(rules) {
		before := len(r.problems)
		if r.stopped() || !r.is(v, jsonc.Object) {
			continue
		}
		rule := r.rule(v)
		if seen[rule.Name] {
			r.failf(v, "the restriction %.80q is here twice: rename one, or it would replace the other", rule.Name)
		}
		seen[rule.Name] = true
		if len(r.problems) == before {
			r.apply(v, chatperm.SetRestriction(rule))
		}
	}
	for name, v := range present(r.members(ranks, exact)) {
		r.apply(name, chatperm.SetRank(role.Name(name.Text()), r.rank(v)))
	}
}

func (r *reader) rank(v jsonc.Value) int {
	rank, err := strconv.Atoi(v.Raw())
	if err != nil || rank < 0 || rank > table.MaxRank {
		r.failf(v, "a rank is a whole number from 0 to %d, without quotes", table.MaxRank)
		return 0
	}
	return rank
}

func (r *reader) rule(v jsonc.Value) restriction.Rule {
	f := r.fields(v, "name", "actions", "writes", "all", "spare", "when", "unless", "only", "except", "scopes", "message")
	r.needVersion(3, f, "all", "spare", "only")
	rule := restriction.Rule{
		Name: strings.Clone(r.text(f["name"])), Message: strings.Clone(r.text(f["message"])),
		Actions: r.actions(f["actions"]), Writes: r.flag(f["writes"]), All: r.flag(f["all"]), Spare: r.actions(f["spare"]),
		When: namesIn[restriction.Fact](r, f["when"]), Unless: namesIn[restriction.Fact](r, f["unless"]),
		Only: namesIn[role.Name](r, f["only"]), Except: namesIn[role.Name](r, f["except"]),
	}
	for _, item := range r.texts(f["scopes"]) {
		if s, ok := r.scope(item); ok {
			rule.Scopes = append(rule.Scopes, s)
		}
	}
	return rule
}

func (r *reader) actions(v jsonc.Value) (actions []permission.Action) {
	for _, name := range namesIn[string](r, v) {
		actions = append(actions, r.foldAction(name))
	}
	return actions
}

// namesIn copies the items of a list, so as not to pin the text.
func namesIn[S ~string](r *reader, v jsonc.Value) (names []S) {
	for _, item := range r.texts(v) {
		names = append(names, S(strings.Clone(item.Text())))
	}
	return names
}
