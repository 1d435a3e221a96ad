package main

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// actionAndScope reads "ACTION [SCOPE]". Without a scope, an action such as BanUser,
// which is done both across the app and in channels, is taken to be across the app
// unless inChannel: an answer about a channel would be read as the wider one.
func (e *env) actionAndScope(p *chatperm.Policy, args []string, inChannel bool) (permission.Action, scope.Scope, error) {
	action := suggest.FoldAction(p.Catalog(), permission.Action(args[0]))
	d, _ := p.Catalog().Action(action)
	s, err := scopeIn(args[1:])
	switch {
	case len(args) > 1:
	case d.Level == permission.AppLevel:
		s = scope.App()
	case d.Level == permission.BothLevels && inChannel:
		fmt.Fprintf(e.stderr, "note: this is about %s in one channel; across the app, the grants of .app decide\n", action)
	case d.Level == permission.BothLevels:
		fmt.Fprintf(e.stderr, "note: this is about %s across the app; to ask about a channel, add a scope such as %s\n", action, s)
		s = scope.App()
	}
	return action, s, err
}

func scopeIn(args []string) (scope.Scope, error) {
	if len(args) == 0 {
		return scope.ChannelType(builtin.Messaging), nil
	}
	return scope.Parse(args[0])
}

func (e *env) table(rows [][]string) {
	w := tabwriter.NewWriter(e.stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // e.stdout keeps the error for its own flush
}

func setupWho(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	load := e.policyFlag(flags)
	return func(args []string) (bool, error) {
		p, err := load()
		if err != nil {
			return false, err
		}
		action, s, err := e.actionAndScope(p, args, false)
		if err != nil {
			return false, err
		}
		holders, err := audit.Who(p, s, action)
		if err != nil {
			return false, err
		}
		e.warnIfPlain(p, s.Team())
		report, rules := map[string]any{"scope": s, "action": action, "holders": holders}, audit.Restrictions(p, s, action)
		if len(rules) > 0 {
			report["restrictions"] = rules
		}
		return true, e.print(report, func() {
			if len(holders) == 0 {
				e.printf("Only the server may %s in %s.\n", action, s)
				return
			}
			d, _ := p.Catalog().Action(action)
			e.printf("%s in %s, besides the server:\n\n", action, s)
			rows := [][]string{{"ROLE", "HELD BY", "WHOSE " + strings.ToUpper(strings.ReplaceAll(d.OwnerOf.String(), "_", " "))}}
			for _, h := range holders {
				rows = append(rows, []string{string(h.Role), heldBy(h.Role, s), reachOf(h)})
			}
			e.table(rows)
			e.printRules(rules)
		})
	}
}

func heldBy(name role.Name, s scope.Scope) string {
	switch {
	case name.IsOfTeam():
		return "user in the team"
	case s.IsApp() || name.Level() == role.UserLevel:
		return "user"
	case name.Level() == role.ChannelLevel:
		return "member"
	}
	return "user or member"
}

func reachOf(h audit.Holder) string {
	switch {
	case h.Barred:
		return h.Reach.String() + ", but always restricted"
	case h.Restricted:
		return h.Reach.String() + ", unless restricted"
	}
	return h.Reach.String()
}

func (e *env) printRules(rules []restriction.Rule) {
	if len(rules) > 0 {
		e.printf("\nRestrictions that bear on this:\n")
	}
	for _, r := range rules {
		e.printf("  %s\n", r)
	}
}

func setupMatrix(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	load := e.policyFlag(flags)
	return func(args []string) (bool, error) {
		p, err := load()
		if err != nil {
			return false, err
		}
		s, err := scopeIn(args)
		if err != nil {
			return false, err
		}
		t, err := audit.Matrix(p, s)
		if err != nil {
			return false, err
		}
		e.warnIfPlain(p, s.Team())
		return true, e.print(t, func() { e.printMatrix(t) })
	}
}

func (e *env) printMatrix(t audit.Table) {
	// A role's name is broken at its first "_", to keep the table narrow.
	rows := [][]string{{""}, {t.Scope.String()}}
	var shown, idle []role.Name
	for _, name := range t.Roles {
		if !slices.ContainsFunc(t.Rows, func(r audit.Row) bool { return r.Reach(name) != 0 }) {
			idle = append(idle, name)
			continue
		}
		cut := strings.Index(string(name), "_") + 1
		rows[0], rows[1], shown = append(rows[0], string(name[:cut])), append(rows[1], string(name[cut:])), append(shown, name)
	}
	bearing := map[string]restriction.Rule{}
	for _, r := range t.Rows {
		for _, rule := range r.Restrictions {
			bearing[rule.Name] = rule
		}
		row := []string{string(r.Action)}
		for _, name := range shown {
			row = append(row, cellOf(r.Reach(name))+markOf(r, name))
		}
		rows = append(rows, row)
	}
	e.table(rows)
	e.printf("\nyes: on anyone's   own: on the user's own   *: in any team\n")
	if len(bearing) > 0 {
		e.printf("?: restricted under some facts   !: always restricted\n")
	}
	if len(idle) > 0 {
		e.printf("Roles with nothing here: %q\n", idle)
	}
	e.printRules(slices.SortedFunc(maps.Values(bearing), func(a, b restriction.Rule) int { return strings.Compare(a.Name, b.Name) }))
}

func markOf(r audit.Row, name role.Name) string {
	for _, h := range r.Holders {
		switch {
		case h.Role != name:
		case h.Barred:
			return "!"
		case h.Restricted:
			return "?"
		}
	}
	return ""
}

func cellOf(r audit.Reach) string {
	switch {
	case r&audit.OthersElsewhere != 0:
		return "yes*"
	case r&audit.Others != 0 && r&audit.OwnElsewhere != 0:
		return "yes,own*"
	case r&audit.Others != 0:
		return "yes"
	case r&audit.OwnElsewhere != 0:
		return "own*"
	case r != 0:
		return "own"
	}
	return "-"
}
