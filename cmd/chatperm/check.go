package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// checkFlags describe a request.
type checkFlags struct {
	server, member        bool
	user                  chatperm.User
	teams                 string
	teamRole, channelRole role.Name
	channel               chatperm.Channel
	on, owner             string
	given                 []restriction.Fact
	target                chatperm.User
	targetTeamRole        role.Name
	targetChannelRole     role.Name
	extra, targetExtra    extraRoles
	hasTeams              bool // -teams was given, if only as ""
}

func setupCheck(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	load, f := e.policyFlag(flags), checkFlags{}
	flags.BoolVar(&f.server, "server", false, "ask as the server")
	flags.StringVar(&f.user.ID, "user", "u", "the user's `ID`")
	flags.StringVar((*string)(&f.user.Role), "role", string(role.User), "the user's `ROLE`")
	flags.StringVar(&f.teams, "teams", "", "the user's `TEAMS`, between commas (default: the team in SCOPE, or none)")
	flags.StringVar((*string)(&f.teamRole), "team-role", "", "the user's `ROLE` in the team, which replaces -role there")
	f.extra.define(flags, "", "user")
	flags.BoolVar(&f.user.Banned, "banned", false, "the user is banned")
	flags.BoolVar(&f.member, "member", false, "the user is a member of the channel")
	flags.StringVar((*string)(&f.channelRole), "channel-role", "", "the user is a member with this `ROLE`")
	flags.StringVar(&f.channel.CreatedBy, "created-by", "", "the `ID` of the channel's creator")
	flags.StringVar(&f.channel.Team, "team", "", "the `TEAM` of the channel or resource")
	flags.BoolVar(&f.channel.Frozen, "frozen", false, "the channel is frozen")
	flags.BoolVar(&f.channel.Disabled, "disabled", false, "the channel is disabled")
	flags.BoolVar(&f.channel.Distinct, "distinct", false, "the channel is distinct")
	flags.StringVar(&f.on, "on", "", "the `KIND` of resource: channel, message, attachment, reaction, thread, user or app_resource (default: the action's)")
	flags.StringVar(&f.owner, "owner", "", "the `ID` of the resource's owner (default: someone else)")
	listFlag(flags, &f.given, "given", "the request's `FACTS`, between commas")
	flags.StringVar(&f.target.ID, "target", "", "act on the user with this `ID`, whom the subject must outrank")
	flags.StringVar((*string)(&f.target.Role), "target-role", "", "act on a user with this `ROLE`")
	flags.StringVar((*string)(&f.targetChannelRole), "target-channel-role", "", "act on a member with this `ROLE`")
	flags.StringVar((*string)(&f.targetTeamRole), "target-team-role", "", "act on a user whose `ROLE` in the team replaces -target-role there")
	f.targetExtra.define(flags, "target-", "target")
	request := flags.String("request", "", "explain the request in this `LINE` of a decision log, in place of ACTION; - reads the line from standard input")

	return func(args []string) (bool, error) {
		p, err := load()
		if err != nil {
			return false, err
		}
		if slices.Contains(flagsSet(flags), "request") {
			return e.checkLogged(p, *request, flags, args)
		}
		if len(args) == 0 {
			return false, errors.New("expected ACTION [SCOPE] or -request LINE, as in: chatperm check " + checkExample)
		}
		action, where, err := e.actionAndScope(p, args, f.namesChannel())
		if err != nil {
			return false, err
		}
		// Who refuses an unknown action, and one that does not fit the scope.
		if _, err := audit.Who(p, where, action); err != nil {
			return false, err
		}
		f.hasTeams = slices.Contains(flagsSet(flags), "teams")
		if err := f.placeIn(p, where); err != nil {
			return false, err
		}
		e.warnIfPlain(p, where.Team())
		if c := f.channel; where.IsApp() && (c.Frozen || c.Disabled || c.Distinct || c.CreatedBy != "") {
			fmt.Fprintln(e.stderr, "warning: -frozen, -disabled, -distinct and -created-by describe a channel, and do not count in .app")
		}
		subject, subjectErr := f.subject(p, where)
		resource, resourceErr := f.resource(p, action, where)
		if err := cmp.Or(subjectErr, resourceErr); err != nil {
			return false, err
		}
		if _, isTarget := resource.(chatperm.Target); isTarget && !f.namesTarget() {
			fmt.Fprintln(e.stderr, "note: a team's rules count on a user only as a target, which also takes a higher rank")
		}
		d := p.Explain(chatperm.Given(subject, f.given...), action, resource)
		if d.Reason == chatperm.ReasonInvalid {
			return false, errors.New(d.Detail)
		}
		return d.Allowed, e.printDecision(d)
	}
}

func (e *env) printDecision(d chatperm.Decision) error {
	return e.print(d, func() {
		e.printf("%s (%s)\n%s\n", e.verdict(d.Allowed), d.Reason, d)
		for _, hint := range d.Hints {
			e.printf("  - %s\n", hint)
		}
	})
}

