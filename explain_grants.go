package chatperm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const notAllowed = "you are not allowed to do this"

// A holding is a permission for the action that one of the subject's roles has
// from the operator's grants, or that some modifier names.
type holding struct {
	role role.Name
	form permission.Form
	id   permission.ID

	inherited bool // the operator's grants have it
	isOffered bool // they do, or a modifier adds it
	isHeld    bool // after all the layers
	// decidedIn is the scope of the modifier that decided, if one did.
	decidedIn scope.Scope
	// heldBelow says that it would be held without that modifier.
	heldBelow bool
	// cappedIn is the scope of a team's modifier that would give it, but for the ceiling.
	cappedIn scope.Scope
}

func (h holding) offered() bool { return h.isOffered }
func (h holding) held() bool    { return h.isHeld }
func (h holding) revoked() bool { return !h.isHeld && h.decidedIn != scope.Scope{} }

// after returns the holding after one more layer.
func (h holding) after(m table.Mention) holding {
	h.isOffered = h.isOffered || m.Adds
	switch {
	case m.Revokes:
		h.isHeld, h.decidedIn, h.heldBelow, h.cappedIn = false, m.Scope, h.isHeld || m.Adds, scope.Scope{}
	case m.Capped:
		h.cappedIn = m.Scope
	case !h.isHeld || h.decidedIn != scope.Scope{}: // what is inherited needs no modifier
		h.isHeld, h.decidedIn = true, m.Scope
	}
	return h
}

// evidence is what the grants say about one action for one request.
type evidence struct {
	action       table.Action
	owns, inTeam bool
	roles        []role.Name // as the subject claims them, sound or not
	holdings     []holding   // those from the scope first, since they need no modifier
}

func (ev *evidence) covers(h holding) bool { return h.form.Covers(ev.owns, ev.inTeam) }

func (ev *evidence) first(match func(holding) bool) (holding, bool) {
	if i := slices.IndexFunc(ev.holdings, match); i >= 0 {
		return ev.holdings[i], true
	}
	return holding{}, false
}

func (ev *evidence) winner() (holding, bool) {
	return ev.first(func(h holding) bool { return h.held() && ev.covers(h) })
}

// firstOffered is like winner, as if nothing were revoked.
func (ev *evidence) firstOffered() (holding, bool) {
	return ev.first(func(h holding) bool { return h.offered() && ev.covers(h) })
}

func (e *explainer) gather(a table.Action) evidence {
	t, st := &e.p.tables, &e.standing
	ev := evidence{action: a, owns: st.Owns(a), inTeam: st.InTeam}
	var others []holding
	for _, name := range e.who.rolesToward(&e.on) {
		if slices.Contains(ev.roles, name) {
			continue
		}
		if ev.roles = append(ev.roles, name); !st.Has(name) {
			continue
		}
		for f, holders := range st.Scope.Rows[a.Index()].Holders {
			form, inherited := permission.Form(f), holders&t.Role(name) != 0
			h := holding{role: name, form: form, id: t.ID(a, form), inherited: inherited, isOffered: inherited, isHeld: inherited}
			mentions := st.Mentions(name, a, form)
			for _, m := range mentions {
				h = h.after(m)
			}
			switch {
			case h.inherited:
				ev.holdings = append(ev.holdings, h)
			case len(mentions) > 0:
				others = append(others, h)
			}
		}
	}
	ev.holdings = append(ev.holdings, others...)
	return ev
}

// gatherAsked is gather for the action that decides the request.
func (e *explainer) gatherAsked() evidence {
	e.Scope = e.on.scope().Base()
	a := table.DecidedAs(e.asked, e.standing.Obstacles)
	if a != e.asked {
		e.hint("The channel is disabled, so ReadChannel was decided as ReadDisabledChannel.")
	}
	return e.gather(a)
}

