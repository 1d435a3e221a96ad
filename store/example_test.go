package store_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/store"
)

func ExampleFile() {
	ctx := context.Background()
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "policy.json")

	file := store.NewFile(path)
	if err := file.Init(ctx); err != nil { // creates it if it is missing
		panic(err)
	}
	az, err := chatperm.Open(ctx, file, chatperm.MaxStaleness(time.Minute))
	if err != nil {
		panic(err)
	}
	defer az.Close()

	err = az.Apply(ctx, chatperm.CreateRole("special_agent"))
	fmt.Println(err, az.Status().Revision)
	// Output: <nil> 1
}
