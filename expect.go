package chatperm

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/scope"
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
		tests[i].Request = Request{actorOf(t.Request.Subject).subject(), t.Request.Action, targetOf(t.Request.Resource).resource()}
	}
	return tests
}

// Tests returns the tests that the policy carries, all of which pass.
func (p *Policy) Tests() []Test { return cloneTests(p.orEmpty().tests) }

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
		want += " as " + quoteUnlessPlain(string(f.Test.Reason))
	}
	return fmt.Sprintf("%s expects %s, but %s", f.Test.label(f.Index), want, f.Got)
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

func (b *batch) setTests(tests []Test) {
	if len(tests) > MaxTests {
		b.refuse(problemf(CodeLimit, "", "%d tests are too many: a policy carries at most %d", len(tests), MaxTests))
		return
	}
	b.tests = cloneTests(tests)
}

// checkTests refuses malformed tests, and tests that could pass only because a
// name in them is misspelt or gone. A test that gives a reason is taken to
// mean such a name.
func (b *batch) checkTests() {
	for i, t := range b.tests {
		problems := []*Problem{b.checkTestForm(t)}
		if problems[0] == nil && t.Reason == "" {
			problems = b.checkTestNames(t.Request)
		}
		for _, problem := range problems {
			if problem != nil {
				problem.Change, problem.Test, problem.Message = b.testsSetAt, i, t.label(i)+": "+problem.Message
				b.refuse(problem)
			}
		}
	}
}

func (b *batch) checkTestForm(t Test) *Problem {
	if b.testsSetAt < 0 {
		return nil // an earlier batch has checked it
	}
	_, err := t.Request.toJSON()
	switch {
	case err != nil:
		return problemf(CodeInvalid, t.Name, "%v", err)
	case t.Request.Action == "":
		return problemf(CodeInvalid, t.Name, "it has no action")
	case !utf8.ValidString(t.Name):
		return problemf(CodeInvalid, t.Name, "its name is not valid UTF-8")
	case t.Reason != "" && !slices.Contains(reasons(), t.Reason):
		return problemf(CodeInvalid, string(t.Reason), "unknown reason %.80q", t.Reason).
			suggesting(string(suggest.Nearest(t.Reason, reasons())), "use one of "+strings.Trim(fmt.Sprint(reasons()), "[]"))
	}
	return nil
}

func (b *batch) checkTestNames(r Request) []*Problem {
	who, on := actorOf(r.Subject), targetOf(r.Resource)
	problems := []*Problem{checkAction(&b.Tables, r.Action)}
	if on.kind.InChannel() {
		problems = append(problems, checkScope(&b.Tables, scope.ChannelType(on.channel.Type)))
	}
	// A role that the policy lacks is a fair thing to test; a near miss is not.
	for _, name := range append(slices.Sorted(maps.Values(who.User.TeamRoles)), who.User.Role, who.Role) {
		if name == "" {
			continue
		}
		if problem := checkRole(&b.Tables, name); problem != nil && problem.Suggestion != "" {
			problems = append(problems, problem)
		}
	}
	return problems
}
