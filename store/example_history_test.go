package store_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
)

func Example_history() {
	ctx := context.Background()
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	file := store.NewFile(filepath.Join(folder, "policy.json"))
	if err := file.Init(ctx); err != nil {
		panic(err)
	}
	az, err := chatperm.Open(ctx, file)
	if err != nil {
		panic(err)
	}
	defer az.Close()

	lobby := scope.Channel("messaging", "lobby")
	attributed := store.WithReason(store.WithActor(ctx, "support"), "open day")
	if err := az.Apply(attributed, chatperm.Grant(lobby, role.Guest, "read-channel")); err != nil {
		panic(err)
	}

	page, err := az.History(ctx, chatperm.HistoryQuery{Scope: lobby})
	if err != nil {
		panic(err)
	}
	for _, entry := range page {
		fmt.Printf("revision %d, by %s: %s\n", entry.Revision, entry.Actor, entry.Reason)
		for _, edit := range entry.Edits {
			fmt.Printf("  was: %s\n  now: %s\n", edit.Old, edit.New)
		}
	}

	undo := func(revision uint64) {
		err := az.Undo(ctx, revision)
		var refused *chatperm.UndoError
		if errors.As(err, &refused) && refused.Later != 0 {
			fmt.Println("revision", refused.Later, "is in the way")
		} else if err != nil {
			panic(err)
		}
	}
	undo(1)
	undo(1)
	// Output:
	// revision 1, by support: open day
	//   was: inherit "messaging:lobby" "guest" ["read-channel"]
	//   now: grant "messaging:lobby" "guest" ["read-channel"]
	// revision 2 is in the way
}
