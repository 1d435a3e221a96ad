package audit

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Holder is a role that may perform an action on the resources in Reach. A
// channel role does so only on the member's own channel.
type Holder struct {
	Role  role.Name `json:"role"`
	Reach Reach     `json:"reach"`
	// Restricted says that a restriction denies this under some facts, and Barred that one
	// does under all. Both are about the role alone: a further role may lift a restriction, or bring one.
	Restricted bool `json:"restricted,omitempty"`
	Barred     bool `json:"barred,omitempty"`
}

// Who lists the roles that are granted an action in a scope, in the order of
// [chatperm.Policy.Roles]. In a team's scope, the team's own roles follow by name.
//
// A subject may do what any of its roles may, except that no role lets an anonymous
// user write or own. The answer is for users who are not banned, and channels that are
// not frozen, disabled or distinct. For a type it is for channels without modifiers, and
// for the operator's scopes it leaves out every team's modifiers.
// [Restrictions] says what may deny the action all the same.
func Who(p *chatperm.Policy, s scope.Scope, action permission.Action) ([]Holder, error) {
	if _, err := p.Modifiers(s); err != nil {
		return nil, err
	}
	d, known := p.Catalog().Action(action)
	switch {
	case slices.Contains(permission.ServerOnly(), action):
		return []Holder{}, nil
	case !known:
		return nil, fmt.Errorf("unknown action %.80q%s", action, suggest.Clause(suggest.Action(p.Catalog(), action)))
	case d.Level == permission.AppLevel && !s.IsApp():
		return nil, fmt.Errorf(`%s is done outside channels: ask about ".app"`, action)
	case d.Level == permission.ChannelLevel && s.IsApp():
		return nil, fmt.Errorf("%s is done in a channel: ask about a channel type or channel", action)
	}
	return newSurvey(p).holders(s, d), nil
}

// Restrictions lists those that deny an action in a scope to someone, under some facts.
func Restrictions(p *chatperm.Policy, s scope.Scope, action permission.Action) []restriction.Rule {
	t := table.Of(p.WithRevision(0))
	return t.RulesIn(probe{where: s, action: permission.Definition{Name: action}}.mayRestrict(t))
}

// newSurvey returns a search of one policy.
func newSurvey(p *chatperm.Policy) *search {
	a := audit(p)
	return newSearch(a, a)
}

func (s *search) holders(in scope.Scope, d permission.Definition) []Holder {
	t, found := s.allowing.tables, []Holder{}
	where := table.Unmodified(in, t)
	holding := s.allowing.layers(where).RolesHolding(s.allowing.action(d.Name))
	for _, name := range filter(s.allowing.rolesIn(where), func(name role.Name) bool { return slices.Contains(holding, name) }) {
		q := alone(where, d, name)
		if reach := q.reach(s.allowing); reach != 0 {
			_, passes := s.find(q, condition{}, nil)
			found = append(found, Holder{name, reach, q.mayRestrict(t)&t.Binding(t.Role(name)) != 0, !passes})
		}
	}
	return found
}

// A Table is the matrix of roles and actions in one scope.
type Table struct {
	Scope scope.Scope `json:"scope"`
	Roles []role.Name `json:"roles"` // all that can count there
	Rows  []Row       `json:"rows"`  // one for each action of the scope's level
}

// A Row is the answer of [Who] for one action.
type Row struct {
	Action       permission.Action  `json:"action"`
	Holders      []Holder           `json:"holders"`
	Restrictions []restriction.Rule `json:"restrictions,omitempty"` // as [Restrictions] lists them
}

// Reach returns the cell of one role.
func (r Row) Reach(name role.Name) Reach {
	for _, h := range r.Holders {
		if h.Role == name {
			return h.Reach
		}
	}
	return 0
}

// Matrix is [Who] for every action, in the order of the catalogue.
func Matrix(p *chatperm.Policy, s scope.Scope) (Table, error) {
	if _, err := p.Modifiers(s); err != nil {
		return Table{}, err
	}
	survey := newSurvey(p)
	t := Table{Scope: s, Roles: survey.allowing.rolesIn(s)}
	for _, d := range p.Catalog().Actions() {
		if d.Level.Fits(table.LevelOf(s)) {
			t.Rows = append(t.Rows, Row{d.Name, survey.holders(s, d), Restrictions(p, s, d.Name)})
		}
	}
	return t, nil
}
