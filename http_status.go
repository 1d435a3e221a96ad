package chatperm

import (
	"cmp"
	"errors"
)

// HTTPStatus returns the status for an error of this module, and a text that is safe
// to send to the client. The first row that fits decides:
//
//	200  nil
//	503  a stale policy
//	404  a denial on another team's resource, unless the subject may read that channel
//	409  ErrConflict
//	400  an invalid request, or a refused change
//	403  any other denial
//	500  anything else, such as a store that failed
//
// The text of a 404 is "not found", so answer for a resource that does not exist with the
// same. A refused change is described only if it came from [Authorizer.ApplyAs] or
// [Policy.CheckChanges]. The errors of Apply are for the operator.
func HTTPStatus(err error) (code int, text string) {
	// The codes are numbers so that the library does not link net/http.
	var (
		denied   *DeniedError
		decision Decision
		ofEditor editorError
	)
	if errors.As(err, &denied) && denied != nil {
		decision = denied.Decision
	}
	switch {
	case err == nil:
		return 200, "ok"
	case errors.As(err, new(storeError)):
		// What a store holds may be refused too, but that is not the client's fault.
	case errors.Is(err, ErrStale):
		return 503, staleMessage
	case decision.OtherTeam && !decision.MayRead:
		return 404, "not found"
	case errors.Is(err, ErrConflict):
		return 409, "the permissions have changed: read them again and retry"
	case errors.Is(err, ErrInvalid):
		return 400, cmp.Or(decision.Message, invalidMessage)
	case errors.As(err, &ofEditor):
		return 400, ofEditor.Error()
	case errors.As(err, new(*ChangeError)), errors.As(err, new(*UndoError)):
		return 400, "the change was refused"
	case errors.As(err, new(Problem)):
		return 400, invalidMessage
	case errors.Is(err, ErrDenied):
		return 403, cmp.Or(decision.Message, notAllowed)
	}
	return 500, "internal error"
}

// A storeError is a failure of the [Store], whatever else its cause matches.
type storeError struct{ cause error }

func (e storeError) Error() string {
	return "nothing was changed, because the store failed: " + e.cause.Error()
}

func (e storeError) Unwrap() error { return e.cause }
