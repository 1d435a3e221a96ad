package policyfile

import (
	"bytes"
	"cmp"
	"encoding/json"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
)

func (r *reader) readTests(v jsonc.Value, d *Draft) {
	var sources []jsonc.Value
	for _, item := range r.list(v) {
		if r.stopped() || !r.is(item, jsonc.Object) {
			continue
		}
		if t, ok := r.test(item); ok {
			d.Tests, sources = append(d.Tests, t), append(sources, item)
		}
	}

	next, err := r.policy.With(chatperm.Change{Op: chatperm.OpSetTests, Tests: d.Tests})
	r.policy = cmp.Or(next, r.policy)
	var failures []remark
	for _, p := range refusals(err) {
		at := sources[max(p.Test, 0)]
		if p.Code == chatperm.CodeTestFailed {
			failures = append(failures, remark{fromPolicy(p), at.Offset})
		} else {
			r.report(at, fromPolicy(p))
		}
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
	if written, _ := json.Marshal(r.plainTest(v, false)); !bytes.Equal(written, folded) {
		var asWritten chatperm.Test
		if asWritten.UnmarshalJSON(written) == nil {
			if _, err := r.policy.With(chatperm.SetTests(asWritten)); err == nil {
				return asWritten, true
			}
		}
	}
	return t, true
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
		r.needVersion2(fields, "given", "target")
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
		roles = func(v jsonc.Value) any {
			byTeam := map[string]string{}
			for team, name := range present(r.anyMembers(v, exact)) {
				byTeam[team.Text()] = r.text(name)
			}
			return byTeam
		}
	)
	if !fold {
		cid, action = text, text
	}
	user := r.object(shape{{"id", text}, {"role", text}, {"teams", texts}, {"teams_role", roles}, {"banned", flag}})
	return r.object(shape{
		{"name", text}, {"server", flag}, {"user", user}, {"given", texts},
		{"target", r.object(shape{{"user", user}, {"channel_role", text}, {"member_of", cid}})},
		{"channel_role", text}, {"member_of", cid}, {"action", action},
		{"channel", r.object(shape{{"cid", cid}, {"created_by", text}, {"team", text}, {"frozen", flag}, {"disabled", flag}, {"distinct", flag}})},
		{"on", r.object(shape{{"kind", kind}, {"owner", text}, {"team", text}, {"teams", texts}})},
		{"allowed", flag}, {"reason", word},
	})(v)
}
