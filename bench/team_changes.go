package main

import (
	"context"
	"runtime"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A teamJob prepares some work on one of a policy's teams. The work checks its own result.
type teamJob struct {
	name    string
	prepare func(policy *chatperm.Policy, t team) (work func())
}

func teamJobs() []teamJob {
	messaging := scope.ChannelType("messaging")
	// No team of the workload modifies this ID, so each change makes a difference.
	const id = "delete-channel"
	change := func(changes ...chatperm.Change) func(*chatperm.Policy, team) func() {
		return func(policy *chatperm.Policy, _ team) func() {
			return func() { expect(must(policy.With(changes...)) != policy) }
		}
	}
	return []teamJob{
		{"One team's change", func(policy *chatperm.Policy, t team) func() {
			return change(chatperm.Grant(messaging.In(t.name), t.roles[0], id))(policy, t)
		}},
		{"One team's change, with its `audit.Diff`", func(policy *chatperm.Policy, t team) func() {
			edit := chatperm.Grant(messaging.In(t.name), t.roles[0], id)
			return func() { expect(len(audit.Diff(policy, must(policy.With(edit)))) > 0) }
		}},
		{"The operator changes a type's grants", change(chatperm.Grant(messaging, role.Guest, "read-channel"))},
		{"The operator's change of an action that no team modifies, with its diff", func(policy *chatperm.Policy, _ team) func() {
			return func() {
				expect(len(audit.Diff(policy, must(policy.With(chatperm.Grant(messaging, role.Guest, id))))) > 0)
			}
		}},
		{"The operator lowers the ceiling", change(chatperm.Revoke(messaging, role.Admin, "pin-message"))},
		{"The operator creates a role and deletes it", func(policy *chatperm.Policy, _ team) func() {
			return func() { must(must(policy.With(chatperm.CreateRole("agent"))).With(chatperm.DeleteRole("agent"))) }
		}},
		{"Building a list's filter", func(policy *chatperm.Policy, t team) func() {
			s := chatperm.WithTeamRoles(chatperm.User{ID: "u", Teams: []string{t.name}}, t.name, t.roles[:3]...)
			return func() {
				_, args, err := channelsQuery().Channels(policy, s, p.ReadChannel)
				expect(err == nil && strings.Contains(args[0].(string), t.name))
			}
		}},
		{"`ApplyAs`, by a team's admin", func(policy *chatperm.Policy, t team) func() {
			admin := chatperm.User{ID: "u", Teams: []string{t.name}, TeamRoles: map[string]role.Name{t.name: role.Admin}}
			return applyAs(policy, chatperm.Editor{Subject: admin, Needs: p.FlagUser, Team: t.name}, chatperm.Grant(messaging.In(t.name), t.roles[0], id))
		}},
		{"`ApplyAs`, by a channel's creator", func(policy *chatperm.Policy, t team) func() {
			c := chatperm.Channel{Type: "messaging", ID: "general", Team: t.name, CreatedBy: "u"}
			creator := c.Member(chatperm.User{ID: "u", Teams: []string{t.name}}, role.ChannelMember)
			return applyAs(policy, chatperm.Editor{Subject: creator, Needs: p.DeleteChannel, Channel: c}, chatperm.Grant(c.Scope().In(t.name), t.roles[0], id))
		}},
	}
}

func applyAs(policy *chatperm.Policy, e chatperm.Editor, edit chatperm.Change) func() {
	return func() {
		az := chatperm.New(policy)
		check(az.ApplyAs(context.Background(), e, edit))
		expect(az.Policy() != policy)
	}
}

// benchTeamChanges times what must not grow with the number of teams. Every
// workload starts with the same teams, so each size is given the same work.
func benchTeamChanges() {
	workloads := []teamWorkload{{usualTeam, 100}, {usualTeam, 100_000}, {fullTeam, 1}}
	var policies []*chatperm.Policy
	for _, w := range workloads {
		policies = append(policies, w.policy())
	}
	header("Work with teams", "100 teams", "100,000 teams", "Ratio", workloads[2].String())
	for _, job := range teamJobs() {
		var runs []func() float64
		for i, w := range workloads {
			var works []func()
			for n := range min(w.size, 20) {
				works = append(works, job.prepare(policies[i], w.team(n)))
			}
			runs = append(runs, perOp(len(works), func() {
				for _, work := range works {
					work()
				}
			}))
		}
		t := medians(5, runs...)
		row(job.name, duration(t[0]), duration(t[1]), times(t[1]/t[0]), duration(t[2]))
	}

	header("The diff when the operator lowers the ceiling", "Time", "Differences")
	for i, policy := range policies {
		lines, lowered := 0, must(policy.With(chatperm.Revoke(scope.ChannelType("messaging"), role.Admin, "pin-message")))
		took := repeat(1, func() {
			for range audit.DiffSeq(policy, lowered) {
				lines++
			}
		})
		row(workloads[i].String(), duration(float64(took)), number(lines))
	}
}

func benchTeamMemory() {
	header("Teams", "Live heap for each team")
	teamWorkload{usualTeam, 1}.policy() // so that no row pays for what is set up once
	for _, w := range teamWorkloads() {
		before := liveHeap()
		policy := w.policy()
		row(w.String(), number(int(liveHeap()-before)/w.size)+" bytes")
		runtime.KeepAlive(policy)
	}
}
