package table

import (
	"slices"
	"strings"
	"unique"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// editTeam lets edit change a team that only this builder knows. A team exists
// while it has rules.
func (b *Builder) editTeam(name string, edit func(*Team)) {
	team := b.Team(name)
	switch {
	case team == nil:
		team = &Team{name: strings.Clone(name), maker: b.mark}
		b.teams.set(name, team, b.mark)
	case team.maker != b.mark:
		own := *team
		own.roles, own.scopes, own.maker = slices.Clone(team.roles), slices.Clone(team.scopes), b.mark
		team = &own
		b.teams.set(name, team, b.mark)
	}
	team.reindex()
	edit(team)

	team.scopes = slices.DeleteFunc(team.scopes, func(in teamScope) bool { return in.delta == Delta{} && in.channels.size == 0 })
	team.reindex()
	team.refilter()
	team.actions = summary{}
	for i := range team.scopes {
		team.actions = team.actions.with(team.scopes[i].inScope).with(team.scopes[i].inItsChannels)
	}
	if len(team.scopes) == 0 && team.NumRoles() == 0 {
		b.teams.set(name, nil, b.mark)
	}
}

// SetTeamRole gives a team's role a rank. A new role gets the lowest free number.
func (b *Builder) SetTeamRole(teamName string, name role.Name, rank int) {
	b.editTeam(teamName, func(team *Team) {
		r := teamRole{unique.Make(name), uint8(rank)}
		if number, ok := team.number(name); ok {
			team.roles[number] = r
		} else if free := slices.Index(team.roles, teamRole{}); free >= 0 {
			team.roles[free] = r
		} else {
			team.roles = append(team.roles, r)
		}
	})
}

// RemoveTeamRole removes a team's role with its modifiers.
func (b *Builder) RemoveTeamRole(teamName string, name role.Name) {
	b.editTeam(teamName, func(team *Team) {
		number, _ := team.number(name)
		for _, s := range team.ScopesNaming(name) {
			b.setTeamDelta(team, s, team.Delta(s).withoutTeamRole(number))
		}
		team.roles[number] = teamRole{}
	})
}

// ScopesNaming lists, in no particular order, the scopes whose modifiers name one of the team's roles.
func (team *Team) ScopesNaming(name role.Name) (scopes []scope.Scope) {
	number, known := team.number(name)
	for s, d := range team.Deltas {
		if known && d.namesTeamRole(number) {
			scopes = append(scopes, s)
		}
	}
	return scopes
}

// RemoveTeam removes a team's roles and modifiers.
func (b *Builder) RemoveTeam(name string) {
	if team := b.Team(name); team != nil {
		for s, d := range team.Deltas {
			b.edit(s).countInTeam(d, Delta{})
		}
		b.teams.set(name, nil, b.mark)
	}
}

func (b *Builder) setTeamModifiers(s scope.Scope, mods grant.Modifiers) {
	b.editTeam(s.Team(), func(team *Team) { b.setTeamDelta(team, s, b.encode(team, mods)) })
}

func (b *Builder) setTeamDelta(team *Team, s scope.Scope, d Delta) {
	of, old := b.edit(s), team.Delta(s)
	of.countInTeam(old, d)
	team.size += d.Len() - old.Len()
	in := team.scope(s.Type())
	if in == nil {
		// Most teams have few scopes, so room to spare would be wasted.
		team.scopes = slices.Concat(team.scopes, []teamScope{{typ: of.typ, channels: trie{seed: of.channels.seed}}})
		in = &team.scopes[len(team.scopes)-1]
		team.reindex()
	}
	if !s.IsChannel() {
		in.delta, in.edits, in.inScope = d, d.text(), summaryOf(d.Actions())
		return
	}
	in.channels.merge([]update{in.channels.update(s.ID(), d)}, func(_, _ Delta) {})
	in.inItsChannels = in.channels.root.summary()
}

// removeTypeFromTeams drops every team's modifiers for a type and its channels.
func (b *Builder) removeTypeFromTeams(typ string) {
	b.Flush()
	for _, team := range slices.Collect(b.TeamsModifying(b.Type(typ), EveryAction())) {
		if team.scope(typ) == nil {
			continue
		}
		b.editTeam(team.name, func(team *Team) {
			in := team.scope(typ)
			team.size -= in.delta.Len()
			for _, d := range in.channels.root.all {
				team.size -= d.Len()
			}
			*in = teamScope{}
		})
	}
}

// OnlyTeam returns a policy like p, less its tests, the operator's modifiers for
// channels, and every team but one. Its cost does not grow with what it leaves out.
func OnlyTeam[P Policy](p P, name string) P {
	t := Of(p)
	if t.app == nil {
		return p
	}
	b := Edit(t)
	b.teams = teamIndex{seed: t.teams.seed}
	for _, s := range b.Scopes() {
		d := b.edit(s)
		d.channels, d.uses = trie{seed: d.channels.seed}, make([]*uses, len(d.uses))
		for a, row := range d.rows() {
			d.Rows[a] = Row{Holders: row.Holders}
		}
	}
	if team := t.Team(name); team != nil {
		b.teams.set(name, team, b.mark)
		for s, d := range team.Deltas {
			b.edit(s).countInTeam(Delta{}, d)
		}
	}
	b.Flush()
	return p.handle().root.PolicyOf(b.Tables).(P)
}
