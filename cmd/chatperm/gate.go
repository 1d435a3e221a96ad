package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"
)

// A gate lets in the bearer token, a server's JWT signed with it, and browsers that came by the sign-in link.
// The link has a secret of its own, so that a lasting token is never printed or
// left in a browser's history.
type gate struct {
	token, link, session, cookie string
	next                         http.Handler
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (g *gate) authenticate(r *http.Request) (string, error) {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") && same(token, g.token) {
		return "token", nil
	}
	if isServerJWT(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), g.token, time.Now()) {
		return "sdk", nil
	}
	if cookie, err := r.Cookie(g.cookie); err == nil && same(cookie.Value, g.session) {
		return "dashboard", nil
	}
	return "", errors.New("not signed in")
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, err := g.authenticate(r)
	switch {
	case r.URL.Path == "/" && same(r.URL.Query().Get("signin"), g.link):
		http.SetCookie(w, &http.Cookie{Name: g.cookie, Value: g.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
		w.Header().Set("Location", "./")
		w.WriteHeader(http.StatusSeeOther)
	case r.URL.Path == "/" && err != nil:
		http.Error(w, `To sign in, open the link that "chatperm serve" printed when it started.`, http.StatusUnauthorized)
	default:
		if err == nil {
			// A push may take longer to arrive than a stranger is given.
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(30 * time.Minute))
		}
		g.next.ServeHTTP(w, r)
	}
}

// isServerJWT reports whether token is what Stream's server SDKs send: signed
// with the secret by HS256, for the server and no user, and valid now.
func isServerJWT(token, secret string, now time.Time) bool {
	parts := strings.Split(token, ".")
	if len(parts) != 3 {
		return false
	}
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(parts[0] + "." + parts[1]))
	if !same(parts[2], base64.RawURLEncoding.EncodeToString(mac.Sum(nil))) {
		return false
	}
	header, claims := decodePart(parts[0]), decodePart(parts[1])
	// holds reports whether a claim of time is absent, or a number that passes the test.
	holds := func(name string, test func(at, now float64) bool) bool {
		value, present := claims[name]
		at, isNumber := value.(float64)
		return !present || isNumber && test(at, float64(now.UnixMilli())/1000)
	}
	_, forUser := claims["user_id"]
	_, hasExtensions := header["crit"]
	const skew = 60 // seconds that the signer's clock may be ahead
	return header["alg"] == "HS256" && !hasExtensions && claims["server"] == true && !forUser &&
		holds("exp", func(at, now float64) bool { return now < at }) &&
		holds("nbf", func(at, now float64) bool { return at <= now }) &&
		holds("iat", func(at, now float64) bool { return at <= now+skew })
}

// decodePart returns nil for what is not a JSON object.
func decodePart(part string) (fields map[string]any) {
	data, err := base64.RawURLEncoding.DecodeString(part)
	if err != nil || json.Unmarshal(data, &fields) != nil {
		return nil
	}
	return fields
}
