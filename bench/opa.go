package main

import (
	"context"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
)

// The data is objects keyed all the way down, so that every step is a look-up.
const regoModule = `package chat

default allow := false

allow if {
	some role in input.roles
	some id in input.ids
	held(role, id)
	not data.revoked[input.type][input.channel][role][id]
}

held(role, id) if data.grants[input.type][role][id]

held(role, id) if data.added[input.type][input.channel][role][id]
`

func newOPA(w *workload) func(*request) bool {
	data := map[string]any{}
	for f := range w.facts {
		path := []string{"grants", f.typ, f.role}
		if f.id != "" {
			path = []string{map[bool]string{false: "added", true: "revoked"}[f.revokes], f.typ, f.id, f.role}
		}
		node := data
		for _, key := range path {
			if node[key] == nil {
				node[key] = map[string]any{}
			}
			node = node[key].(map[string]any)
		}
		node[string(f.perm.ID)] = true
	}
	h, allows := theHost(), prepareOPA(regoModule, data)
	holds := func(q question) bool {
		roles := []*ast.Term{ast.StringTerm(string(q.userRole))}
		if q.channelRole != "" {
			roles = []*ast.Term{ast.StringTerm(string(q.channelRole)), roles[0]}
		}
		var ids []*ast.Term
		for f, applies := range [4]bool{q.inTeam, q.inTeam && q.owns, true, q.owns} {
			if applies {
				ids = append(ids, ast.StringTerm(q.action.ids[f]))
			}
		}
		return allows(ast.NewObject(regoItem("type", q.typ), regoItem("channel", q.id),
			ast.Item(ast.StringTerm("roles"), ast.ArrayTerm(roles...)), ast.Item(ast.StringTerm("ids"), ast.ArrayTerm(ids...))))
	}
	return func(r *request) bool { return h.allowed(r, holds) }
}

// prepareOPA prepares the query, stores the data parsed, and takes parsed input.
func prepareOPA(module string, data map[string]any) func(input ast.Value) bool {
	ctx := context.Background()
	store := inmem.NewFromObjectWithOpts(data, inmem.OptRoundTripOnWrite(false), inmem.OptReturnASTValuesOnRead(true))
	query := must(rego.New(rego.Query("data.chat.allow"), rego.Module("chat.rego", module), rego.Store(store)).PrepareForEval(ctx))
	return func(input ast.Value) bool { return must(query.Eval(ctx, rego.EvalParsedInput(input))).Allowed() }
}

func regoItem(key, value string) [2]*ast.Term {
	return ast.Item(ast.StringTerm(key), ast.StringTerm(value))
}
