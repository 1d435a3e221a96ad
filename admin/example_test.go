package admin_test

import (
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
)

// operatorOf stands for the host's own sign-in.
func operatorOf(*http.Request) (name string, ok bool) { return "", false }

func ExampleNew() {
	az, mux := chatperm.New(chatperm.DefaultPolicy()), http.NewServeMux()

	handler, err := admin.New(az, func(r *http.Request) (actor string, err error) {
		if name, ok := operatorOf(r); ok {
			return name, nil
		}
		return "", errors.New("not an operator")
	})
	if err != nil {
		log.Fatal(err)
	}
	mux.Handle("/admin/", http.StripPrefix("/admin", handler))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/admin/roles", nil))
	fmt.Print(w.Body)
	// Output: {"code":5,"message":"the request has no valid credentials","StatusCode":401}
}
