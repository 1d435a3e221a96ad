package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// A Difference says that a role gains or loses an action on some resources.
type Difference struct {
	// Scope is zero, and Role empty, for the server's gain or loss of an action
	// that only one of the policies defines.
	Scope  scope.Scope       `json:"scope,omitzero"`
	Role   role.Name         `json:"role,omitempty"`
	Action permission.Action `json:"action"`
	Gains  bool              `json:"gains"`
	Reach  Reach             `json:"reach"`
	// Banned marks a difference that only banned users see, which takes a
	// custom action that writes in just one of the policies.
	Banned bool `json:"banned,omitempty"`
	// MaskedBy is set if the usual second role, user or channel_member, allows
	// all of Reach anyway. Subjects who have both roles notice nothing.
	MaskedBy role.Name `json:"masked_by,omitempty"`
	// Except lists the channels of a type whose modifiers give the role and
	// action another outcome. Any difference there is listed by itself.
	Except []scope.Scope `json:"except,omitempty"`
	// Example is a request that the two policies decide differently.
	Example chatperm.Request `json:"example"`
}

// String returns the difference as one sentence, without the example.
func (d Difference) String() string {
	verb := map[bool]string{true: "gains", false: "loses"}[d.Gains]
	if d.Role == "" {
		return fmt.Sprintf("the server %s %s", verb, d.Action)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s %s %s (%s) in %s", d.Role, verb, d.Action, d.Reach, d.Scope)
	if d.Banned {
		b.WriteString(" when banned")
	}
	const shown = 3
	for i, c := range d.Except[:min(shown, len(d.Except))] {
		b.WriteString(map[bool]string{true: ", except on ", false: ", "}[i == 0] + c.ID())
	}
	if len(d.Except) > shown {
		fmt.Fprintf(&b, " and %d more", len(d.Except)-shown)
	}
	if d.MaskedBy != "" {
		fmt.Fprintf(&b, "; no change for those who are also %s", d.MaskedBy)
	}
	return b.String()
}

// Diff returns all that differs between the decisions of two policies, by scope,
// role and action. It is empty only if they decide every request alike. Their
// tests and revisions, and grants that have no effect, make no difference.
func Diff(before, after *chatperm.Policy) []Difference {
	df := differ{before: rulesOf(before), after: rulesOf(after), inTypes: map[cell][]int{}, same: map[cell]bool{}, found: []Difference{}}
	var actions []permission.Action
	for _, d := range append(before.Catalog().Actions(), after.Catalog().Actions()...) {
		if !slices.Contains(actions, d.Name) {
			actions = append(actions, d.Name)
			df.compareServer(d.Name)
		}
	}
	for _, s := range union(before.Scopes(), after.Scopes(), scope.Scope.Compare) {
		where := placeFor(s, before, after)
		for _, name := range union(rolesIn(before, s), rolesIn(after, s), cmp.Compare) {
			for _, action := range actions {
				for _, d := range df.compare(s, where, name, action) {
					df.inTypes[cell{s, name, action}] = append(df.inTypes[cell{s, name, action}], len(df.found))
					df.found = append(df.found, d)
				}
			}
		}
	}
	for _, c := range union(slices.Collect(before.ModifiedChannels()), slices.Collect(after.ModifiedChannels()), scope.Scope.Compare) {
		df.compareChannel(c)
	}
	return df.found
}

func union[T comparable](a, b []T, compare func(T, T) int) []T {
	all := append(a, b...) //nolint:gocritic // a is ours
	slices.SortFunc(all, compare)
	return slices.Compact(all)
}

type differ struct {
	before, after *chatperm.Policy
	found         []Difference
	inTypes       map[cell][]int // positions in found
	same          map[cell]bool  // what sameGrants has worked out
}

type cell struct {
	scope  scope.Scope
	role   role.Name
	action permission.Action
}

func (df *differ) compareServer(action permission.Action) {
	r := chatperm.Request{Subject: chatperm.Server{}, Action: action, Resource: chatperm.AppResource{}}
	if gains := df.after.Allowed(r.Subject, action, r.Resource); gains != df.before.Allowed(r.Subject, action, r.Resource) {
		df.found = append(df.found, Difference{Action: action, Gains: gains, Reach: everything, Example: r})
	}
}

// compareChannel looks at what the channel's modifiers name. In all else it
// follows its type.
func (df *differ) compareChannel(c scope.Scope) {
	before, _ := df.before.Modifiers(c)
	after, _ := df.after.Modifiers(c)
	var cells []cell
	name := func(p *chatperm.Policy, mods grant.Modifiers) {
		for name, list := range mods {
			for _, m := range list {
				cells = append(cells, cell{c.Base(), name, definitionOf(p, m.ID()).Name})
			}
		}
	}
	name(df.before, before)
	name(df.after, after)
	unchanged := maps.EqualFunc(before, after, slices.Equal)

	for _, at := range union(cells, nil, func(a, b cell) int { return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(a.action, b.action)) }) {
		inType := df.inTypes[at]
		if unchanged && df.sameGrants(at) {
			continue
		}
		here := df.compare(c, c, at.role, at.action)
		if slices.EqualFunc(here, inType, func(d Difference, i int) bool { return sameOutcome(d, df.found[i]) }) {
			continue
		}
		for _, i := range inType {
			df.found[i].Except = append(df.found[i].Except, c)
		}
		df.found = append(df.found, here...)
	}
}

