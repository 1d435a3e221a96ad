package chatperm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/chatperm/chatperm/internal/attribution"
	"github.com/chatperm/chatperm/internal/precondition"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

// An Editor is a user who edits the rules of one team, or of one channel, within
// its own rights. Set exactly one of Team and Channel. The zero Editor may change nothing.
type Editor struct {
	_       struct{}
	Subject Subject
	// Needs is the action that Subject must be allowed in order to edit at all: an
	// app action for a Team, and a channel action for a Channel. The host chooses one,
	// or defines its own.
	Needs permission.Action
	Team  string
	// Channel is the host's whole record, with CreatedBy and Team. The modifiers of a
	// channel without a team also count for every team's channel of that type and ID.
	Channel Channel
}

// The limits of an editor's batch.
const (
	maxEditorChanges   = 1000
	maxEditorModifiers = 100_000
)

// CheckChanges returns nil if [Authorizer.ApplyAs] would accept the batch. With no
// changes, it tells whether e may edit at all. Every rule is judged on p, the policy
// before the batch, and on what the batch as a whole makes different:
//
//  1. The subject is allowed e.Needs on the channel, or in the team's ".app". Its
//     roles count there as on a [Target] of that team. It is neither banned nor anonymous.
//  2. Every change is to the team's scopes and roles, or to the one scope
//     e.Channel.Scope().In(e.Channel.Team). [IfRevision] may come too, but not [DeleteTeam].
//  3. The subject ranks above every role whose modifiers or rank would differ, before
//     and after. A role that is created or deleted counts.
//  4. In that scope the subject's grants hold every ID whose modifier would differ, or a
//     wider one. A channel's creator holds x through x-owner, if the channel's owner is
//     the one that counts for x. To give an ID in a type's scope, the subject must hold it on
//     each of the team's channels of that type too. No ID is above the team's ceiling.
//  5. To change an -owner ID for which the channel's owner counts, the subject has a rank of at least 50.
//  6. The batch has at most 1,000 changes, which list at most 200,000 IDs, and does
//     not take the team or channel past 100,000 modifiers.
//
// So an editor gains nothing in its team by its own batch. The guard has one blind spot: the operator's
// modifiers for a channel name no team, so it sees them only if the team has modifiers for that channel too.
// And the rank of a team's role also counts when its holder is acted on across the app.
// [Server] is bound by rules 2 and 6 alone.
//
// A refusal by these rules is a [*DeniedError], whose Message names the change and the
// rule. A batch that is malformed, or fails a test of the policy, gives an error with a
// [*ChangeError] in its chain. No error tells of another team or of the policy's tests.
func (p *Policy) CheckChanges(e Editor, changes ...Change) error {
	if err := p.checkEarly(&e, changes); err != nil {
		return err
	}
	_, err := p.withAs(&e, changes)
	return err
}

// ApplyAs is [Authorizer.Apply] for changes that a user asks for. It applies them
// only if they pass [Policy.CheckChanges], which it runs under the writers' lock. The
// history records the subject's ID as the actor.
func (a *Authorizer) ApplyAs(ctx context.Context, e Editor, changes ...Change) error {
	if err := a.Policy().checkEarly(&e, changes); err != nil {
		return err
	}
	if ctx != nil {
		ctx = attribution.WithEditor(ctx, flattenSubject(e.Subject).User.ID)
	}
	return a.writeAs(ctx, changes, func(latest *Policy) (*Policy, []Change, error) {
		next, err := latest.withAs(&e, changes)
		if err == nil {
			err = precondition.Check(ctx, a, latest, next)
		}
		return next, changes, err
	})
}

// withAs is With for an editor whose batch has passed checkEarly.
func (p *Policy) withAs(e *Editor, changes []Change) (*Policy, error) {
	g := newGuard(p.orEmpty(), e, changes)
	if err := g.admit(); err != nil {
		return nil, err
	}
	next, err := p.With(changes...)
	if err != nil {
		return nil, forEditor(err)
	}
	if err := g.judge(next); err != nil {
		return nil, err
	}
	return next, nil
}

// team returns the team whose rules e edits, which is "" for a channel without one.
func (e *Editor) team() string { return cmp.Or(e.Team, e.Channel.Team) }

