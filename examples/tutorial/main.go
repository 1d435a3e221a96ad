// This program is a tiny chat server, which docs/tutorial.md builds step by step.
package main

import (
	"cmp"
	"fmt"
	"log"
	"net/http"
	"os"
	"slices"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

func newPolicy() (*chatperm.Policy, error) {
	messaging, archivist := scope.ChannelType("messaging"), role.OfTeam("archivist")
	return chatperm.DefaultPolicy().With(
		// Only members, and the app's moderators and admins, can use a channel.
		chatperm.SetGrants(messaging, builtin.MembersOnly()),

		// The team red has a role of its own, which can read all of red's channels.
		chatperm.SetTeamRole("red", archivist, 10),
		chatperm.Grant(messaging.In("red"), archivist, "read-channel"),
	)
}

type account struct {
	team      string
	teamRoles []role.Name
	memberOf  map[string]role.Name // by team and channel ID
	banned    bool
}

var accounts = map[string]account{
	"ann": {team: "red", memberOf: map[string]role.Name{"red/lobby": role.ChannelMember}},
	"bob": {team: "red"}, // created the lobby, and was then removed from it
	"cat": {team: "red", teamRoles: []role.Name{role.OfTeam("archivist")}},
	"dan": {team: "blue", memberOf: map[string]role.Name{"blue/harbour": role.ChannelMember}, banned: true},
}

var channels = []chatperm.Channel{
	{Type: "messaging", ID: "lobby", Team: "red", CreatedBy: "bob"},
	{Type: "messaging", ID: "plans", Team: "red", CreatedBy: "cat"},
	{Type: "messaging", ID: "harbour", Team: "blue", CreatedBy: "dan"},
}

// subjectOf describes whoever sent a request, as far as it matters in one channel.
func subjectOf(r *http.Request, c chatperm.Channel) chatperm.Subject {
	id := r.Header.Get("X-User") // A real server takes this from a session or token that it has verified.
	a, known := accounts[id]
	if !known {
		return chatperm.User{Role: role.Anonymous}
	}
	user := chatperm.User{ID: id, Teams: []string{a.team}, Banned: a.banned}
	channelRole, isMember := a.memberOf[c.Team+"/"+c.ID]
	return chatperm.WithTeamRoles(c.MemberIf(isMember, user, channelRole), a.team, a.teamRoles...)
}

// inChannel returns a handler that does an action in a channel, if the caller may.
func inChannel(az *chatperm.Authorizer, action permission.Action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		i := slices.IndexFunc(channels, func(c chatperm.Channel) bool { return c.ID == r.PathValue("id") })
		if i < 0 {
			http.Error(w, "not found", http.StatusNotFound)
			return
		}
		channel := channels[i]

		if err := az.Check(r.Context(), subjectOf(r, channel), action, channel); err != nil {
			code, text := chatperm.HTTPStatus(err)
			http.Error(w, text, code)
			return
		}
		fmt.Fprintln(w, "done:", action, "in", channel.ID)
	}
}

// listChannels returns a handler that lists the channels which the caller may read.
func listChannels(az *chatperm.Authorizer) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		policy := az.Policy() // the same rules for the whole list
		for _, c := range channels {
			if policy.Allowed(subjectOf(r, c), permission.ReadChannel, c) {
				fmt.Fprintln(w, c.ID)
			}
		}
	}
}

func routes(az *chatperm.Authorizer) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /channels", listChannels(az))
	mux.Handle("GET /channels/{id}", inChannel(az, permission.ReadChannel))
	mux.Handle("POST /channels/{id}", inChannel(az, permission.CreateMessage))
	return mux
}

func main() {
	policy, err := newPolicy()
	if err != nil {
		log.Fatal(err)
	}
	addr := cmp.Or(os.Getenv("ADDR"), "localhost:8080")
	log.Println("listening on", addr)
	log.Fatal(http.ListenAndServe(addr, routes(chatperm.New(policy))))
}
