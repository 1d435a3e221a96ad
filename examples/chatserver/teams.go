package main

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

// setTeamRole gives a user one of a team's own roles, or for DELETE takes it away.
func (r *request) setTeamRole(struct{}) (object, error) {
	team, name := r.http.PathValue("team"), role.OfTeam(r.http.PathValue("role"))
	v, err := r.visit(r.caller, app)
	if err != nil {
		return nil, err
	}
	p, err := v.named(r.http.PathValue("user"))
	if err != nil || !slices.Contains(p.Teams, team) {
		return nil, cmp.Or(err, error(errNotFound))
	}
	if err := v.mayGive(p, team, name); err != nil {
		return nil, err
	}
	query := "INSERT OR IGNORE INTO team_roles VALUES (?, ?, ?)"
	if r.http.Method == http.MethodDelete {
		query = "DELETE FROM team_roles WHERE user_id = ? AND team = ? AND role = ?"
	}
	return object{}, cmp.Or(r.exec(query, p.ID, team, name), r.recheckUser(p.ID))
}

// forgetDeletedRoles takes a team's deleted role from its users, who would hold any later role of that name.
func (s *server) forgetDeletedRoles(ctx context.Context) {
	err := s.transact(ctx, theServer, func(r *request) error {
		teams, err := r.column("SELECT DISTINCT team FROM team_roles")
		for _, team := range teams {
			kept := asJSON{s.az.Policy().TeamRoles(team)}
			err = cmp.Or(err, r.exec("DELETE FROM team_roles WHERE team = ? AND role NOT IN (SELECT key FROM json_each(?) WHERE key IS NOT NULL)", team, kept))
		}
		return err
	})
	if err != nil {
		slog.ErrorContext(ctx, "cannot take deleted roles from their users", "error", err)
	}
}

// forgetRolesInOtherTeams keeps a user who leaves a team and comes back from having its old roles.
func (r *request) forgetRolesInOtherTeams(u user) error {
	return r.exec("DELETE FROM team_roles WHERE user_id = ? AND team NOT IN (SELECT value FROM json_each(?) WHERE value IS NOT NULL)", u.ID, asJSON{u.Teams})
}

// screenOf is the path of a team's "Roles and permissions" screen.
func screenOf(r *http.Request) string {
	return "/teams/" + url.PathEscape(r.PathValue("team")) + "/permissions"
}

// editorOf tells the screen who is calling. The screen itself decides whether to let them in.
func (s *server) editorOf(hr *http.Request) (editor chatperm.Editor, err error) {
	token := hr.Header.Get("Authorization")
	_, _, isPassword := hr.BasicAuth() // which a browser keeps sending after a visit to the operator's dashboard
	if cookie, err := hr.Cookie("token"); err == nil && (token == "" || isPassword) {
		token = cookie.Value
	}
	who, err := s.verify(hr, token)
	if err != nil {
		return editor, err
	}
	err = s.transact(hr.Context(), who, func(r *request) error {
		v, err := r.visit(who, app)
		editor = v.editor(hr.PathValue("team"))
		return err
	})
	return editor, err
}

// signIn puts a user's token in a cookie for one team's screen, since a browser sends no header when it follows a link.
func (s *server) signIn(w http.ResponseWriter, r *http.Request) {
	token := r.Header.Get("Authorization")
	who, err := s.verify(r, token)
	if err == nil && who == theServer {
		err = badRequest("only a user signs in")
	}
	if err == nil {
		http.SetCookie(w, &http.Cookie{Name: "token", Value: token, Path: screenOf(r), HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode})
	}
	reply(w, who, object{"url": screenOf(r) + "/"}, err)
}
