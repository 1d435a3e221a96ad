package admin

import (
	"net/http"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A grid is the table on the page of a scope or a role.
type grid struct {
	Columns    []column                       `json:"columns"`
	Restricted map[permission.Action][]string `json:"restricted"` // the restrictions that may deny each action
}

// A column is one role in one scope.
type column struct {
	Scope    scope.Scope                `json:"scope"`
	Role     role.Name                  `json:"role"`
	Inherits bool                       `json:"inherits"`
	Cells    map[permission.Action]cell `json:"cells"`
}

// A cell is the result for one role and action. Its level comes from package audit, which asks Allowed.
type cell struct {
	Level   level  `json:"level,omitempty"`  // left out for No, which most cells are
	Set     bool   `json:"set,omitempty"`    // it has modifiers here, or grants that are not the default
	Capped  bool   `json:"capped,omitempty"` // a team grants it here, but that does not count because admin lacks it
	Barred  bool   `json:"barred,omitempty"` // a restriction denies it under all facts
	Unsaved bool   `json:"unsaved,omitempty"`
	Locked  string `json:"locked,omitempty"` // why a team's editor may not change it
	Was     string `json:"was,omitempty"`    // what the saved policy has written for it
}

// A cellReader works out the cells of one scope of one policy.
type cellReader struct {
	scopeRules
	defaults scopeRules
	layers   table.Layers
}

func newCellReader(p *chatperm.Policy, s scope.Scope) (cellReader, error) {
	rules, err := rulesIn(p, s)
	c := cellReader{scopeRules: rules, layers: table.Of(p).LayersOf(s)}
	if !hasModifiers(s) {
		c.defaults.written = byAction(p.Catalog(), builtin.Grants(s))
	}
	return c, err
}

func (c cellReader) cell(name role.Name, action permission.Action, holders []audit.Holder) cell {
	result := cell{Set: c.text(name, action) != c.defaults.text(name, action)}
	if i := slices.IndexFunc(holders, func(h audit.Holder) bool { return h.Role == name }); i >= 0 {
		result.Level, result.Barred = levelOf(holders[i].Reach), holders[i].Barred
	}
	if a, known := c.layers.Tables.Action(action); known && result.Set && c.scope.Team() != "" {
		mentions := slices.Concat(c.layers.Mentions(name, a, permission.Plain), c.layers.Mentions(name, a, permission.Owner))
		result.Capped = slices.ContainsFunc(mentions, func(m table.Mention) bool { return m.Capped && m.Scope == c.scope })
	}
	return result
}

// cellOf returns one cell by itself.
func cellOf(p *chatperm.Policy, s scope.Scope, name role.Name, action permission.Action) (cell, error) {
	holders, err := audit.Who(p, s, action)
	if err != nil {
		return cell{}, err
	}
	reader, err := newCellReader(p, s)
	return reader.cell(name, action, holders), err
}

// gridOf returns a column for each role in each scope, or only for the role that is named.
func (d *draft) gridOf(scopes []scope.Scope, only role.Name) (*grid, error) {
	g := &grid{Restricted: map[permission.Action][]string{}}
	for _, s := range scopes {
		matrix, err := audit.Matrix(d.edited, s)
		if err != nil {
			return nil, err
		}
		reader, _ := newCellReader(d.edited, s) // Matrix has found the scope
		saved, _ := rulesIn(d.saved, s)         // a new type has nothing saved
		for _, name := range withStrays(matrix.Roles, reader.scopeRules, saved) {
			if only != "" && name != only {
				continue
			}
			cells := map[permission.Action]cell{}
			for _, row := range matrix.Rows {
				c := reader.cell(name, row.Action, row.Holders)
				c.Was = saved.text(name, row.Action)
				c.Unsaved = c.Was != reader.text(name, row.Action)
				if callerOf(d.r).team != "" && !c.Unsaved {
					c.Locked = d.lockOf(saved, name, row.Action)
				}
				cells[row.Action] = c
			}
			g.Columns = append(g.Columns, column{s, name, hasModifiers(s), cells})
		}
		for _, row := range matrix.Rows {
			names := slices.Concat(g.Restricted[row.Action], namesBinding(row.Restrictions, only))
			if slices.Sort(names); len(names) > 0 {
				g.Restricted[row.Action] = slices.Compact(names)
			}
		}
	}
	return g, nil
}

// withStrays adds the roles that never count in a scope but have something written there, so that it can be cleared.
func withStrays(roles []role.Name, rules ...scopeRules) []role.Name {
	var strays []role.Name
	for _, in := range rules {
		for at := range in.written {
			if at.role.Level() == role.ChannelLevel && !slices.Contains(roles, at.role) {
				strays = append(strays, at.role)
			}
		}
	}
	slices.Sort(strays)
	return append(roles, slices.Compact(strays)...)
}

// namesBinding names the restrictions that bind a role, or with no role all of them.
func namesBinding(rules []restriction.Rule, name role.Name) []string {
	names := []string{}
	for _, rule := range rules {
		if name == "" || !slices.Contains(rule.Except, name) && (len(rule.Only) == 0 || slices.Contains(rule.Only, name)) {
			names = append(names, rule.Name)
		}
	}
	return names
}

// lockOf says why the caller can set a saved cell to no other level, and is "" if it can.
func (d *draft) lockOf(saved scopeRules, name role.Name, action permission.Action) (reason string) {
	for _, to := range saved.choices() {
		if changes, _ := saved.changesTo(name, action, to); len(changes) > 0 {
			if reason = reasonOf(d.check(changes...)); reason == "" {
				break
			}
		}
	}
	return reason
}

// A choice is a level that a cell can be set to, with what would come of it.
type choice struct {
	Level   level  `json:"level"`
	Result  cell   `json:"result"`
	Current bool   `json:"current"`
	Locked  string `json:"locked,omitempty"`
}

// cellChoices tries each level in one cell.
func (h *handler) cellChoices(r *http.Request) (object, error) {
	var body struct {
		draftBody
		Scope  scope.Scope       `json:"scope"`
		Role   role.Name         `json:"role"`
		Action permission.Action `json:"action"`
	}
	d, err := h.readDraft(r, &body)
	if err != nil {
		return nil, err
	}
	s := body.Scope.In(teamOf(r, body.Scope.Team()))
	now, err := cellOf(d.edited, s, body.Role, body.Action)
	if err != nil {
		return nil, badRequest("%s", reasonOf(err))
	}
	rules, _ := rulesIn(d.edited, s) // cellOf has found the scope and the action
	var choices []choice
	for _, to := range rules.choices() {
		changes, _ := rules.changesTo(body.Role, body.Action, to)
		c := choice{Level: to, Result: now, Current: len(changes) == 0}
		if !c.Current {
			p, err := d.edited.With(changes...)
			if err != nil {
				return nil, err
			}
			c.Result, _ = cellOf(p, s, body.Role, body.Action)
			if !callerOf(r).readOnly {
				c.Locked = reasonOf(d.check(changes...))
			}
		}
		choices = append(choices, c)
	}
	return object{
		"choices": choices, "written": rules.text(body.Role, body.Action),
		"restricted": namesBinding(audit.Restrictions(d.edited, s, body.Action), body.Role),
	}, nil
}
