package audit

import (
	"fmt"

	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// String returns the difference as one sentence, without the example.
func (d Difference) String() string {
	switch {
	case d.Fact != "":
		return d.describeFact()
	case d.Scope == scope.Scope{}:
		kind, item := d.item()
		return fmt.Sprintf("%s %s %s%s%s", nameOf(d.Role), verb(d.Gains), kind, item, prefixed(" in ", d.place()))
	}
	return fmt.Sprintf("%s%s %s %s (%s) in %s", d.Role, prefixed(" who is also ", text.List(d.roles()[1:])), verb(d.Gains), d.Action, d.Reach, d.Scope) +
		d.when() + prefixed(", by the restriction ", d.Restriction) + d.describeExceptions() + prefixed("; no change for those who are also ", string(d.MaskedBy))
}

// A wording is how a [Review] puts a line, but for its item and place: "KIND item WHEN in place WHY".
type wording struct{ kind, when, why string }

func (l line) inBrief() (w wording, item string) {
	w.kind, item = l.item()
	if isUsual := l.Reach == inTeam || l.Scope == (scope.Scope{}); !isUsual {
		item += fmt.Sprintf(" (%s)", l.Reach)
	}
	w.when, w.why = l.when(), prefixed(", by the restriction ", l.Restriction)
	others := filter(l.roles(), func(name role.Name) bool { return name != l.about })
	switch {
	case l.With == "":
	case l.Restriction != "" && len(l.Also) == 0:
		w.why += ", for those who have the permission through another role"
	case l.Restriction != "":
		w.why += ", for those who have certain other roles"
	default:
		w.why += ", for those who are also " + text.List(others)
	}
	return w, item
}

// item returns what is gained or lost, and the words that come before a list of such items.
func (d Difference) item() (kind, item string) {
	switch {
	case d.Over != "":
		return "rank over ", nameOf(d.Over)
	case d.Gives != "":
		return "the right to give the role ", string(d.Gives)
	}
	return "", string(d.Action)
}

// place is empty for what is so everywhere.
func (d Difference) place() string {
	if s := d.Scope.String(); s != "" {
		return s
	}
	return prefixed("the team ", d.Team)
}

func (d Difference) roles() []role.Name { return append([]role.Name{d.Role, d.With}, d.Also...) }

// when says what a request needs in order to show the difference.
func (d Difference) when() (s string) {
	if d.Extra {
		s += " when anonymous is an extra role"
	}
	if d.Banned {
		s += " when banned"
	}
	if d.Disabled {
		s += " when the channel is disabled"
	}
	return s + prefixed(" for ", string(d.For)) + prefixed(" given ", text.List(d.Given)) + prefixed(" without ", text.List(d.Unless))
}

func (d Difference) describeExceptions() string {
	if len(d.Except) > 0 && !d.Except[0].IsChannel() {
		return ", except in " + listScopes(d.Except, len(d.Except))
	}
	return prefixed(", except on ", listScopes(d.Except, len(d.Except)))
}

func (d Difference) describeFact() string {
	if !d.Gains {
		return fmt.Sprintf("every client's request that gives the fact %s becomes invalid", d.Fact)
	}
	s := fmt.Sprintf("requests may now give the fact %s", d.Fact)
	for _, r := range d.Restrictions {
		s += "; " + r.String()
	}
	return s
}

// describeNote says what the host must do about a fact.
func (d Difference) describeNote() string {
	if d.Gains {
		return fmt.Sprintf("the fact %s is new: no request has it until the server's code gives it", d.Fact)
	}
	return fmt.Sprintf("the fact %s is deleted: every client's request that still gives it will be denied", d.Fact)
}

func verb(gains bool) string {
	if gains {
		return "gains"
	}
	return "loses"
}

func nameOf(name role.Name) string {
	switch name {
	case "":
		return "the server"
	case Creator:
		return "a channel's creator"
	case nobody:
		return "a role that the policy lacks"
	case otherTeamRoles:
		return "another of the teams' own roles"
	}
	return string(name)
}

// prefixed returns nothing if there are no words.
func prefixed(prefix, words string) string {
	if words == "" {
		return ""
	}
	return prefix + words
}
