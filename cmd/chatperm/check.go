package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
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
}

func setupCheck(flags *flag.FlagSet, e *env) func([]string) (bool, error) {
	e.jsonFlag(flags)
	load, f := e.policyFlag(flags), checkFlags{}
	flags.BoolVar(&f.server, "server", false, "ask as the server")
	flags.StringVar(&f.user.ID, "user", "u", "the user's `ID`")
	flags.StringVar((*string)(&f.user.Role), "role", string(role.User), "the user's `ROLE`")
	flags.StringVar(&f.teams, "teams", "", "the user's `TEAMS`, between commas")
	flags.StringVar((*string)(&f.teamRole), "team-role", "", "the user's `ROLE` in the channel's team")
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

	return func(args []string) (bool, error) {
		p, err := load()
		if err != nil {
			return false, err
		}
		action, where, err := actionAndScope(p, args)
		if err != nil {
			return false, err
		}
		// Who refuses an unknown action, and one that does not fit the scope.
		if _, err := audit.Who(p, where, action); err != nil {
			return false, err
		}
		f.channel.Type, f.channel.ID = where.Type(), cmp.Or(where.ID(), unmodifiedID(p, where))
		subject, subjectErr := f.subject(p, where)
		resource, resourceErr := f.resource(p, action, where)
		if err := cmp.Or(subjectErr, resourceErr); err != nil {
			return false, err
		}
		d := p.Explain(subject, action, resource)
		if d.Reason == chatperm.ReasonInvalid {
			return false, errors.New(d.Detail)
		}
		return d.Allowed, e.print(d, func() {
			e.printf("%s (%s)\n%s\n", map[bool]string{true: "allowed", false: "denied"}[d.Allowed], d.Reason, d)
			for _, hint := range d.Hints {
				e.printf("  - %s\n", hint)
			}
		})
	}
}

// unmodifiedID names a channel that stands for its type.
func unmodifiedID(p *chatperm.Policy, typ scope.Scope) string {
	for id := "any"; ; id += "_" {
		if mods, _ := p.Modifiers(scope.Channel(typ.Type(), id)); len(mods) == 0 {
			return id
		}
	}
}

func (f *checkFlags) subject(p *chatperm.Policy, where scope.Scope) (chatperm.Subject, error) {
	u, isMember := f.user, f.member || f.channelRole != ""
	u.Teams = split(f.teams)
	if f.teamRole != "" {
		u.TeamRoles = map[string]role.Name{f.channel.Team: f.teamRole}
	}
	switch {
	case f.server:
		return chatperm.Server{}, nil
	case !isMember:
		return u, p.ValidateUser(u)
	case where.IsApp():
		return nil, errors.New("membership does not count outside a channel: drop -member and -channel-role")
	}
	m := f.channel.Member(u, f.channelRole)
	return m, p.ValidateMember(m)
}

func (f *checkFlags) resource(p *chatperm.Policy, action permission.Action, where scope.Scope) (chatperm.Resource, error) {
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
	switch kind {
	case ownership.Message:
		return chatperm.Message{Channel: c, Sender: f.owner}, nil
	case ownership.Attachment:
		return chatperm.Attachment{Channel: c, Uploader: f.owner}, nil
	case ownership.Reaction:
		return chatperm.Reaction{Channel: c, Author: f.owner}, nil
	case ownership.Thread:
		return chatperm.Thread{Channel: c, CreatedBy: f.owner}, nil
	case ownership.User:
		return chatperm.User{ID: cmp.Or(f.owner, "not-"+f.user.ID), Teams: split(c.Team)}, nil
	case ownership.AppResource:
		return chatperm.AppResource{Owner: f.owner, Team: c.Team}, nil
	}
	if c.CreatedBy = cmp.Or(c.CreatedBy, f.owner); f.owner != "" && f.owner != c.CreatedBy {
		return nil, errors.New("a channel's owner is its creator: give only one of -owner and -created-by")
	}
	return c, nil
}
