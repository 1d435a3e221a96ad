package main

import (
	"crypto/subtle"
	"net/http"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/chatperm/chatperm"
)

// A caller is the ID of the user who made a request, or theServer.
type caller string

const theServer caller = ""

// verify says whose token this is.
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
