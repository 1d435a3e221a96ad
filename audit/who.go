package audit

import (
	"fmt"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Holder is a role that may perform an action on the resources in Reach. A
// channel role does so only on the member's own channel.
type Holder struct {
	Role  role.Name `json:"role"`
	Reach Reach     `json:"reach"`
}

// Who lists the roles that may perform an action in a scope, in the order of
// [chatperm.Policy.Roles]. A subject may do what either of its roles may, except
// that no channel role lets an anonymous user write or own. The answer is for users
// who are not banned, and channels that are not frozen, disabled or distinct; for
// a type, it is for channels without modifiers.
func Who(p *chatperm.Policy, s scope.Scope, action permission.Action) ([]Holder, error) {
	if _, err := p.Modifiers(s); err != nil {
		return nil, err
	}
	d, known := p.Catalog().Action(action)
	switch {
	case action == permission.AssignChannelRole || action == permission.UpdateChannelOverrides:
		return []Holder{}, nil
	case !known:
		return nil, fmt.Errorf("unknown action %.80q%s", action, suggest.Clause(suggest.Action(p.Catalog(), action)))
	case d.Level == permission.AppLevel && !s.IsApp():
		return nil, fmt.Errorf(`%s is done outside channels: ask about ".app"`, action)
	case d.Level == permission.ChannelLevel && s.IsApp():
		return nil, fmt.Errorf("%s is done in a channel: ask about a channel type or channel", action)
	}
	return holders(rulesOf(p), placeFor(s, p), d, rolesIn(p, s)), nil
}

func holders(p *chatperm.Policy, where scope.Scope, d permission.Definition, roles []role.Name) []Holder {
	found := []Holder{}
	for _, name := range roles {
		if reach := alone(where, d, name).reach(p); reach != 0 {
			found = append(found, Holder{name, reach})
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
	Action  permission.Action `json:"action"`
	Holders []Holder          `json:"holders"`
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
	t, where := Table{Scope: s, Roles: rolesIn(p, s)}, placeFor(s, p)
	for _, d := range p.Catalog().Actions() {
		if d.Level.Fits(levelOf(s)) {
			t.Rows = append(t.Rows, Row{d.Name, holders(rulesOf(p), where, d, t.Roles)})
		}
	}
	return t, nil
}
