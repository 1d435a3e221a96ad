// Command host mounts the dashboard as a chat server would, for the browser tests.
// It has no sign-in: the path says who is calling.
//
//	/operator/NAME/  an operator
//	/reader/NAME/    an operator who may only read
//	/team/TEAM/      the team's owner, who is a moderator there and holds team/owner
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/store"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: host POLICY")
	}
	az := must(chatperm.Open(context.Background(), store.NewFile(os.Args[1])))
	mux := http.NewServeMux()
	mount := func(kind string, h http.Handler) {
		mux.HandleFunc("/"+kind+"/{name}/", func(w http.ResponseWriter, r *http.Request) {
			r.URL.RawPath = "" // so that a name with escapes is stripped too
			http.StripPrefix("/"+kind+"/"+r.PathValue("name"), h).ServeHTTP(w, r)
		})
	}
	mount("operator", must(admin.New(az, func(r *http.Request) (string, error) { return r.PathValue("name"), nil })))
	mount("reader", must(admin.New(az, func(r *http.Request) (string, error) { return r.PathValue("name"), admin.ErrReadOnly })))
	mount("team", must(admin.NewForTeam(az, func(r *http.Request) (chatperm.Editor, error) {
		team := r.PathValue("name")
		user := chatperm.User{ID: "owner-of-" + team, Teams: []string{team}, TeamRoles: map[string]role.Name{team: role.Moderator}}
		owner := chatperm.WithTeamRoles(user, team, role.OfTeam("owner"))
		return chatperm.Editor{Subject: owner, Needs: "ManageRoles", Team: team}, nil
	})))

	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Printf("http://%s/\n", listener.Addr())
	log.Fatal((&http.Server{Handler: mux, ReadHeaderTimeout: time.Minute}).Serve(listener))
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