func sameOutcome(a, b Difference) bool {
	return a.Gains == b.Gains && a.Reach == b.Reach && a.Banned == b.Banned
}

// compare probes one role and action. An action that the policies define
// differently is probed by both definitions, and for banned users too.
func (df *differ) compare(s, where scope.Scope, name role.Name, action permission.Action) (found []Difference) {
	old, inOld := df.before.Catalog().Action(action)
	now, inNew := df.after.Catalog().Action(action)
	probes := []probe{alone(where, cmp.Or(now, old), name)}
	if inOld && inNew && old.OwnerOf != now.OwnerOf {
		probes = append(probes, alone(where, old, name))
	}
	if inOld && inNew && old.Writes != now.Writes {
		for _, q := range probes {
			q.banned = true
			probes = append(probes, q)
		}
	}
	for _, q := range probes {
		was, is := q.reach(df.before), q.reach(df.after)
		for _, d := range []Difference{{Reach: was &^ is}, {Reach: is &^ was, Gains: true}} {
			said := func(e Difference) bool { return e.Gains == d.Gains && e.Reach == d.Reach }
			if d.Reach != 0 && !slices.ContainsFunc(found, said) {
				d.Scope, d.Role, d.Action, d.Banned = s, name, action, q.banned
				df.illustrate(&d, q)
				found = append(found, d)
			}
		}
	}
	return found
}

// illustrate gives d an example, with the most ordinary subject that shows it.
func (df *differ) illustrate(d *Difference, q probe) {
	without := df.after
	if d.Gains {
		without = df.before
	}
	both := q
	if q.channelRole == "" {
		both.channelRole = role.ChannelMember
	} else {
		both.userRole = role.User
	}
	if d.Reach&^both.reach(without) == 0 {
		d.MaskedBy = map[bool]role.Name{true: role.ChannelMember, false: role.User}[q.channelRole == ""]
	}

	userRoles := []role.Name{q.userRole}
	if q.userRole == nobody {
		userRoles = []role.Name{role.User, role.Guest, nobody}
	}
	for _, q.userRole = range userRoles {
		showing := d.Reach &^ q.reach(without)
		for _, in := range situations() {
			if showing&in != 0 {
				d.Example = q.request(in)
				return
			}
		}
	}
}

// sameGrants reports whether the type gives the role the same permissions for
// the same action in both policies. It spares most channels their probes.
func (df *differ) sameGrants(at cell) bool {
	same, known := df.same[at]
	if !known {
		held := func(p *chatperm.Policy) (d permission.Definition, forms [4]bool) {
			grants, _ := p.Grants(at.scope)
			for f := range forms {
				forms[f] = grants.Has(at.role, at.action.ID(permission.Form(f)))
			}
			d, _ = p.Catalog().Action(at.action)
			return d, forms
		}
		old, was := held(df.before)
		now, is := held(df.after)
		same = old == now && was == is
		df.same[at] = same
	}
	return same
}
