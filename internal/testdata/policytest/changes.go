package policytest

import (
	"slices"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func form(t *rapid.T) permission.Form {
	return Pick(t, permission.Plain, permission.Plain, permission.Owner, permission.AnyTeam, permission.OwnerAnyTeam)
}

// formIn draws a form that s is likely to accept.
func formIn(t *rapid.T, s scope.Scope) permission.Form {
	if s.Team() == "" || veryRarely(t) {
		return form(t)
	}
	return Pick(t, permission.Plain, permission.Plain, permission.Owner)
}

func actionsOf(s scope.Scope) []permission.Action {
	if s.IsApp() {
		return AppActions
	}
	return ChannelActions
}

// ID draws a permission for a scope.
func ID(t *rapid.T, s scope.Scope) permission.ID { return actionFor(t, s).ID(formIn(t, s)) }

// actionFor is shy of custom actions, since one that is undefined spoils a whole change.
func actionFor(t *rapid.T, s scope.Scope) permission.Action {
	if a := Pick(t, actionsOf(s)...); !slices.Contains(CustomActions, a) {
		return a
	}
	return Pick(t, actionsOf(s)...)
}

// ChannelScope draws the operator's scope of one channel.
func ChannelScope(t *rapid.T) scope.Scope {
	return scope.Channel(Pick(t, Types...), Pick(t, ChannelIDs...))
}

// Scope draws a scope of any sort.
func Scope(t *rapid.T) scope.Scope {
	if oneIn(t, 3) {
		return TeamScope(t, Pick(t, Teams...))
	}
	return operatorScope(t)
}

func operatorScope(t *rapid.T) scope.Scope {
	channel := ChannelScope(t)
	return Pick(t, channel, channel, channel.Base(), channel.Base(), scope.App())
}

// Modifiers draws a channel's modifiers.
func Modifiers(t *rapid.T) grant.Modifiers { return modifiersIn(t, scope.Scope{}) }

func modifiersIn(t *rapid.T, s scope.Scope) grant.Modifiers {
	mods := grant.Modifiers{}
	for _, name := range some(t, 3, func() role.Name { return roleIn(t, s) }) {
		mods[name] = some(t, 6, func() grant.Modifier { return Pick(t, grant.Add, grant.Revoke)(ID(t, s)) })
	}
	return mods
}

func rank(t *rapid.T) int { return Pick(t, 0, 1, 20, 40, 49, 50, 51, 60, 69, 70, 100, 101) }

// Change draws a change, which a given policy may well refuse.
func Change(t *rapid.T) chatperm.Change {
	if oneIn(t, 3) {
		return TeamChange(t, Pick(t, Teams...))
	}
	return operatorChange(t)
}

func operatorChange(t *rapid.T) chatperm.Change {
	return Pick(t, grantsChange, grantsChange, grantsChange, ruleChange, ruleChange, nameChange)(t)
}

func grantsChange(t *rapid.T) chatperm.Change { return grantsChangeIn(t, operatorScope(t)) }

func grantsChangeIn(t *rapid.T, s scope.Scope) chatperm.Change {
	name := roleIn(t, s)
	ids := some(t, 4, func() permission.ID { return ID(t, s) })
	switch below(t, 10) {
	case 0, 1:
		return chatperm.Grant(s, name, ids...)
	case 2, 3:
		return chatperm.Revoke(s, name, ids...)
	case 4:
		if s.Team() == "" || Rarely(t) {
			return chatperm.SetGrants(s.Base().In(s.Team()), grant.Grants{name: ids})
		}
		return chatperm.Grant(s, name, ID(t, s))
	case 5, 6, 7:
		if s.Team() == "" {
			s = ChannelScope(t)
		}
		return chatperm.SetModifiers(s, modifiersIn(t, s))
	}
	return Pick(t, chatperm.Inherit(s, name, ids...), chatperm.RevokeEach(s, grant.Grants{name: ids, role.User: ids}),
		chatperm.ResetGrants(s), chatperm.Grant(s, name, "close-poll", "add-links"))
}

func ruleChange(t *rapid.T) chatperm.Change {
	if oneIn(t, 2) {
		return Pick(t, chatperm.DefineFact(Pick(t, Facts...), Pick(t, "", "é")), chatperm.SetRank(Pick(t, Roles...), rank(t)), chatperm.SetRank(Pick(t, Roles...), rank(t)),
			chatperm.DeleteRestriction(Pick(t, RuleNames...)))
	}
	return chatperm.SetRestriction(Rule(t))
}

func nameChange(t *rapid.T) chatperm.Change {
	custom, typ, action := Pick(t, CustomRoles...), Pick(t, CustomTypes...), Pick(t, CustomActions...)
	if oneIn(t, 2) {
		return Pick(t, chatperm.CreateRole(custom), chatperm.CreateChannelType(typ), chatperm.DefineAction(definition(t, action)))
	}
	return Pick(t, chatperm.DeleteRole(custom), chatperm.DeleteRole(Pick(t, Roles...)), chatperm.DeleteChannelType(Pick(t, typ, typ, "team")),
		chatperm.DeleteAction(Pick(t, action, action, "AddLinks")), chatperm.DeleteFact(Pick(t, Facts...)))
}

func definition(t *rapid.T, name permission.Action) permission.Definition {
	d := Pick(t,
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Channel},
		permission.Definition{Level: permission.ChannelLevel, OwnerOf: ownership.Message},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.Thread},
		permission.Definition{Level: permission.BothLevels, OwnerOf: ownership.User},
		permission.Definition{Level: permission.AppLevel, OwnerOf: ownership.AppResource})
	d.Name, d.Writes, d.Description = name, !oneIn(t, 3), Pick(t, "", "", "é")
	return d
}

