package admin

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/scope"
)

// NewForTeam returns a handler that serves the dashboard to the admins of teams.
// Each caller sees and edits one team, and every write goes through
// [chatperm.Authorizer.ApplyAs]. The caller also sees the operator's roles, grants and
// restrictions, which bind the team. It sees nothing of other teams, of the operator's
// modifiers for channels, or of the operator's history and tests.
//
// Every request goes to editorOf first, which says who is calling and for which team.
// The Editor must have a Team, and no Channel. The handler lets the caller in only if
// its Subject is allowed its Needs in that team. With [ErrReadOnly], such a caller may
// read and not write. Other errors of editorOf are answered as by [New].
//
// When the server itself fails, the caller is not told why. The cause goes to [slog].
func NewForTeam(az *chatperm.Authorizer, editorOf func(*http.Request) (chatperm.Editor, error)) (http.Handler, error) {
	switch {
	case az.Policy() == nil:
		return nil, errNoAuthorizer
	case editorOf == nil:
		return nil, errors.New("editorOf is nil: the handler for teams has no open default")
	}
	h := newHandler(az, func(r *http.Request) (caller, error) {
		editor, err := editorOf(r)
		readOnly, err := admission(err, "you cannot edit these permissions")
		if err != nil {
			return caller{}, err
		}
		// Without a team, the routes would take the caller for an operator.
		if editor.Team == "" {
			return caller{}, &failure{StatusCode: http.StatusBadRequest, Message: "the request is for no team: the host's Editor must have a Team"}
		}
		if err := az.Policy().CheckChanges(editor); err != nil {
			return caller{}, err
		}
		return caller{readOnly: readOnly, team: editor.Team, editor: editor}, nil
	})
	for pattern, m := range h.batchRoutes(maxBody) {
		h.handle(pattern, m)
	}
	return h, nil
}

// hideFault keeps a failure of the store from a team's editor, since it can name hosts
// and files, and quote any part of the policy. An operator gets err itself.
func hideFault(r *http.Request, err error) error {
	message := "the server failed, and nothing was changed"
	switch {
	case callerOf(r).team == "":
		return err
	case errors.Is(err, chatperm.ErrNoHistory):
		return chatperm.ErrNoHistory
	case errors.Is(err, chatperm.ErrOutcomeUnknown):
		message = "the server failed, and the changes may or may not have been saved"
	}
	slog.ErrorContext(r.Context(), "chatperm failed a team's editor", "team", callerOf(r).team, "error", err)
	return &failure{StatusCode: http.StatusInternalServerError, Message: message}
}

// teamHistory returns only the batches of the team's editors. A batch of the operator's
// is left out even if it changed the team, since it may have changed much else.
func (h *handler) teamHistory(r *http.Request, q chatperm.HistoryQuery) ([]chatperm.HistoryEntry, error) {
	team := callerOf(r).team
	isOther := func(name string) bool { return name != "" && name != team }
	if isOther(q.Team) || isOther(q.Scope.Team()) {
		return nil, &failure{StatusCode: http.StatusForbidden, Message: fmt.Sprintf("you can read only the history of %q", team)}
	}
	if q.Team, q.ByEditor = team, true; q.Scope != (scope.Scope{}) {
		q.Scope = q.Scope.In(team)
	}
	entries, err := h.az.History(r.Context(), q)
	// A host's own store may have ignored part of the query.
	if err == nil && slices.ContainsFunc(entries, func(e chatperm.HistoryEntry) bool { return !q.Matches(e) }) {
		err = errors.New("the store's ReadHistory returned an entry that does not match its query")
	}
	if err != nil {
		return nil, hideFault(r, err)
	}
	return entries, nil
}

func (h *handler) isInTeamHistory(r *http.Request, revision uint64) (bool, error) {
	found, err := h.teamHistory(r, chatperm.HistoryQuery{Before: revision + 1, Limit: 1})
	return len(found) > 0 && found[0].Revision == revision, err
}

// teamUndo is [chatperm.Authorizer.ChangesToUndo], with errors that tell only of the team's own history.
func (h *handler) teamUndo(r *http.Request, revision uint64) ([]chatperm.Change, error) {
	cannot := func(status int, why string) error {
		return &failure{StatusCode: status, Message: fmt.Sprintf("revision %d cannot be undone: %s", revision, why)}
	}
	if known, err := h.isInTeamHistory(r, revision); err != nil {
		return nil, err
	} else if !known {
		return nil, cannot(http.StatusBadRequest, "the team's history has no such entry")
	}
	changes, err := h.az.ChangesToUndo(r.Context(), revision)
	var refused *chatperm.UndoError
	switch {
	case err == nil:
		return changes, nil
	case errors.As(err, new(*chatperm.ChangeError)):
		return nil, cannot(http.StatusBadRequest, "the operator of this service does not allow that")
	case !errors.As(err, &refused):
		return nil, hideFault(r, err)
	case refused.Later != 0:
		if known, _ := h.isInTeamHistory(r, refused.Later); !known {
			return nil, cannot(http.StatusConflict, "the operator of this service has changed the same thing since")
		}
	}
	return nil, refused
}
