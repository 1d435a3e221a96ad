package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

// The tests in e2e drive the rest, with Stream's own client.
func TestTokens(t *testing.T) {
	sign := func(method jwt.SigningMethod, secret any, claims jwt.MapClaims) string {
		token, err := jwt.NewWithClaims(method, claims).SignedString(secret)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	good := func(claims jwt.MapClaims) string { return sign(jwt.SigningMethodHS256, []byte("secret"), claims) }
	asServer := jwt.MapClaims{"server": true}
	for name, tc := range map[string]struct {
		token, key string
		status     int
	}{
		"server":       {good(asServer), "key", http.StatusOK},
		"user":         {good(jwt.MapClaims{"user_id": "u"}), "key", http.StatusForbidden},
		"both":         {good(jwt.MapClaims{"user_id": "u", "server": true}), "key", http.StatusForbidden},
		"neither":      {good(jwt.MapClaims{"user_id": ""}), "key", http.StatusUnauthorized},
		"expired":      {good(jwt.MapClaims{"server": true, "exp": 1}), "key", http.StatusUnauthorized},
		"other key":    {good(asServer), "other", http.StatusUnauthorized},
		"other secret": {sign(jwt.SigningMethodHS256, []byte("guess"), asServer), "key", http.StatusUnauthorized},
		"unsigned":     {sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, asServer), "key", http.StatusUnauthorized},
		"none":         {"", "key", http.StatusUnauthorized},
	} {
		for _, path := range []string{"/users", "/app"} {
			r := httptest.NewRequest(http.MethodPatch, path+"?api_key="+tc.key, strings.NewReader(`{"users": [{"id": "u", "set": {"role": "admin"}}]}`))
			r.Header.Set("Authorization", tc.token)
			w := httptest.NewRecorder()
			handler, _ := newServer(t.Context(), config{key: "key", secret: "secret"})
			if handler.ServeHTTP(w, r); w.Code != tc.status {
				t.Errorf("%s on %s: %d %s", name, path, w.Code, w.Body)
			}
		}
	}
}
