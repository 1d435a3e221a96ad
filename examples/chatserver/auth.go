package main

import (
	"crypto/subtle"
	"database/sql"
	"net/http"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

// A caller is the ID of the user who made a request, or theServer.
type caller string

const theServer caller = ""

func (s *server) verify(r *http.Request, token string) (caller, error) {
	var claims struct {
		jwt.RegisteredClaims
		Server bool   `json:"server"`
		UserID string `json:"user_id"`
	}
	_, err := jwt.ParseWithClaims(strings.TrimPrefix(token, "Bearer "), &claims,
		func(*jwt.Token) (any, error) { return []byte(s.secret), nil }, jwt.WithValidMethods([]string{"HS256"}))
	switch query := r.URL.Query(); {
	case query.Has("api_key") && query.Get("api_key") != s.key:
		err = failure{http.StatusUnauthorized, 2, "the api_key is not this app's"}
	case err != nil:
		err = failure{http.StatusUnauthorized, 5, err.Error()}
	case claims.UserID == "" && !claims.Server:
		err = failure{http.StatusUnauthorized, 5, `the token has neither "user_id" nor "server"`}
	}
	return caller(claims.UserID), err
}

// authenticateAdmin lets in a server token, or a browser that has the key and secret.
func (s *server) authenticateAdmin(r *http.Request) (actor string, err error) {
	if key, secret, ok := r.BasicAuth(); ok && key == s.key && subtle.ConstantTimeCompare([]byte(secret), []byte(s.secret)) == 1 {
		return "dashboard", nil
	}
	who, err := s.verify(r, r.Header.Get("Authorization"))
	if err == nil && who != theServer {
		err = chatperm.ErrDenied
	}
	return "server", err
}

// A person is a user as the library is told of it, in one channel or across the app.
type person struct {
	chatperm.Subject // a User or a Member
	user             chatperm.User
	isMember         bool
	timeout          time.Time
}

// person comes from our own records, as they are now; a token gives only the ID.
// The zero channel stands for the app.
func (r *request) person(id string, c chatperm.Channel) (p person, err error) {
	u, err := r.user(id)
	if err != nil {
		return p, err
	}
	var (
		memberRole sql.Null[role.Name]
		bannedHere bool
		until      int64
	)
	err = r.tx.QueryRow(`SELECT (SELECT role FROM members WHERE cid = ?1 AND user_id = ?2),
		coalesce(max(until IS NULL), false), coalesce(max(until), 0) FROM bans WHERE user_id = ?2 AND cid IN (?1, '')`, cidOf(c), id).Scan(&memberRole, &bannedHere, &until)
	u.Banned = bannedHere // a member carries it too
	p = person{u.User, u.User, memberRole.Valid, time.UnixMilli(until)}
	if p.isMember {
		p.Subject = c.Member(u.User, memberRole.V)
	}
	return p, err
}

// asking returns the person with the facts about it.
func (p person) asking() chatperm.Subject {
	if time.Now().Before(p.timeout) {
		return chatperm.Given(p.Subject, timedOut)
	}
	return p.Subject
}

// subject is who the library is asked about.
func (r *request) subject(who caller, c chatperm.Channel) (chatperm.Subject, error) {
	if who == theServer {
		return chatperm.Server{}, nil
	}
	p, err := r.person(string(who), c)
	return p.asking(), err
}

// target is a user whom the caller acts on.
func (r *request) target(id string, c chatperm.Channel) (chatperm.Target, error) {
	p, err := r.person(id, c)
	return chatperm.Target{Channel: c, Who: p.Subject}, err
}

// app stands for no channel.
var app chatperm.Channel

func cidOf(c chatperm.Channel) string {
	if c == app {
		return ""
	}
	return c.Scope().String()
}
