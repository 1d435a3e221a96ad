package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/sqlfilter"
)

func channelsQuery() sqlfilter.Query {
	return sqlfilter.Query{
		Dialect: sqlfilter.Postgres, FirstArg: 2, Type: "c.type", ID: "c.id", CreatedBy: "c.created_by", Team: "c.team",
		Frozen: "c.frozen", Disabled: "c.disabled", Distinct: "false", MemberRole: "m.role", Banned: "m.banned",
	}
}

// benchLists puts 200,000 channels in PostgreSQL, in 100 teams. 5,000 have
// modifiers, and the user is a member of 150 in its team.
func benchLists() {
	ctx, r := context.Background(), rand.New(rand.NewPCG(9, 10))
	conn := must(pgx.Connect(ctx, postgresURL()))
	defer func() { _ = conn.Close(ctx) }()
	must(conn.Exec(ctx, `SET temp_buffers = '256MB';
		CREATE TEMP TABLE channels (n int PRIMARY KEY, type text, id text, created_by text, team text, frozen bool, disabled bool);
		CREATE TEMP TABLE members (user_id text, n int, role text, banned bool, PRIMARY KEY (user_id, n))`))
	w, u := newWorkload(5000, 0), chatperm.User{ID: "u", Teams: []string{"team-7"}}
	must(conn.CopyFrom(ctx, pgx.Identifier{"channels"}, []string{"n", "type", "id", "created_by", "team", "frozen", "disabled"}, pgx.CopyFromSlice(200_000, func(n int) ([]any, error) {
		c := randomChannel(r)
		if n%40 == 7 {
			c = w.channels[n/40].scope
		}
		return []any{n, c.Type(), c.ID(), fmt.Sprint("user-", r.IntN(50_000)), fmt.Sprint("team-", n%100), chance(r, 3), chance(r, 1)}, nil
	})))
	must(conn.Exec(ctx, `INSERT INTO members SELECT 'u', 7 + 1300 * i, 'channel_member', false FROM generate_series(0, 149) i;
		INSERT INTO members SELECT 'user-' || n % 5000, n, 'channel_member', false FROM channels;
		CREATE INDEX ON channels (team, n); ANALYZE channels; ANALYZE members`))
	var policy *chatperm.Policy

	const columns = "SELECT c.type, c.id, c.created_by, c.team, c.frozen, c.disabled, false FROM channels c "
	list := func(query string, args ...any) []chatperm.Channel {
		return must(pgx.CollectRows(must(conn.Query(ctx, columns+query, args...)), pgx.RowToStructByPos[chatperm.Channel]))
	}
	filtered := func(join, limit string) (run func() []chatperm.Channel) {
		where, args, err := channelsQuery().Channels(policy, u, permission.ReadChannel)
		check(err)
		return func() []chatperm.Channel {
			return list(join+" members m ON m.n = c.n AND m.user_id = $1 WHERE "+where+" ORDER BY c.n "+limit, append([]any{u.ID}, args...)...)
		}
	}
	own := func() []chatperm.Channel {
		return list("JOIN members m ON m.n = c.n AND m.user_id = $1 ORDER BY c.n", u.ID)
	}
	inGo := func() []chatperm.Channel {
		mine := own()
		isMember := map[chatperm.Channel]bool{}
		for _, c := range mine {
			isMember[c] = true
		}
		return chatperm.FilterResources(policy, nil, u, permission.ReadChannel, list("ORDER BY c.n"), func(c chatperm.Channel) (role.Name, bool) { return "", isMember[c] })
	}

	var cells [2][]string
	for i, p := range []*chatperm.Policy{chatperm.DefaultPolicy(), w.policy()} {
		policy = p
		expect(slices.Equal(filtered("LEFT JOIN", "")(), inGo()))
		prepared := filtered("JOIN", "")
		t := slices.Concat(medians(5, once(func() { inGo() })), medians(301, warm(func() { filtered("LEFT JOIN", "LIMIT 30")() }),
			warm(func() { own() }), warm(func() { prepared() }), warm(func() { filtered("JOIN", "")() }),
			warm(func() { policy = p.WithRevision(1); filtered("JOIN", "")(); policy = p })))
		cells[i] = []string{
			duration(t[0]), fmt.Sprintf("%s (%.0f× as fast)", duration(t[1]), t[0]/t[1]), duration(t[2]),
			fmt.Sprintf("%s (%.2f×)", duration(t[3]), t[3]/t[2]), fmt.Sprintf("%s (%.2f×)", duration(t[4]), t[4]/t[2]),
			fmt.Sprintf("%s (%.2f×)", duration(t[5]), t[5]/t[2]),
		}
	}
	header("List", "No modifiers", "5,000 channels with modifiers")
	for i, name := range []string{
		"Loading all, and `FilterResources`", "The first 30 that the user may browse, with building the filter",
		"The user's own 150, unfiltered", "The same query, filtered", "That, with building the filter", "That, as the first list after a change",
	} {
		row(name, cells[0][i], cells[1][i])
	}
}

// benchLongLists times a query over 1,000 rows as the modified channels grow to a million.
func benchLongLists() {
	ctx := context.Background()
	conn := must(pgx.Connect(ctx, postgresURL()))
	defer func() { _ = conn.Close(ctx) }()
	must(conn.Exec(ctx, `CREATE TEMP TABLE c AS SELECT 'room-' || lpad(CAST(2 * n + 9000 AS text), 16, '0') AS id FROM generate_series(0, 999) n; ANALYZE c`))
	q := sqlfilter.Query{
		Dialect: sqlfilter.Postgres, Type: "'livestream'", ID: "id", CreatedBy: "''", Team: "''",
		Frozen: "false", Disabled: "false", Distinct: "false", MemberRole: "NULL", Banned: "false",
	}
	header("Channels that modify the action", "First filter of a policy", "Later filters", "The query", "The query, for each ID")
	policy := chatperm.DefaultPolicy()
	for _, size := range []int{10_000, 140_000, 160_000, 1_000_000} {
		var changes []chatperm.Change
		for i := policy.NumModifiedChannels(); i < size; i++ {
			changes = append(changes, chatperm.SetModifiers(scope.Channel("livestream", fmt.Sprintf("room-%016d", i)), grant.Modifiers{role.User: {"!read-channel"}}))
		}
		policy = must(policy.With(changes...))
		var (
			where string
			args  []any
		)
		build := func() {
			var err error
			where, args, err = q.Channels(policy, chatperm.User{ID: "u"}, permission.ReadChannel)
			check(err)
		}
		t := medians(3, once(func() { policy = policy.WithRevision(1); build() }), once(build), once(func() {
			var n int
			check(conn.QueryRow(ctx, "SELECT count(*) FROM c WHERE "+where, args...).Scan(&n))
			expect(n == max(0, (11_000-size)/2))
		}))
		row(number(size), duration(t[0]), duration(t[1]), duration(t[2]), duration(t[2]/float64(size)))
	}
}
