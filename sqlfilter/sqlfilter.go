// Package sqlfilter turns a policy into a condition on the host's own table of
// channels, so that the database lists and pages what a user may see.
//
// It has no rules of its own. It asks [chatperm.Policy.Allowed] about one row of
// each kind that the policy can tell apart, and writes the answers down as SQL.
package sqlfilter

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
)

// A Query says where the host's tables keep what a check reads.
//
// Its strings are SQL expressions, which go into the condition as they are: write
// them in the program, and never build them from input. Each is required; a host
// without one writes an empty string in quotes, or false. Text is compared byte for byte, whatever its collation.
type Query struct {
	_ struct{}

	Dialect  Dialect
	FirstArg int // the number of the first placeholder; 0 means 1
	// PlainPlaceholders writes "?" for each argument, for a builder that numbers them itself.
	PlainPlaceholders bool

	Type, ID, CreatedBy, Team  string // NULL is empty
	Frozen, Disabled, Distinct string // NULL is false

	MemberRole string // the user's channel role; NULL for no member, and '' for channel_member
	Banned     string // from this channel
	// Facts are those that differ from row to row. They add to the subject's own.
	Facts map[restriction.Fact]string
	// RequireFacts makes it an error if a restriction on the action reads a fact that
	// neither the subject nor Facts names. Without it, a forgotten fact counts as not
	// given. For a fact that the subject is given only at times, put "false" in Facts.
	RequireFacts bool
}

// Channels returns a condition that is true for exactly the rows whose channel s
// may perform action on, given the row's membership, ban and facts. It is never
// NULL, and never empty: no row at all is FALSE. s is a [chatperm.User] or
// [chatperm.Server], and may be wrapped in [chatperm.Given], [chatperm.WithRoles] and
// [chatperm.WithTeamRoles].
//
// Every name and ID is in args, which are all strings. A list travels as one, so
// their number grows only with the kinds of channel that the rules tell apart. Of the
// teams' own rules, only those of the user's teams go into the condition.
//
// An unknown action or fact and a missing expression are errors. So is a stale
// policy, and that error matches [chatperm.ErrStale].
func (q Query) Channels(p *chatperm.Policy, s chatperm.Subject, action permission.Action) (where string, args []any, err error) {
	who, err := subjectOf(s)
	if err := errors.Join(q.validate(), checkPolicy(p, action, slices.Sorted(maps.Keys(q.Facts))), err); err != nil {
		return "", nil, err
	}
	if who.isServer {
		return "TRUE", nil, nil
	}
	if err := errors.Join(checkPolicy(p, action, who.given), q.checkNoFactIsForgotten(table.Of(p), action, who.given)); err != nil {
		return "", nil, err
	}

	w := &writer{Query: q, numbers: map[argument]int{}}
	where = newAsker(p, who, action, q.Dialect).condition(w, p)
	if limit := 32_766; len(w.args)+q.FirstArg > limit {
		return "", nil, fmt.Errorf("the policy tells so many kinds of channel apart that the condition needs more than %d arguments: list fewer of the user's teams at a time", limit)
	}
	return where, w.args, nil
}

func (q Query) validate() error {
	var errs []error
	if q.Dialect != Postgres && q.Dialect != SQLite {
		errs = append(errs, fmt.Errorf("unknown dialect %.40q: use Postgres or SQLite", q.Dialect))
	}
	if q.FirstArg < 0 {
		errs = append(errs, errors.New("FirstArg cannot be negative"))
	}
	require := func(name, expression, none string) {
		if strings.TrimSpace(expression) == "" {
			errs = append(errs, fmt.Errorf("the query has no expression for %s: if the tables have none, write %s", name, none))
		}
	}
	require("Type", q.Type, "the type in quotes")
	require("ID", q.ID, "''")
	require("CreatedBy", q.CreatedBy, "''")
	require("Team", q.Team, "''")
	require("Frozen", q.Frozen, "false")
	require("Disabled", q.Disabled, "false")
	require("Distinct", q.Distinct, "false")
	require("MemberRole", q.MemberRole, "NULL, since '' makes the user a member of every channel")
	require("Banned", q.Banned, "false")
	for _, name := range slices.Sorted(maps.Keys(q.Facts)) {
		require(fmt.Sprintf("the fact %.80q", name), q.Facts[name], "false")
	}
	return errors.Join(errs...)
}

// checkPolicy refuses an action or a fact that p lacks, and a stale policy.
func checkPolicy(p *chatperm.Policy, action permission.Action, facts []restriction.Fact) error {
	t := table.Of(cmp.Or(p, new(chatperm.Policy)))
	_, hasAction := t.Action(action)
	switch _, hasFacts := t.Given(facts); {
	case !hasAction || !hasFacts: // Explain suggests what was meant
		d := p.Explain(chatperm.Given(chatperm.User{ID: "u"}, facts...), action, chatperm.AppResource{})
		return fmt.Errorf("%w: %s", chatperm.ErrInvalid, d.Detail)
	case t.IsStale():
		return chatperm.Decision{Reason: chatperm.ReasonStale, Message: "permissions cannot be checked right now"}.Err()
	}
	return nil
}

func (q Query) checkNoFactIsForgotten(t *table.Tables, action permission.Action, given []restriction.Fact) error {
	if !q.RequireFacts {
		return nil
	}
	var errs []error
	compiled, _ := t.Action(action)
	for _, r := range t.RulesIn(restrictionsOn(t, compiled)) {
		for _, f := range slices.Concat(r.When, r.Unless) {
			if q.Facts[f] == "" && !slices.Contains(given, f) {
				errs = append(errs, fmt.Errorf(`the restriction %q on %s reads the fact %q, which neither the subject nor the query names: add it to Facts, as "false" if no row has it`, r.Name, action, f))
			}
		}
	}
	return errors.Join(errs...)
}
