package admin_test

import (
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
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

// userOf stands for the host's own sign-in. Its user is an admin in red, and nothing special in blue.
func userOf(r *http.Request) (chatperm.User, error) {
	if r.Header.Get("Cookie") == "session=expired" {
		return chatperm.User{}, errors.New("not signed in")
	}
	return chatperm.User{ID: "u", Teams: []string{"red", "blue"}, TeamRoles: map[string]role.Name{"red": role.Admin}}, nil
}

func ExampleNewForTeam() {
	policy, err := chatperm.DefaultPolicy().With(
		chatperm.DefineAction(permission.Definition{
			Name: "EditPermissions", Level: permission.AppLevel, OwnerOf: ownership.AppResource, Writes: true,
		}),
		chatperm.Grant(scope.App(), role.Admin, "edit-permissions"),
	)
	if err != nil {
		log.Fatal(err)
	}
	az, mux := chatperm.New(policy), http.NewServeMux()

	handler, err := admin.NewForTeam(az, func(r *http.Request) (chatperm.Editor, error) {
		user, err := userOf(r)
		return chatperm.Editor{Subject: user, Needs: "EditPermissions", Team: r.PathValue("team")}, err
	})
	if err != nil {
		log.Fatal(err)
	}
	mux.HandleFunc("/teams/{team}/permissions/", func(w http.ResponseWriter, r *http.Request) {
		http.StripPrefix("/teams/"+r.PathValue("team")+"/permissions", handler).ServeHTTP(w, r)
	})

	for _, team := range []string{"red", "blue", "green"} {
		w := httptest.NewRecorder()
		mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/teams/"+team+"/permissions/", nil))
		fmt.Println(team, w.Code)
	}
	// Output:
	// red 200
	// blue 403
	// green 404
}
