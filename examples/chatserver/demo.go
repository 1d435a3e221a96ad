package main

import (
	"cmp"
	"context"
	"embed"
	"net/http"

	"github.com/golang-jwt/jwt/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

//go:embed demo
var demoPage embed.FS

// startDemo makes two users, who are both in two teams, and serves a page on which they chat.
// Each is the admin of one team. In red, only admins and the team's own role "editor" post links.
func (s *server) startDemo(ctx context.Context, mux *http.ServeMux) error {
	red, editor := scope.ChannelType("messaging").In("red"), role.OfTeam("editor")
	err := s.az.Apply(ctx,
		chatperm.Revoke(red, role.ChannelMember, "add-links"),
		chatperm.Revoke(red, role.User, "add-links-owner"),
		chatperm.SetTeamRole("red", editor, 10),
		chatperm.Grant(red, editor, "add-links"),
	)
	if err != nil {
		return err
	}
	teams := []string{"red", "blue"}
	users := map[string]object{
		"alice": {"name": "Alice", "teams": teams, "teams_role": object{"red": role.Admin}},
		"bob":   {"name": "Bob", "teams": teams, "teams_role": object{"blue": role.Admin}},
	}
	tokens := object{}
	for id := range users {
		if tokens[id], err = jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"user_id": id}).SignedString([]byte(s.secret)); err != nil {
			return err
		}
	}

	mux.HandleFunc("GET /demo/tokens", func(w http.ResponseWriter, _ *http.Request) { reply(w, theServer, tokens, nil) })
	mux.Handle("GET /demo/", http.FileServerFS(demoPage))
	return s.transact(ctx, theServer, func(r *request) error {
		_, err := r.upsertUsers(struct{ Users map[string]object }{users})
		for _, team := range teams {
			_, failed := r.createChannel(chatperm.Channel{Type: "messaging", ID: "general", Team: team}, object{"members": []string{"alice", "bob"}})
			err = cmp.Or(err, failed)
		}
		return err
	})
}
