// Replica follows a file or a database, and answers each line of its input with
// one line. "make compat" builds it against the last release.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/policyfile"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/postgres"
)

func main() {
	ctx := context.Background()
	az, err := open(ctx, os.Args[1])
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<26)
	for lines.Scan() {
		command, argument, _ := strings.Cut(lines.Text(), " ")
		var changes []chatperm.Change
		switch failed := errors.Join(err, json.Unmarshal([]byte(argument), &changes)); {
		case failed != nil:
			say(failed)
		case command == "apply":
			say(az.Apply(ctx, changes...))
		case command == "preview":
			_, err := chatperm.DefaultPolicy().With(changes...)
			say(err)
		default:
			var document strings.Builder
			status := az.Status()
			_ = policyfile.Write(&document, az.Policy())
			say(fmt.Sprintf("%d %v %q", status.Revision, status.Err, &document))
		}
	}
}

func say(v any) { fmt.Println(strings.ReplaceAll(fmt.Sprint(v), "\n", " ")) }

func open(ctx context.Context, address string) (*chatperm.Authorizer, error) {
	opts := []chatperm.Option{chatperm.PollEvery(10 * time.Millisecond), chatperm.OnStoreError(func(error) {})}
	if !strings.Contains(address, "://") {
		file := store.NewFile(address)
		if err := file.Init(ctx); err != nil {
			return nil, err
		}
		return chatperm.Open(ctx, file, opts...)
	}
	pool, err := pgxpool.New(ctx, address)
	if err != nil {
		return nil, err
	}
	tables, err := postgres.New(ctx, pool)
	if err != nil {
		return nil, err
	}
	return chatperm.Open(ctx, tables, opts...)
}
