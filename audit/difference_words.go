package audit

import (
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/role"
)

// String returns the difference as one sentence, without the example.
func (d Difference) String() string {
	switch {
	case d.Fact != "":
		return d.describeFact()
	case d.Note:
		return d.describeNote()
	case d.Scope.String() == "":
		kind, item := d.item()
		return fmt.Sprintf("%s %s %s%s%s", nameOf(d.Role), verb(d.Gains), kind, item, prefixed(" in ", d.place()))
	}
	return fmt.Sprintf("%s%s %s %s (%s) in %s", d.Role, prefixed(" who is also ", d.furtherRoles()), verb(d.Gains), d.Action, d.Reach, d.Scope) + d.terms() +
		prefixed(", except on ", listChannels(d.Except, len(d.Except))) + prefixed("; no change for those who are also ", string(d.MaskedBy))
}

// inBrief returns the parts of a line that a [Review] keeps.
func (l line) inBrief() (kind, item, terms string) {
	kind, item = l.item()
	if isUsual := l.Reach == Own|Others || l.Scope.String() == ""; !isUsual {
		item += fmt.Sprintf(" (%s)", l.Reach)
	}
	switch terms = l.terms(); {
	case l.With == "":
	case l.Restriction != "":
		terms += ", for those who have the permission through another role"
	default:
		terms += ", for those who are also " + text.List(slices.DeleteFunc(l.roles(), func(name role.Name) bool { return name == l.about }))
	}
	return kind, item, terms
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

func (d Difference) furtherRoles() string { return text.List(d.roles()[1:]) }

// terms says when the difference shows, and which restriction makes it.
func (d Difference) terms() (s string) {
	if d.Banned {
		s += " when banned"
	}
	if d.Disabled {
		s += " when the channel is disabled"
	}
	return s + prefixed(" given ", text.List(d.Given)) + prefixed(", by the restriction ", d.Restriction)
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
