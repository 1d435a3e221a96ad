package postgres_test

import (
	"context"
	"log"
	"os"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/postgres"
)

func Example() {
	ctx := context.Background()
	pool, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	tables, err := postgres.New(ctx, pool)
	if err != nil {
		log.Fatal(err)
	}
	az, err := chatperm.Open(ctx, tables, chatperm.MaxStaleness(time.Minute))
	if err != nil {
		log.Fatal(err)
	}
	defer az.Close()

	// Move a document into the new database.
	p, err := policyfile.ReadFile("policy.json")
	if err == nil {
		err = az.Apply(store.WithActor(ctx, "migration"), slices.AppendSeq([]chatperm.Change{chatperm.IfRevision(0)}, p.Changes())...)
	}
	log.Println(err)
}
