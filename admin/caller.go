package admin

import (
	"context"
	"net/http"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/precondition"
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/store"
)

// A caller is whoever the host has let in. Routes read the policy with
// [handler.policy] and write it with [handler.apply], which hold a caller to its rights.
type caller struct {
	actor    string
	readOnly bool

	// The rest is zero for an operator.
	team     string // the one team that the caller edits
	editor   chatperm.Editor
	snapshot *chatperm.Policy // what the caller sees, kept for the request until [handler.catchUp]
}

type callerKey struct{}

func (c caller) in(ctx context.Context) context.Context {
	return store.WithActor(context.WithValue(ctx, callerKey{}, &c), c.actor)
}

// callerOf returns who made a request that has passed [handler.ServeHTTP].
func callerOf(r *http.Request) *caller { return r.Context().Value(callerKey{}).(*caller) }

// visible returns as much of p as the caller may see. The result is never stale.
func (c caller) visible(p *chatperm.Policy) *chatperm.Policy {
	if c.team != "" {
		return table.OnlyTeam(p, c.team).WithRevision(p.Revision())
	}
	return p.WithRevision(p.Revision())
}

// policy returns as much of the current policy as the caller may see.
func (h *handler) policy(r *http.Request) *chatperm.Policy {
	c := callerOf(r)
	if c.team == "" {
		return c.visible(h.az.Policy())
	}
	if c.snapshot == nil {
		c.snapshot = c.visible(h.az.Policy())
	}
	return c.snapshot
}

// check says why the caller may not make the changes. For an operator, it does not
// say whether they are sound.
func (h *handler) check(r *http.Request, changes ...chatperm.Change) error {
	switch c := callerOf(r); {
	case c.readOnly:
		return &failure{StatusCode: http.StatusForbidden, Message: "you may read the policy, but not change it"}
	case c.team != "":
		return h.policy(r).CheckChanges(c.editor, changes...)
	}
	return nil
}

// maxReason is the most bytes that a batch's reason may have.
const maxReason = 1000

// A batch is changes that a caller asks for.
type batch struct {
	changes  []chatperm.Change
	reviewed string // a token of [Reviewed], or "" to apply the changes whatever they do
	reason   string // for the history
}

// apply makes a batch as the caller, and returns the revision that it led to.
func (h *handler) apply(r *http.Request, b batch) (revision uint64, err error) {
	if err := h.check(r); err != nil {
		return 0, err
	}
	if !text.IsLine(b.reason, maxReason) {
		return 0, badRequest("the reason must be one line of at most %d bytes", maxReason)
	}
	var token reviewToken
	if b.reviewed != "" {
		if token, err = parseReviewed(b.reviewed); err != nil {
			return 0, err
		}
	}
	c := callerOf(r)
	ctx := precondition.With(store.WithReason(r.Context(), b.reason), h.az, func(before, after *chatperm.Policy) error {
		if revision = after.Revision(); token == nil {
			return nil
		}
		return token.covers(c.visible(before), c.visible(after))
	})
	if c.team != "" {
		err = h.az.ApplyAs(ctx, c.editor, b.changes...)
	} else {
		err = h.az.Apply(ctx, b.changes...)
	}
	switch {
	case err == nil:
		return revision, nil
	case failureOf(err).StatusCode == http.StatusInternalServerError:
		return 0, hideFault(r, err)
	}
	return 0, err
}

// write is apply for Stream's routes, which have neither a review nor a reason.
func (h *handler) write(r *http.Request, changes ...chatperm.Change) error {
	_, err := h.apply(r, batch{changes: changes})
	return err
}
