package chatperm

import (
	"errors"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// ErrConflict matches the error of a batch whose [IfRevision] did not hold.
var ErrConflict = errors.New("the policy has changed")

// A Code says what sort of fault a [Problem] is.
type Code string

// The codes.
const (
	CodeInvalid            Code = "invalid" // a malformed name or change
	CodeUnknownRole        Code = "unknown_role"
	CodeUnknownChannelType Code = "unknown_channel_type"
	CodeUnknownPermission  Code = "unknown_permission"
	CodeUnknownAction      Code = "unknown_action"
	CodeUnknownFact        Code = "unknown_fact"
	CodeUnknownRestriction Code = "unknown_restriction"
	CodeWrongLevel         Code = "wrong_level" // of a permission or role, for where it was put
	CodeExists             Code = "exists"      // the name is taken
	CodeBuiltin            Code = "builtin"     // and so cannot be deleted
	CodeInUse              Code = "in_use"      // and so cannot be deleted
	CodeLimit              Code = "limit"
	CodeTestFailed         Code = "test_failed"
	CodeConflict           Code = "conflict"
)

// A Problem is one fault in a change, a name or an assignment of a role.
type Problem struct {
	Code Code `json:"code"`
	// Change is the position in its batch of the change at fault, and Test that
	// of the test at fault in its list. Each is -1 where there is none.
	Change int `json:"change"`
	Test   int `json:"test"`
	// Scope and Role say in which list the fault lies, if in any.
	Scope scope.Scope `json:"scope,omitzero"`
	Role  role.Name   `json:"role,omitempty"`
	// Value is the text at fault, and Suggestion what was probably meant.
	Value      string `json:"value,omitempty"`
	Suggestion string `json:"suggestion,omitempty"`
	Message    string `json:"message"`
}

// Error returns the message, after the place if there is one.
func (p Problem) Error() string {
	switch {
	case p.Role != "":
		return fmt.Sprintf("%.80q in %.330q: %s", p.Role, p.Scope, p.Message)
	case p.Scope != scope.Scope{}:
		return fmt.Sprintf("in %.330q: %s", p.Scope, p.Message)
	}
	return p.Message
}

// Is makes a conflict match [ErrConflict].
func (p Problem) Is(target error) bool { return target == ErrConflict && p.Code == CodeConflict }

// As lets [errors.As] find a Problem through a *Problem too.
func (p Problem) As(target any) bool {
	pointer, ok := target.(**Problem)
	if ok {
		*pointer = &p
	}
	return ok
}

// A ChangeError says why a batch was refused. Nothing was changed.
type ChangeError struct {
	// Problems are in the order of the batch. After a hundred the search stops, and
	// one more problem says so.
	Problems []Problem `json:"problems"`
}

// Error lists every problem.
func (e *ChangeError) Error() string {
	if len(e.Problems) == 1 {
		return "change refused: " + e.Problems[0].Error()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "changes refused for %d problems:", len(e.Problems))
	for _, p := range e.Problems {
		b.WriteString("\n\t" + p.Error())
	}
	return b.String()
}

// Unwrap returns the problems, for [errors.Is] and [errors.As].
func (e *ChangeError) Unwrap() []error {
	errs := make([]error, len(e.Problems))
	for i, p := range e.Problems {
		errs[i] = p
	}
	return errs
}

func problemf(code Code, value, format string, args ...any) *Problem {
	return &Problem{Code: code, Change: -1, Test: -1, Value: value, Message: fmt.Sprintf(format, args...)}
}

// suggesting ends the message with the suggestion, or with advice if there is none.
func (p *Problem) suggesting(suggestion, advice string) *Problem {
	if p.Suggestion = suggestion; suggestion != "" {
		p.Message += suggest.Clause(suggestion)
	} else {
		p.Message += ": " + advice
	}
	return p
}

// The check functions return nil for a name that is fine.

func checkRole(t *table.Tables, name role.Name) *Problem {
	if t.Role(name) != 0 {
		return nil
	}
	if name.IsOfTeam() {
		return problemf(CodeUnknownRole, string(name), "%.80q is a team's own role, which is unknown here: only that team's modifiers name it, and a user holds it through WithTeamRoles", name)
	}
	return problemf(CodeUnknownRole, string(name), "unknown role %.80q%s", name, suggest.Escapes(name, t.RoleNames())).
		suggesting(string(suggest.Nearest(name, t.RoleNames())), "create it first")
}

func checkScope(t *table.Tables, s scope.Scope) *Problem {
	if t.Scope(s) == nil && s.Type() != "" {
		near := suggest.Nearest(s.Type(), append(t.TypeNames(), scope.App().String()))
		if near != s.Type() {
			return problemf(CodeUnknownChannelType, s.Type(), "unknown channel type %.80q%s", s.Type(), suggest.Escapes(s.Type(), t.TypeNames())).
				suggesting(near, "create it first")
		}
	}
	if err := s.Validate(); err != nil {
		return problemf(CodeInvalid, s.String(), "%v", err)
	}
	if t.Scope(s) == nil {
		return problemf(CodeInvalid, "", "the policy is empty: start from DefaultPolicy")
	}
	return nil
}

func checkAction(t *table.Tables, name permission.Action) *Problem {
	if _, ok := t.Action(name); ok {
		return nil
	}
	return problemf(CodeUnknownAction, string(name), "unknown action %.80q", name).
		suggesting(string(suggest.Action(t.Catalog(), name)), "use one of the catalogue, or define it first")
}

func checkFact(t *table.Tables, name restriction.Fact) *Problem {
	if _, ok := t.Facts()[name]; ok {
		return nil
	}
	return problemf(CodeUnknownFact, string(name), "unknown fact %.80q", name).
		suggesting(string(suggest.Nearest(name, t.FactNames())), "define it first")
}

// checkUnused refuses to delete what some places still name.
func checkUnused[S ~string](what string, name S, places []string) *Problem {
	if len(places) == 0 {
		return nil
	}
	return problemf(CodeInUse, string(name), "%s %q is still named in %s: remove it there first", what, name, strings.Join(places, ", "))
}

func homeOf(l permission.Level) string {
	if l == permission.AppLevel {
		return `".app"`
	}
	return "a channel type or channel"
}

// checkPermission checks an ID that was written after prefix, which is "!" or
// empty.
func checkPermission(c permission.Catalog, level permission.Level, prefix string, id permission.ID) *Problem {
	p, known := c.Permission(id)
	switch {
	case known && p.Level.Fits(level):
		return nil
	case known:
		return problemf(CodeWrongLevel, prefix+string(id), "permission %q has no effect here: it belongs in %s", id, homeOf(p.Level))
	}
	problem := problemf(CodeUnknownPermission, prefix+string(id), "unknown permission %.80q", id)
	near, sort := suggest.Permission(c, id)
	if near == "" {
		return problem.suggesting("", "use an ID of the catalogue")
	}
	if sort != "" {
		problem.Message = fmt.Sprintf("%q is %s, not a permission", id, sort)
	}
	problem = problem.suggesting(prefix+string(near), "")
	if p, _ := c.Permission(near); !p.Level.Fits(level) {
		problem.Message += " That belongs in " + homeOf(p.Level) + "."
	}
	return problem
}
