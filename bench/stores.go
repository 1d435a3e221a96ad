package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/chatperm/chatperm"
	p "github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/store"
	"github.com/chatperm/chatperm/store/postgres"
)

func postgresURL() string {
	url := os.Getenv("CHATPERM_TEST_POSTGRES")
	if url == "" {
		panic(`this section needs PostgreSQL: run it with "make bench"`)
	}
	return url
}

func open(s chatperm.Store, opts ...chatperm.Option) *chatperm.Authorizer {
	return must(chatperm.Open(context.Background(), s, opts...))
}

// timeStore fills new storage, and returns the times of its start-up and of one update.
func timeStore(connect func() chatperm.Store, batches iter.Seq[[]chatperm.Change], updates int, next func() chatperm.Change) []string {
	az := open(connect(), chatperm.PollEvery(time.Hour))
	defer az.Close()
	for batch := range batches {
		apply(az, batch...)
	}
	start := once(func() { open(connect()).Close() })
	startUp := start()
	if startUp < float64(3*time.Second) { // a longer one is steady enough
		startUp = medians(3, start)[0]
	}
	update := medians(updates, func() float64 {
		change := next()
		return float64(repeat(1, func() { apply(az, change) }))
	})[0]
	return []string{duration(startUp), duration(update)}
}

func timeChannelsIn(name string, size, updates int, connect func() chatperm.Store) {
	w := newWorkload(size, 0)
	t := timeStore(connect, slices.Chunk(w.changes(), 250_000), updates, channelUpdates(w))
	row(name, number(size), t[0], t[1])
}

func benchTeamStores() {
	header("Teams in PostgreSQL", "Start-up", "One team's update")
	for _, w := range teamWorkloads() {
		inSchema(func(connect func() chatperm.Store) {
			n := 0
			t := timeStore(connect, w.batches, 101, func() chatperm.Change {
				n++
				return chatperm.Revoke(scope.Channel("messaging", fmt.Sprint("edited-", n)).In(w.team(n%w.size).name), role.User, "read-channel")
			})
			row(w.String(), t[0], t[1])
		})
	}
}

// inSchema runs f on a store with tables of its own, as often as it connects.
func inSchema(f func(connect func() chatperm.Store)) {
	ctx, schema := context.Background(), "chatperm_bench_"+strings.ToLower(rand.Text())
	config := must(pgxpool.ParseConfig(postgresURL()))
	config.ConnConfig.RuntimeParams["search_path"] = schema
	pool := must(pgxpool.NewWithConfig(ctx, config))
	defer pool.Close()
	must(pool.Exec(ctx, "CREATE SCHEMA "+schema))
	defer func() { must(pool.Exec(ctx, "DROP SCHEMA "+schema+" CASCADE")) }()
	f(func() chatperm.Store { return must(postgres.New(ctx, pool)) })
}

func benchStores() {
	folder := must(os.MkdirTemp("", "chatperm-bench"))
	defer func() { check(os.RemoveAll(folder)) }()

	header("Store", "Channels", "Start-up", "One update")
	for _, size := range []int{1000, 10_000, 100_000, 1_000_000} {
		path := filepath.Join(folder, fmt.Sprint(size))
		check(store.NewFile(path).Init(context.Background()))
		timeChannelsIn("File", size, 5, func() chatperm.Store { return store.NewFile(path) })
	}
	for _, size := range []int{100_000, 1_000_000} {
		inSchema(func(connect func() chatperm.Store) { timeChannelsIn("PostgreSQL", size, 301, connect) })
	}
	inSchema(timeRevokes)
}

// timeRevokes starts the clock before Apply, so the commit is inside the figure.
func timeRevokes(connect func() chatperm.Store) {
	seen := make(chan time.Time, 1)
	writer := open(connect())
	defer writer.Close()
	apply(writer, newWorkload(100_000, 0).changes()...)
	replica := open(connect(), chatperm.OnApply(func(context.Context, chatperm.Applied) { seen <- time.Now() }))
	defer replica.Close()

	var samples []float64
	for i := range 1000 {
		show, start := chatperm.Channel{Type: "livestream", ID: fmt.Sprint("show-", i)}, time.Now()
		apply(writer, chatperm.Revoke(show.Scope(), role.User, "read-channel"))
		samples = append(samples, float64((<-seen).Sub(start)))
		if replica.Allowed(chatperm.User{ID: "u"}, p.ReadChannel, show) {
			panic("the replica still allows it")
		}
	}
	header("1,000 revokes at 100,000 channels", "Median", "p99", "Longest")
	row("From calling `Apply` to denial on another replica", duration(quantile(samples, 0.5)), duration(quantile(samples, 0.99)), duration(quantile(samples, 1)))
}