// home returns the team's app scope, or the one scope of the channel.
func (e *Editor) home() scope.Scope {
	if e.Team != "" {
		return scope.App().In(e.Team)
	}
	return e.Channel.Scope().In(e.Channel.Team)
}

// checkEarly refuses what no policy would accept, before any lock is taken.
func (p *Policy) checkEarly(e *Editor, changes []Change) error {
	if (e.Team == "") == (e.Channel == Channel{}) {
		return invalidEditor("set exactly one of its Team and Channel")
	}
	if err := e.home().Validate(); err != nil {
		return invalidEditor(err.Error())
	}
	if err := e.checkShape(changes); err != nil {
		// That error names the team and the channel, which an outsider must not learn.
		return cmp.Or(newGuard(p.orEmpty(), e, changes).admit(), err)
	}
	return nil
}

// checkShape applies rules 2 and 6, as far as they do not depend on the policy.
func (e *Editor) checkShape(changes []Change) error {
	if len(changes) > maxEditorChanges {
		return pastLimit("a batch has at most %d changes", maxEditorChanges)
	}
	listed := 0
	for i := range changes {
		c := &changes[i]
		switch mayMake, inside := e.covers(c); {
		case !mayMake:
			return refusal(changes, i, Decision{Reason: ReasonServerOnly}, "only the server makes a change of this kind here")
		case !inside:
			return refusal(changes, i, Decision{Reason: ReasonWrongTeam}, "you can change only %q", e.describe())
		}
		listed += len(c.IDs) + countItems(c.Grants) + countItems(c.Modifiers)
	}
	// Twice the limit is enough to take out every modifier, and to put as many in.
	if listed > 2*maxEditorModifiers {
		return pastLimit("a batch lists at most %d IDs", 2*maxEditorModifiers)
	}
	return nil
}

// covers reports whether e may make a change of c's kind, and whether c stays inside
// e's team or channel. A kind that is not listed here is refused.
func (e *Editor) covers(c *Change) (mayMake, inside bool) {
	switch c.Op {
	case OpIfRevision:
		return true, true
	case OpGrant, OpRevoke, OpRevokeEach, OpInherit, OpSetModifiers, OpResetGrants:
		return true, c.Scope == e.home() || e.Team != "" && c.Scope.Team() == e.Team
	case OpSetTeamRole, OpDeleteTeamRole:
		return e.Team != "", c.Team == e.Team
	default:
		return false, false
	}
}

func (e *Editor) describe() string { return cmp.Or(e.Team, e.home().String()) }

// countItems counts an empty list as one item, since each costs work.
func countItems[M ~map[K][]V, K comparable, V any](lists M) (n int) {
	for _, list := range lists {
		n += max(1, len(list))
	}
	return n
}

func invalidEditor(fault string) error {
	return Decision{Reason: ReasonInvalid, Message: invalidMessage, Detail: "the Editor is not valid: " + fault}.Err()
}

func pastLimit(format string, limit int) error {
	message := fmt.Sprintf(format, limit)
	return Decision{Reason: ReasonInvalid, Message: message, Detail: message}.Err()
}

// refusal words d. Its Detail is the rule that was broken, and its Message names the change too.
func refusal(changes []Change, at int, d Decision, format string, args ...any) error {
	d.Detail = fmt.Sprintf(format, args...)
	d.Message = fmt.Sprintf("change %d (%.40q): %s", at+1, changes[at].Op, d.Detail)
	return d.Err()
}

// An editorError is a ChangeError whose text may be sent to the editor.
type editorError struct{ cause *ChangeError }

func (e editorError) Error() string { return e.cause.Error() }
func (e editorError) Unwrap() error { return e.cause }

// forEditor withholds the policy's tests, which are the operator's and may name any team.
func forEditor(err error) error {
	var refused *ChangeError
	if !errors.As(err, &refused) {
		return err
	}
	problems := slices.DeleteFunc(slices.Clone(refused.Problems), func(p Problem) bool { return p.Test >= 0 })
	if len(problems) < len(refused.Problems) {
		problems = append(problems, *problemf(CodeTestFailed, "", "the operator of this service does not allow this change"))
	}
	return editorError{&ChangeError{problems}}
}