// namesChannel reports whether the flags describe a channel, or something in one.
func (f *checkFlags) namesChannel() bool {
	kind, _ := ownership.ParseKind(strings.ToLower(f.on)) // resource reports a bad kind
	return f.member || f.channelRole != "" || f.targetChannelRole != "" || kind.InChannel() || f.channel != chatperm.Channel{Team: f.channel.Team}
}

func (f *checkFlags) namesTarget() bool {
	return f.target.ID != "" || cmp.Or(f.target.Role, f.targetTeamRole, f.targetChannelRole) != "" || !f.targetExtra.isEmpty()
}

// placeIn completes the channel. For a type, that is a channel without modifiers of its own.
func (f *checkFlags) placeIn(p *chatperm.Policy, where scope.Scope) error {
	team := cmp.Or(f.channel.Team, where.Team())
	if where.Team() != "" && team != where.Team() {
		return fmt.Errorf("the scope is in team %q, and -team says %.80q: give only one", where.Team(), team)
	}
	f.channel.Team, f.channel.Type, f.channel.ID = team, where.Type(), table.Unmodified(where.In(team), table.Of(p)).ID()
	return nil
}

func (f *checkFlags) subject(p *chatperm.Policy, where scope.Scope) (chatperm.Subject, error) {
	u, isMember := f.user, f.member || f.channelRole != ""
	if u.Teams = split(f.teams); !f.hasTeams && where.Team() != "" {
		u.Teams = []string{where.Team()}
	}
	switch {
	case f.server && !f.extra.isEmpty():
		return nil, errors.New("the server has no roles: drop -with-roles and -with-team-roles")
	case f.server:
		return chatperm.Server{}, nil
	case isMember && where.IsApp():
		return nil, errors.New("membership does not count outside a channel: drop -member and -channel-role")
	}
	return f.person(p, u, f.teamRole, isMember, f.channelRole, f.extra)
}

// person puts a subject or a target together, and refuses a role that would add nothing.
func (f *checkFlags) person(p *chatperm.Policy, u chatperm.User, teamRole role.Name, isMember bool, channelRole role.Name, extra extraRoles) (chatperm.Subject, error) {
	team := f.channel.Team
	switch {
	case teamRole == "" && len(extra.inTeam) == 0:
	case team == "":
		return nil, errors.New("a role in a team needs a team: give a scope such as red/messaging")
	case teamRole.IsOfTeam():
		return nil, fmt.Errorf("%.80q is a team's own role, which is held beside the user's role: give it with -with-team-roles or -target-with-team-roles", teamRole)
	case teamRole != "":
		u.TeamRoles = map[string]role.Name{team: teamRole}
	}
	s, err := chatperm.Subject(u), p.ValidateUser(u)
	if isMember {
		m := f.channel.Member(u, channelRole)
		s, err = m, p.ValidateMember(m)
	}
	return extra.wrap(s, team), cmp.Or(err, extra.validate(p, team))
}

func (f *checkFlags) resource(p *chatperm.Policy, action permission.Action, where scope.Scope) (chatperm.Resource, error) {
	if f.namesTarget() {
		return f.targetIn(p, where)
	}
	d, _ := p.Catalog().Action(action)
	kind, c := d.OwnerOf, f.channel
	switch {
	case f.on != "":
		var err error
		if kind, err = ownership.ParseKind(strings.ToLower(f.on)); err != nil {
			return nil, err
		}
		if kind.InApp() != where.IsApp() {
			return nil, fmt.Errorf("%s has no resource of kind %s", where, kind)
		}
	case where.IsApp() && !kind.InApp():
		kind = ownership.AppResource
	case !where.IsApp() && !kind.InChannel():
		kind = ownership.Channel
	}
	owner := f.owner
	switch kind {
	case ownership.User:
		owner = cmp.Or(owner, "not-"+f.user.ID)
		if where.Team() != "" { // a plain User belongs to no one team
			return chatperm.Target{Team: c.Team, Who: chatperm.User{ID: owner, Teams: []string{c.Team}}}, nil
		}
	case ownership.Channel:
		owner = cmp.Or(owner, c.CreatedBy)
		if c.CreatedBy != "" && owner != c.CreatedBy {
			return nil, errors.New("a channel's owner is its creator: give only one of -owner and -created-by")
		}
	}
	return chatperm.NewResource(kind, c, owner), nil
}

func (f *checkFlags) targetIn(p *chatperm.Policy, where scope.Scope) (chatperm.Resource, error) {
	switch {
	case f.on != "" || f.owner != "":
		return nil, errors.New("a target is the resource: drop -on and -owner, and name a channel's creator with -created-by")
	case where.IsApp() && f.targetChannelRole != "":
		return nil, errors.New("membership does not count outside a channel: drop -target-channel-role")
	}
	u := f.target
	if u.ID = cmp.Or(u.ID, "not-"+f.user.ID); f.channel.Team != "" {
		u.Teams = []string{f.channel.Team}
	}
	who, err := f.person(p, u, f.targetTeamRole, !where.IsApp(), f.targetChannelRole, f.targetExtra)
	if where.IsApp() {
		return chatperm.Target{Who: who, Team: where.Team()}, err
	}
	return chatperm.Target{Channel: f.channel, Who: who}, err
}
