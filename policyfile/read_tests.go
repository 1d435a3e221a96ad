package policyfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
)

// withTests returns the policy with the tests, or a [*chatperm.ChangeError].
func (r *reader) withTests(tests ...chatperm.Test) (*chatperm.Policy, error) {
	if r.isStored {
		return r.policy.WithStoredTests(tests...)
	}
	return r.policy.With(chatperm.Change{Op: chatperm.OpSetTests, Tests: tests})
}

func (r *reader) readTests(v jsonc.Value, d *Draft) {
	var sources []jsonc.Value
	r.literal = map[string]bool{}
	for _, item := range r.list(v) {
		if r.stopped() || !r.is(item, jsonc.Object) {
			continue
		}
		if t, ok := r.test(item); ok {
			d.Tests, sources = append(d.Tests, t), append(sources, item)
		}
	}

	next, err := r.withTests(d.Tests...)
	refused := refusals(err)
	if len(refused) == 0 || refused[0].Code != chatperm.CodeTestFailed {
		for _, p := range refused {
			r.report(sources[max(p.Test, 0)], fromPolicy(p))
		}
		r.policy = cmp.Or(next, r.policy)
		return
	}
	// The tests are sound, and some fail. A refusal would list only the first hundred.
	var failures []remark
	for _, f := range r.policy.RunTests(d.Tests...) {
		failures = append(failures, remark{Problem{Code: chatperm.CodeTestFailed, Value: f.Test.Name, Message: f.String()}, sources[f.Index].Offset})
	}
	d.Failures = r.locate(failures)
}

// test leaves it to Test's own decoder to know which keys go together.
func (r *reader) test(v jsonc.Value) (t chatperm.Test, ok bool) {
	before := len(r.problems)
	folded, err := json.Marshal(r.plainTest(v, true))
	if len(r.problems) > before {
		return t, false
	}
	if err = cmp.Or(err, t.UnmarshalJSON(folded)); err != nil {
		r.failf(v, "in this test, %v", err)
		return t, false
	}
	// A test may mean a name in the wrong case, to show that it is not taken
	// for the right one. So names are put right only if it fails as written.
	var asWritten chatperm.Test
	if written, _ := json.Marshal(r.plainTest(v, false)); bytes.Equal(written, folded) || asWritten.UnmarshalJSON(written) != nil {
		return t, true
	}
	_, err = r.withTests(asWritten)
	if r.readAlike(v, asWritten.Request, err == nil); err == nil {
		return asWritten, true
	}
	return t, true
}

// readAlike refuses a request that one test means as it is written and another with its names
// put right, since the document could then expect it both allowed and denied.
func (r *reader) readAlike(at jsonc.Value, q chatperm.Request, literally bool) {
	key, _ := json.Marshal(q) // it was read from JSON
	if earlier, seen := r.literal[string(key)]; seen && earlier != literally && !r.isStored {
		r.failf(at, "an earlier test has the same request, and only one of the two passes with its names as they are written: correct the letter case of the action or channel type in the other")
	}
	r.literal[string(key)] = literally
}

// A shape gives, for each key that an object may have, how to read its value.
type shape []struct {
	key  string
	read func(jsonc.Value) any
}

func (r *reader) object(s shape) func(jsonc.Value) any {
	return func(v jsonc.Value) any {
		keys := make([]string, len(s))
		for i, field := range s {
			keys[i] = field.key
		}
		fields, plain := r.fields(v, keys...), map[string]any{}
		r.needVersion(2, fields, "given", "target")
		r.needVersion(3, fields, "with_roles", "with_team_roles")
		for _, field := range s {
			if value, ok := fields[field.key]; ok {
				plain[field.key] = field.read(value)
			}
		}
		return plain
	}
}

// plainTest returns a test as plain data, with its keys and words in their usual
// spelling. If told to fold, it does the same for its action and channel types.
func (r *reader) plainTest(v jsonc.Value, fold bool) any {
	var (
		text   = func(v jsonc.Value) any { return r.text(v) }
		word   = func(v jsonc.Value) any { return r.word(v) }
		flag   = func(v jsonc.Value) any { return r.flag(v) }
		kind   = func(v jsonc.Value) any { return r.kind(v).String() }
		cid    = func(v jsonc.Value) any { return r.foldType(r.text(v)) }
		action = func(v jsonc.Value) any { return r.foldAction(r.text(v)) }
		texts  = func(v jsonc.Value) any {
			list := json.RawMessage("[")
			r.is(v, jsonc.List)
			for item := range v.Elements { // a policy sets no limit to these
				if !r.stopped() && r.is(item, jsonc.String) {
					list = append(append(list, item.Raw()...), ',')
				}
			}
			return json.RawMessage(append(bytes.TrimSuffix(list, []byte(",")), ']'))
		}
		byTeam = func(read func(jsonc.Value) any) func(jsonc.Value) any {
			return func(v jsonc.Value) any {
				plain := map[string]any{}
				for team, value := range present(r.anyMembers(v, exact)) {
					plain[team.Text()] = read(value)
				}
				return plain
			}
		}
		targetTeam = func(v jsonc.Value) any {
			r.needVersion(3, map[string]jsonc.Value{"team": v}, "team")
			return r.text(v)
		}
	)
	if !fold {
		cid, action = text, text
	}
	person := shape{
		{"user", r.object(shape{{"id", text}, {"role", text}, {"teams", texts}, {"teams_role", byTeam(text)}, {"banned", flag}})},
		{"channel_role", text}, {"member_of", cid}, {"with_roles", texts}, {"with_team_roles", byTeam(texts)},
	}
	return r.object(slices.Concat(shape{{"name", text}, {"server", flag}}, person, shape{
		{"given", texts}, {"action", action}, {"target", r.object(slices.Concat(person, shape{{"team", targetTeam}}))},
		{"channel", r.object(shape{{"cid", cid}, {"created_by", text}, {"team", text}, {"frozen", flag}, {"disabled", flag}, {"distinct", flag}})},
		{"on", r.object(shape{{"kind", kind}, {"owner", text}, {"team", text}, {"teams", texts}})},
		{"allowed", flag}, {"reason", word},
	}))(v)
}