// Batch draws one change, or a few of which the first makes a name and the rest use it.
func Batch(t *rapid.T) []chatperm.Change {
	if oneIn(t, 3) {
		return TeamBatch(t, Pick(t, Teams...))
	}
	return operatorBatch(t)
}

func operatorBatch(t *rapid.T) []chatperm.Change {
	if n := below(t, 12); n >= 9 {
		return nameBatch(t, n-9)
	}
	return []chatperm.Change{operatorChange(t)}
}

// NameBatch draws a new role, channel type or action, and grants that use it.
func NameBatch(t *rapid.T) []chatperm.Change { return nameBatch(t, below(t, 3)) }

func nameBatch(t *rapid.T, kind int) []chatperm.Change {
	switch kind {
	case 0:
		name, s := Pick(t, CustomRoles...), operatorScope(t)
		return []chatperm.Change{chatperm.CreateRole(name), chatperm.Grant(s, name, ID(t, s)), chatperm.SetRank(name, rank(t))}
	case 1:
		s := scope.ChannelType(Pick(t, CustomTypes...))
		return []chatperm.Change{chatperm.CreateChannelType(s.Type()), chatperm.Grant(Pick(t, s, scope.Channel(s.Type(), "a")), role.User, ID(t, s))}[:Pick(t, 1, 2)]
	default:
		d, s := definition(t, Pick(t, CustomActions...)), scope.ChannelType("messaging")
		if d.Level == permission.AppLevel {
			s = scope.App()
		}
		return []chatperm.Change{chatperm.DefineAction(d), chatperm.Grant(s, role.User, d.Name.ID(form(t))), chatperm.Grant(s, Pick(t, Roles...), d.Name.ID(form(t)))}
	}
}

// Rule draws a restriction.
func Rule(t *rapid.T) restriction.Rule {
	r := restriction.Rule{Name: Pick(t, RuleNames...)}
	for _, draw := range ruleFields(t, &r) {
		draw()
	}
	return r
}

// ruleFields returns a function for each field of r but its name, which draws that field.
func ruleFields(t *rapid.T, r *restriction.Rule) []func() {
	action := func() permission.Action {
		return Pick(t, actionFor(t, scope.Scope{}), actionFor(t, scope.Scope{}), permission.ReadChannel, actionFor(t, scope.App()))
	}
	return []func(){
		func() { r.Actions = some(t, 4, action) },
		func() { r.Writes = oneIn(t, 4) },
		func() { r.When = someOf(t, 2, Facts) },
		func() { r.Unless = someOf(t, Pick(t, 0, 1, 2), Facts) },
		func() { r.Except = someOf(t, 2, Roles) },
		func() { r.Scopes = some(t, Pick(t, 0, 0, 2), func() scope.Scope { return operatorScope(t).Base() }) },
		func() { r.Message = Pick(t, "", "not now", "never") },
		func() { r.All = Rarely(t) },
		func() { r.Only = someOf(t, Pick(t, 0, 0, 3), Roles) },
		func() {
			if r.Spare = nil; r.All || r.Writes || veryRarely(t) {
				r.Spare = some(t, 3, action)
			}
		},
	}
}

// Variants draws one copy of r for each of its fields, with that field drawn afresh.
func Variants(t *rapid.T, r restriction.Rule) (variants []restriction.Rule) {
	var v restriction.Rule
	for _, draw := range ruleFields(t, &v) {
		v = r
		draw()
		variants = append(variants, v)
	}
	return variants
}

// Edit draws a small change to something that p has already. For a restriction
// that is one field, in place or in a copy under another name.
func Edit(t *rapid.T, p *chatperm.Policy) chatperm.Change {
	if table.Of(p).NumTeams() > 0 && oneIn(t, 2) {
		return editTeams(t, p)
	}
	if rules := p.Restrictions(); len(rules) > 0 && !oneIn(t, 3) {
		r := Pick(t, rules...)
		Pick(t, ruleFields(t, &r)...)()
		r.Name = Pick(t, r.Name, r.Name, Pick(t, RuleNames...))
		return chatperm.SetRestriction(r)
	}
	a := aimAt(t, pickOr(t, settings(p), operatorChange(t)))
	return Pick(t, chatperm.Grant, chatperm.Revoke, chatperm.Inherit)(Pick(t, a.scope, a.scope, a.scope.Base()), a.role, a.action.ID(formIn(t, a.scope)))
}
