// Package audit answers questions about a whole policy: who can do something,
// what exactly a change does, and which grants are probably mistakes.
//
// The model is finite. Roles add up, and a role's grants tell apart only
// whether a resource is the user's own and whether it is in the user's teams.
// So a few requests for each role and action show all that a policy does, and
// this package puts those to [chatperm.Policy.Allowed]. It has no rules of its own.
package audit

import (
	"encoding/json"
	"strconv"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Reach is a set of resources, seen from a user. Where a user cannot own the
// resource, as when anonymous, each Own bit follows its Others bit.
type Reach uint8

// The resources that grants can tell apart.
const (
	Own             Reach = 1 << iota // the user's own, in its teams
	Others                            // other people's, in its teams
	OwnElsewhere                      // the user's own, in other teams
	OthersElsewhere                   // other people's, in other teams

	everything = Own | Others | OwnElsewhere | OthersElsewhere
)

// situations lists each bit, the plainest first.
func situations() [4]Reach { return [4]Reach{Others, Own, OthersElsewhere, OwnElsewhere} }

// String describes r in a few words, such as "own" or "anyone's, in any team".
func (r Reach) String() string {
	whose := [...]string{"", "own", "others'", "anyone's"}
	switch here, elsewhere := whose[r&3], whose[r>>2&3]; {
	case here == "" && elsewhere == "":
		return "none"
	case elsewhere == "":
		return here
	case here == "":
		return elsewhere + ", in other teams"
	case here == elsewhere:
		return here + ", in any team"
	default:
		return here + ", and " + elsewhere + " in other teams"
	}
}

// MarshalJSON returns a list of "own", "others", "own_elsewhere" and "others_elsewhere".
func (r Reach) MarshalJSON() ([]byte, error) {
	names := []string{}
	for bit, name := range []string{"own", "others", "own_elsewhere", "others_elsewhere"} {
		if r&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return json.Marshal(names)
}

// nobody is a user role that adds nothing, since no policy can have it.
const nobody role.Name = "n/a"

// A probe makes the requests that show what some roles can do about an action.
type probe struct {
	where                 scope.Scope // the app or a channel
	action                permission.Definition
	userRole, channelRole role.Name // the second is empty for a non-member
	banned                bool
}

// alone returns a probe of one role, with no other to help it.
func alone(where scope.Scope, action permission.Definition, name role.Name) probe {
	if name.Fits(role.UserLevel) {
		return probe{where: where, action: action, userRole: name}
	}
	return probe{where: where, action: action, userRole: nobody, channelRole: name}
}

// asUsual is like alone, but gives a member the default user role.
func asUsual(where scope.Scope, action permission.Definition, name role.Name) probe {
	q := alone(where, action, name)
	if q.userRole == nobody {
		q.userRole = role.User
	}
	return q
}

func (q probe) request(in Reach) chatperm.Request {
	u, owner, team := chatperm.User{ID: "u", Role: q.userRole, Banned: q.banned}, "other", ""
	kind := q.action.OwnerOf
	if in&(OwnElsewhere|OthersElsewhere) != 0 {
		team = "elsewhere"
	}
	// A user is always in its own team.
	if in == Own || in == OwnElsewhere && kind != ownership.User {
		owner = u.ID
	}
	r := chatperm.Request{Subject: u, Action: q.action.Name}
	if q.where.IsApp() {
		r.Resource = chatperm.AppResource{Owner: owner, Team: team}
		if kind == ownership.User {
			target := chatperm.User{ID: owner}
			if team != "" {
				target.Teams = []string{team}
			}
			r.Resource = target
		}
		return r
	}

	c := chatperm.Channel{Type: q.where.Type(), ID: q.where.ID(), CreatedBy: "other", Team: team}
	if q.channelRole != "" {
		r.Subject = c.Member(u, q.channelRole)
	}
	switch kind {
	case ownership.Message:
		r.Resource = chatperm.Message{Channel: c, Sender: owner}
	case ownership.Attachment:
		r.Resource = chatperm.Attachment{Channel: c, Uploader: owner}
	case ownership.Reaction:
		r.Resource = chatperm.Reaction{Channel: c, Author: owner}
	case ownership.Thread:
		r.Resource = chatperm.Thread{Channel: c, CreatedBy: owner}
	default:
		c.CreatedBy = owner
		r.Resource = c
	}
	return r
}

func (q probe) reach(p *chatperm.Policy) (reach Reach) {
	for _, in := range situations() {
		if r := q.request(in); p.Allowed(r.Subject, r.Action, r.Resource) {
			reach |= in
		}
	}
	return reach
}

// placeFor returns s, or for a channel type a channel that has no modifiers in
// any of the policies.
func placeFor(s scope.Scope, policies ...*chatperm.Policy) scope.Scope {
	if !s.IsChannelType() {
		return s
	}
	modified := func(c scope.Scope) bool {
		for _, p := range policies {
			if mods, _ := p.Modifiers(c); len(mods) > 0 {
				return true
			}
		}
		return false
	}
	c := scope.Channel(s.Type(), "any")
	for n := 2; modified(c); n++ {
		c = scope.Channel(s.Type(), "any-"+strconv.Itoa(n))
	}
	return c
}

// rulesOf returns p without the staleness that would have it deny every probe.
func rulesOf(p *chatperm.Policy) *chatperm.Policy { return p.WithRevision(p.Revision()) }

func definitionOf(p *chatperm.Policy, id permission.ID) permission.Definition {
	perm, _ := p.Catalog().Permission(id)
	d, _ := p.Catalog().Action(perm.Action)
	return d
}

func levelOf(s scope.Scope) permission.Level {
	if s.IsApp() {
		return permission.AppLevel
	}
	return permission.ChannelLevel
}

// rolesIn lists the roles that can count in s.
func rolesIn(p *chatperm.Policy, s scope.Scope) (names []role.Name) {
	for _, r := range p.Roles() {
		if !s.IsApp() || r.Name.Fits(role.UserLevel) {
			names = append(names, r.Name)
		}
	}
	return names
}
