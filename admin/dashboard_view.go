package admin

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// view returns all that a page shows of the policy under the unsaved edits. For
// the page of a scope or a role, that includes the table.
func (h *handler) view(r *http.Request) (object, error) {
	var body struct {
		draftBody
		Team  string    `json:"team"`
		Scope string    `json:"scope"` // without the team
		Role  role.Name `json:"role"`
	}
	d, err := h.readDraft(r, &body)
	if err != nil {
		return nil, err
	}
	team := teamOf(r, body.Team)
	refused, idle := []string{}, []bool{}
	for _, step := range d.steps {
		refused, idle = append(refused, step.refused), append(idle, step.differences.Total == 0)
	}
	view := object{
		"revision": d.saved.Revision(), "stamp": stampOf(r, d.saved), "read_only": callerOf(r).readOnly, "editor": callerOf(r).team != "", "team": team,
		"refused": refused, "idle": idle,
		"roles": d.roleViews(team), "creator_rank": builtin.CreatorRank, "actions": actionViews(d.edited.Catalog()),
		"types": d.edited.ChannelTypes(), "builtin_types": builtin.ChannelTypes(),
		"facts": d.factViews(), "restrictions": d.restrictionViews(), "starters": builtin.Restrictions(),
	}
	if err := d.addGrid(view, team, body.Scope, body.Role); err != nil {
		view["missing"], view["scope"] = reasonOf(err), scope.App()
	}
	return view, nil
}

// addGrid adds the table of the scope or the role, or says that there is no such thing.
func (d *draft) addGrid(view object, team, scopeText string, name role.Name) error {
	if err := scope.App().In(team).Validate(); err != nil {
		return err
	}
	if scopeText != "" {
		s, err := scope.Parse(scopeText)
		if err != nil {
			return err
		}
		if s.Team() != "" {
			return fmt.Errorf("%.330q names a team: open the team, and then the scope", s)
		}
		s = s.In(team)
		view["scope"], view["was"] = s, thing{scope: s}.valueIn(d.saved)
		view["grid"], err = d.gridOf([]scope.Scope{s}, "")
		return err
	}
	if name == "" {
		return nil
	}
	if _, exists := rankOf(d.edited, team, name); !exists {
		return fmt.Errorf("there is no role %.80q", name)
	}
	scopes := d.edited.Scopes()
	for i, s := range scopes {
		scopes[i] = s.In(team)
	}
	grid, err := d.gridOf(scopes, name)
	view["grid"] = grid
	return err
}

type roleView struct {
	Name   role.Name `json:"name"`
	Kind   string    `json:"kind"`
	Rank   int       `json:"rank"`
	Was    string    `json:"was"`
	Locked string    `json:"locked,omitempty"` // why an editor may not change this role of its team
}

// roleViews lists the operator's roles, and then the team's.
func (d *draft) roleViews(team string) (views []roleView) {
	for _, r := range d.edited.Roles() {
		kind := string(r.Name.Level())
		if r.Custom {
			kind = "custom"
		}
		views = append(views, roleView{Name: r.Name, Kind: kind, Rank: d.edited.Rank(r.Name), Was: thing{role: r.Name}.valueIn(d.saved)})
	}
	ranks, saved := d.edited.TeamRoles(team), d.saved.TeamRoles(team)
	for _, name := range slices.Sorted(maps.Keys(ranks)) {
		view := roleView{Name: name, Kind: "team", Rank: ranks[name]}
		if rank, isSaved := saved[name]; isSaved {
			view.Was = strconv.Itoa(rank)
			// The lowest rank that differs is the one that an editor is likeliest to be allowed.
			if !callerOf(d.r).readOnly {
				view.Locked = reasonOf(d.h.check(d.r, chatperm.SetTeamRole(team, name, 1-min(rank, 1))))
			}
		}
		views = append(views, view)
	}
	return views
}

func actionViews(c permission.Catalog) (views []object) {
	for _, action := range c.Actions() {
		p, _ := c.Permission(action.Name.ID(permission.Plain))
		views = append(views, object{
			"name": action.Name, "id": p.ID, "title": p.Name, "description": p.Description, "topic": p.Topic, "level": p.Level, "owner_of": action.OwnerOf,
		})
	}
	return views
}

func (d *draft) factViews() []object {
	views, facts := []object{}, d.edited.Facts()
	for _, name := range slices.Sorted(maps.Keys(facts)) {
		views = append(views, d.withSavedValue(thing{fact: name}, object{"name": name, "description": facts[name]}))
	}
	return views
}

func (d *draft) restrictionViews() []object {
	views := []object{}
	for _, rule := range d.edited.Restrictions() {
		views = append(views, d.withSavedValue(thing{restriction: rule.Name}, object{"rule": rule}))
	}
	return views
}

func (d *draft) withSavedValue(t thing, view object) object {
	was := t.valueIn(d.saved)
	view["was"], view["unsaved"] = was, was != t.valueIn(d.edited)
	return view
}