// cite makes h the evidence, and returns it in words.
func (e *explainer) cite(h holding) string {
	e.Role, e.Permission = h.role, h.id
	name := text.Quote(h.role)
	switch {
	case h.revoked():
		e.Scope, e.Modifier = h.decidedIn, grant.Revoke(h.id)
		return fmt.Sprintf("the modifier %s takes it from %s %s", e.Modifier, name, describeLayer(h.decidedIn))
	case h.decidedIn != scope.Scope{}:
		e.Scope, e.Modifier = h.decidedIn, grant.Add(h.id)
		return fmt.Sprintf("a modifier gives %s %s %s", name, h.id, describeLayer(h.decidedIn))
	}
	return fmt.Sprintf("%s holds %s in %s", name, h.id, text.Quote(e.Scope.String()))
}

func describeLayer(s scope.Scope) string {
	switch team := text.Quote(s.Team()); {
	case s.Team() == "":
		return "on this channel"
	case s.IsChannel():
		return "in team " + team + "'s rules for this channel"
	default:
		return "in team " + team + "'s rules for " + text.Quote(s.Base().String())
	}
}

func (e *explainer) explainGranted() {
	ev := e.gatherAsked()
	won, _ := ev.winner()
	e.say(ReasonGranted, "allowed", e.cite(won))
	for _, h := range ev.holdings {
		if h.revoked() {
			e.hint("The modifier %s on %s does not stop this: it takes only that ID from only that role, and leaves %s with %s.",
				grant.Revoke(h.id), text.Quote(h.role), text.Quote(won.role), won.id)
		}
	}
}

// explainMiss finds the nearest miss. One unmet condition is nearer than two,
// and of two the team is the one to know about, since owning would not help.
func (e *explainer) explainMiss(ev evidence) {
	revoked, wasRevoked := ev.firstOffered()
	teamOnly, lacksTeam := ev.first(func(h holding) bool { return h.held() && h.form.Covers(ev.owns, true) })
	ownerOnly, lacksOwner := ev.first(func(h holding) bool { return h.held() && h.form.Covers(true, ev.inTeam) })
	if !lacksTeam && !lacksOwner {
		teamOnly, lacksTeam = ev.first(holding.held)
	}
	switch {
	case wasRevoked:
		e.say(ReasonRevoked, notAllowed, e.cite(revoked))
	case lacksTeam:
		e.say(ReasonWrongTeam, notAllowed, e.cite(teamOnly)+", which stops at the user's teams")
		e.hint("The resource's team must be one of the user's, or both must have none. Membership does not bridge teams.")
	case lacksOwner:
		whom := "the " + strings.ReplaceAll(ev.action.OwnerOf().String(), "_", " ") + "'s owner"
		if ev.action.OwnerOf() == ownership.User {
			whom = "acting on oneself"
		}
		e.say(ReasonNotOwner, notAllowed, e.cite(ownerOnly)+", which is only for "+whom)
		if kind := ev.action.OwnerOf(); kind != e.on.kind && kind.Owner(e.on.kind, "", "creator") == "" {
			e.hint("Ownership is of the %s here. Asked about a resource of kind %s, there is no owner.", kind, e.on.kind)
		}
	default:
		e.say(ReasonNoGrant, notAllowed, fmt.Sprintf("%s is not granted to %s in %s",
			e.p.tables.ID(ev.action, permission.Plain), text.Join(ev.roles, " or "), text.Quote(e.Scope.String())))
	}
	e.mentionCeiling(&ev)
}

// mentionCeiling says so if a team's modifier would have given the grant.
func (e *explainer) mentionCeiling(ev *evidence) {
	if h, ok := ev.first(func(h holding) bool { return h.cappedIn != scope.Scope{} && ev.covers(h) }); ok {
		e.Detail += fmt.Sprintf("; a modifier gives %s %s %s, but the ceiling caps it", text.Quote(h.role), h.id, describeLayer(h.cappedIn))
		e.hint("A team can give only what admin holds in %s. Its modifier is capped until admin holds %s or a wider form.", text.Quote(h.cappedIn.Base().String()), h.id)
	}
}

// need records the narrowest permission that would do, or the one that was revoked.
func (e *explainer) need(ev *evidence) {
	form := permission.Plain
	if ev.owns {
		form |= permission.Owner
	}
	if !ev.inTeam {
		form |= permission.AnyTeam
	}
	if h, ok := ev.firstOffered(); ok {
		form = h.form
	}
	e.Needs = append(e.Needs, e.p.tables.ID(ev.action, form))
}
