package chatperm

import (
	"context"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
)

// OnDecision keeps a record of what the Authorizer enforces. The callback is called once
// for each action that Check, CheckSend, CheckEdit or CheckAssign decides. Allowed, Explain and
// the methods of [Policy] only ask questions, and are never recorded.
//
// The check waits for the callback, which must be safe for concurrent use.
func OnDecision(record func(ctx context.Context, e Event)) Option {
	return func(o *options) { o.onDecision = record }
}

// Check is the call for a handler. It returns nil if s may perform action on r, and
// otherwise a [*DeniedError], which [HTTPStatus] turns into a response. The context
// is only passed on to the callback of [OnDecision]. Without that callback, only a denial allocates.
func (a *Authorizer) Check(ctx context.Context, s Subject, action permission.Action, r Resource) error {
	e := a.enforcer()
	if e.record == nil && e.p.Allowed(s, action, r) {
		return nil
	}
	return e.require(ctx, s, action, r)
}

// CheckSend is [Policy.CheckSend] on the current policy, and is recorded.
func (a *Authorizer) CheckSend(ctx context.Context, s Subject, c Channel, content Content) error {
	return a.enforcer().checkSend(ctx, s, &c, content)
}

// CheckEdit is [Policy.CheckEdit] on the current policy, and is recorded.
func (a *Authorizer) CheckEdit(ctx context.Context, s Subject, m Message, added Content) error {
	return a.enforcer().checkEdit(ctx, s, &m, added)
}

// CheckAssign is [Policy.CheckAssign] on the current policy, and is recorded.
func (a *Authorizer) CheckAssign(ctx context.Context, s Subject, t Target, r role.Name) error {
	e := a.enforcer()
	d, err := e.p.explainAssign(s, t, r)
	if e.record != nil {
		event := e.eventOf(Request{s, d.Action, t}.clone(), &d)
		event.assigned = roleToAssign(&t, r)
		e.record(ctx, event)
	}
	if err != nil {
		return err
	}
	return d.Err()
}

// An enforcer decides all the actions of one call by one policy.
type enforcer struct {
	p      *Policy
	record func(context.Context, Event) // may be nil
}

func (a *Authorizer) enforcer() enforcer {
	if a == nil {
		return enforcer{}
	}
	return enforcer{a.current.Load(), a.onDecision}
}

// require works on copies once it needs more than a yes. Otherwise every caller's
// subject and resource would move to the heap.
func (e enforcer) require(ctx context.Context, s Subject, action permission.Action, r Resource) error {
	allowed := e.p.Allowed(s, action, r)
	if allowed && e.record == nil {
		return nil
	}
	request := Request{s, action, r}.clone()
	if allowed {
		reason := ReasonGranted
		if inside, _ := bare(request.Subject); inside == Subject(Server{}) {
			reason = ReasonServer
		}
		e.record(ctx, Event{Request: request, Allowed: true, Reason: reason, Revision: e.p.revision, policy: e.p})
		return nil
	}
	d := e.p.Explain(request.Subject, request.Action, request.Resource)
	if e.record != nil {
		e.record(ctx, e.eventOf(request, &d))
	}
	return &DeniedError{d}
}

func (e enforcer) eventOf(r Request, d *Decision) Event {
	return Event{Request: r, Allowed: d.Allowed, Reason: d.Reason, Restriction: d.Restriction, Revision: d.Revision, policy: e.p}
}
