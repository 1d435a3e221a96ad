// Replica follows a file or a database, and answers each line of its input with
// one line. "make compat" builds it against each release.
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
	az, err := open(ctx, os.Args[1], len(os.Args) > 2)
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 1<<26)
	for lines.Scan() {
		var answer any = err
		if command, argument, _ := strings.Cut(lines.Text(), " "); err == nil {
			answer = obey(ctx, az, command, argument)
		}
		fmt.Println(strings.ReplaceAll(fmt.Sprint(answer), "\n", " "))
	}
}

func obey(ctx context.Context, az *chatperm.Authorizer, command, argument string) any {
	var a struct {
		Changes  []chatperm.Change
		Document string
		Requests []json.RawMessage
	}
	d := json.NewDecoder(strings.NewReader(argument))
	d.DisallowUnknownFields()
	if err := d.Decode(&a); err != nil {
		return err
	}
	switch command {
	case "apply":
		return az.Apply(ctx, a.Changes...)
	case "read":
		_, asChanges := chatperm.DefaultPolicy().With(a.Changes...)
		_, asDocument := policyfile.Read("document", strings.NewReader(a.Document))
		return errors.Join(asChanges, asDocument)
	case "pin":
		return pin(a.Changes, a.Requests)
	}
	var document strings.Builder
	status := az.Status()
	_ = policyfile.Write(&document, az.Policy())
	return fmt.Sprintf("%d %v %q", status.Revision, status.Err, &document)
}

// pin returns, as JSON, each test of the requests that this release would store.
func pin(changes []chatperm.Change, requests []json.RawMessage) any {
	p, err := chatperm.DefaultPolicy().With(changes...)
	if err != nil {
		return err
	}
	var tests []chatperm.Test
	for _, text := range requests {
		var r chatperm.Request
		if json.Unmarshal(text, &r) != nil {
			continue
		}
		d := p.Explain(r.Subject, r.Action, r.Resource)
		for _, reason := range []chatperm.Reason{d.Reason, ""} {
			test := chatperm.Test{Request: r, Allowed: d.Allowed, Reason: reason}
			if _, err := p.With(chatperm.SetTests(test)); err == nil {
				tests = append(tests, test)
			}
		}
	}
	data, _ := json.Marshal(tests) // With took them
	return string(data)
}

func open(ctx context.Context, address string, wrap bool) (*chatperm.Authorizer, error) {
	s, err := connect(ctx, address)
	if err != nil {
		return nil, err
	}
	if wrap {
		s = struct{ chatperm.Store }{s}
	}
	return chatperm.Open(ctx, s, chatperm.PollEvery(10*time.Millisecond), chatperm.OnStoreError(func(error) {}))
}

func connect(ctx context.Context, address string) (chatperm.Store, error) {
	if !strings.Contains(address, "://") {
		file := store.NewFile(address)
		return file, file.Init(ctx)
	}
	pool, err := pgxpool.New(ctx, address)
	if err != nil {
		return nil, err
	}
	return postgres.New(ctx, pool)
}
