package permission

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/chatperm/chatperm/internal/text"
)

const (
	customTopic       = "Custom"
	maxNameLength     = 64
	maxDescriptionLen = 500
	formsPerAction    = int(OwnerAnyTeam) + 1
)

// A Catalog lists actions and their permissions. It is immutable. The zero
// Catalog is empty.
type Catalog struct {
	actions     []Definition
	permissions []Permission // four for each action, in the order of the forms
	byAction    map[Action]int
	byID        map[ID]int
}

var builtin = sync.OnceValue(func() *Catalog {
	c := new(Catalog).clone()
	for _, t := range builtinTopics() {
		for _, d := range t.actions {
			c.add(d, t.name)
		}
	}
	return c
})

// Builtin returns the catalogue that every policy starts with.
func Builtin() Catalog { return *builtin() }

// Actions lists the built-in actions by topic, then the host's own in the
// order they were added.
func (c Catalog) Actions() []Definition { return slices.Clone(c.actions) }

// Permissions lists the four permissions of each action, in the order of [Catalog.Actions].
func (c Catalog) Permissions() []Permission { return slices.Clone(c.permissions) }

// Action looks up an action by its exact name.
func (c Catalog) Action(name Action) (Definition, bool) {
	if i, ok := c.byAction[name]; ok {
		return c.actions[i], true
	}
	return Definition{}, false
}

// Permission looks up a permission by its exact ID.
func (c Catalog) Permission(id ID) (Permission, bool) {
	if i, ok := c.byID[id]; ok {
		return c.permissions[i], true
	}
	return Permission{}, false
}

// With returns a catalogue that also has d and its four permissions. It
// refuses a malformed definition, and one whose name or IDs are taken.
func (c Catalog) With(d Definition) (Catalog, error) {
	if err := d.validate(); err != nil {
		return c, err
	}
	taken := ServerOnly()
	for _, other := range c.actions {
		taken = append(taken, other.Name)
	}
	for _, name := range taken {
		if strings.EqualFold(string(name), string(d.Name)) {
			return c, fmt.Errorf("action %q already exists: choose another name", name)
		}
	}
	for f := range Form(formsPerAction) {
		if p, ok := c.Permission(d.Name.ID(f)); ok {
			return c, fmt.Errorf("action %q would have the permission %q, which belongs to %s: choose another name", d.Name, p.ID, p.Action)
		}
	}
	next := c.clone()
	next.add(d, customTopic)
	return *next, nil
}

func (c Catalog) clone() *Catalog {
	next := &Catalog{slices.Clone(c.actions), slices.Clone(c.permissions), map[Action]int{}, map[ID]int{}}
	maps.Copy(next.byAction, c.byAction)
	maps.Copy(next.byID, c.byID)
	return next
}

func (c *Catalog) add(d Definition, topic string) {
	c.byAction[d.Name] = len(c.actions)
	c.actions = append(c.actions, d)
	for f := range Form(formsPerAction) {
		p := d.permission(f, topic)
		c.byID[p.ID] = len(c.permissions)
		c.permissions = append(c.permissions, p)
	}
}

func (d Definition) validate() error {
	name := string(d.Name)
	notAlphanumeric := func(r rune) bool { return r >= utf8.RuneSelf || !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	switch {
	case name == "" || len(name) > maxNameLength || !isUpper(name[0]) || strings.ContainsFunc(name, notAlphanumeric):
		return fmt.Errorf("%.80q cannot name an action: use a capital and up to 63 more letters and digits, as in StartHuddle", name)
	case !d.Level.Fits(ChannelLevel) && !d.Level.Fits(AppLevel):
		return fmt.Errorf("action %q has the level %.80q: use channel, app or both", name, d.Level)
	case !d.OwnerOf.InChannel() && !d.OwnerOf.InApp():
		return fmt.Errorf("action %q does not say whose ownership counts: give a kind of resource", name)
	case d.OwnerOf.InChannel() && d.Level == AppLevel, d.OwnerOf.InApp() && d.Level == ChannelLevel:
		return fmt.Errorf("action %q of level %s never meets a resource of kind %s: change one of them", name, d.Level, d.OwnerOf)
	case !text.IsLine(d.Description, maxDescriptionLen):
		return fmt.Errorf("the description of action %q must be one line of at most %d bytes", name, maxDescriptionLen)
	}
	return nil
}
