package chatperm

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
)

// A Test is a decision that a policy is expected to make. Its JSON is that of a
// policy document.
type Test struct {
	Name    string
	Request Request
	Allowed bool
	Reason  Reason // optional
}

type testJSON struct {
	Name string `json:"name,omitempty"`
	requestJSON
	Allowed *bool  `json:"allowed"`
	Reason  Reason `json:"reason,omitempty"`
}

// MarshalJSON implements [json.Marshaler].
func (t Test) MarshalJSON() ([]byte, error) {
	j, err := t.Request.toJSON()
	if err != nil {
		return nil, err
	}
	return json.Marshal(testJSON{t.Name, j, &t.Allowed, t.Reason})
}

// UnmarshalJSON implements [json.Unmarshaler], as strictly as [Request] does.
func (t *Test) UnmarshalJSON(data []byte) error {
	var j testJSON
	if err := decodeStrictly(data, &j); err != nil {
		return err
	}
	r, err := j.request()
	switch {
	case err != nil:
		return err
	case j.Allowed == nil:
		return errors.New(`"allowed" is missing: say true or false`)
	}
	*t = Test{j.Name, r, *j.Allowed, j.Reason}
	return nil
}

func cloneTests(tests []Test) []Test {
	tests = slices.Clone(tests)
	for i, t := range tests {
		tests[i].Request = t.Request.clone()
	}
	return tests
}

// Tests returns the tests that the policy carries. All of them pass, but see
// [Policy.WithStoredTests].
func (p *Policy) Tests() []Test { return cloneTests(p.orEmpty().tests) }

// WithStoredTests is With(SetTests(tests...)) for a store that rebuilds a policy.
// It also accepts a test that fails because it pins a wrong result of an earlier
// release, so that the store still opens. [Policy.RunTests] reports such a test,
// and it keeps no later batch from being applied.
func (p *Policy) WithStoredTests(tests ...Test) (*Policy, error) {
	return (&batch{testsAreStored: true}).run(p, []Change{{Op: OpSetTests, Tests: tests}})
}

// A TestFailure is a test with the decision that it did not expect.
type TestFailure struct {
	Index int      `json:"index"` // of the test in its list
	Test  Test     `json:"test"`
	Got   Decision `json:"got"`
}

// String says what was expected and what came out.
func (f TestFailure) String() string {
	want := "denied"
	if f.Test.Allowed {
		want = "allowed"
	}
	if f.Test.Reason != "" {
		want += " as " + text.Quote(f.Test.Reason)
	}
	return fmt.Sprintf("%s expects %s, but %s", f.Test.label(f.Index), want, f.Got)
}

// isCorrected reports whether the failure may come from a result that has been
// corrected: a malformed target is invalid, and across the app a target's team roles count.
func (f TestFailure) isCorrected(t *table.Tables) bool {
	on := flattenResource(f.Test.Request.Resource)
	who := flattenSubject(on.target)
	byTeamRole := f.Got.Reason == ReasonOutranked && !on.kind.InChannel() && len(who.User.TeamRoles) > 0
	return who.isUser && (byTeamRole || describeTargetFault(t, &on) != "")
}

func (t Test) label(index int) string {
	if t.Name == "" {
		return fmt.Sprint("test ", index+1)
	}
	return fmt.Sprintf("test %.200q", t.Name)
}

// RunTests returns those of the tests that fail under p.
func (p *Policy) RunTests(tests ...Test) []TestFailure {
	var failures []TestFailure
	for i, t := range tests {
		r := t.Request
		if t.Reason == "" && p.Allowed(r.Subject, r.Action, r.Resource) == t.Allowed {
			continue
		}
		if got := p.Explain(r.Subject, r.Action, r.Resource); got.Allowed != t.Allowed || got.Reason != t.Reason {
			failures = append(failures, TestFailure{i, t, got})
		}
	}
	return failures
}
