package dbtest

import (
	"fmt"
	"os"
	"testing"

	"github.com/Masterminds/squirrel"
	"github.com/jackc/pgx/v5"
	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
	"github.com/chatperm/chatperm/sqlfilter"
)

func TestTheDatabaseAgreesWithAllowed(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		allowed := 0
		rapid.Check(t, func(t *rapid.T) {
			p, rows := policytest.Policy(t), make([]row, 60)
			for i := range rows {
				name := policytest.Pick(t, "", role.ChannelMember, "CHANNEL_MEMBER", role.ChannelModerator, policytest.Pick(t, policytest.Roles...))
				rows[i] = row{Channel: policytest.Channel(t), member: policytest.Pick(t, nil, &name, &name), banned: policytest.Rarely(t)}
				for f := range rows[i].facts {
					rows[i].facts[f] = policytest.Pick(t, true, false)
				}
			}
			db.fill(t, rows...)
			for range 8 {
				s := policytest.Pick[chatperm.Subject](t, policytest.User(t), policytest.User(t), chatperm.User{ID: "u"}, chatperm.User{ID: "u"}, chatperm.Server{})
				db.Facts = map[restriction.Fact]string{}
				for i, name := range policytest.Facts {
					if _, known := p.Facts()[name]; known && policytest.Pick(t, true, true, false) {
						db.Facts[name] = fmt.Sprint("f", i)
					}
					if _, known := p.Facts()[name]; known && policytest.Rarely(t) {
						s = chatperm.Given(s, name)
					}
				}
				action := policytest.ActionIn(t, rows[len(rows)-1].Channel, chatperm.Channel{})
				if rules := p.Restrictions(); len(rules) > 0 && policytest.Pick(t, true, false) {
					action = policytest.Pick(t, append(policytest.Pick(t, rules...).Actions, permission.CreateMessage)...)
				}
				if p.Allowed(chatperm.Server{}, action, chatperm.Channel{}) {
					allowed += db.expect(t, rows, p, s, action)
				}
			}
		})
		if allowed < 1000 {
			t.Errorf("only %d rows were allowed", allowed)
		}
	})
}

func with(t rapid.TB, changes ...chatperm.Change) *chatperm.Policy {
	p, err := chatperm.DefaultPolicy().With(changes...)
	check(t, err)
	return p
}

func show(id string) chatperm.Channel { return chatperm.Channel{Type: "livestream", ID: id} }

func hide(id string) chatperm.Change {
	return chatperm.Revoke(show(id).Scope(), role.User, "read-channel")
}

func TestFaultsOfOtherFilters(t *testing.T) {
	const odd = `'); -- "{a,b}" \ ? $1 NULL <é>`
	u, open := chatperm.User{ID: "u"}, row{Channel: show("open")}
	in := func(team, typ, creator string) row {
		return row{Channel: chatperm.Channel{Type: typ, ID: "a", Team: team, CreatedBy: creator}}
	}
	for name, tc := range map[string]struct {
		policy  *chatperm.Policy
		user    chatperm.User
		rows    []row
		allowed int
	}{
		"NULL is not lost to a negation": {with(t, hide("a")), u, []row{open, open, {Channel: show("a")}}, 2},
		"letter case counts": {with(t, chatperm.Grant(scope.Channel("team", "A"), role.User, "read-channel")), chatperm.User{ID: "u", Teams: []string{"red"}},
			[]row{in("RED", "livestream", ""), in("red", "LIVESTREAM", ""), in("red", "team", "U"), in("red", "team", "u")}, 1},
		"nothing is no row": {with(t, chatperm.SetRestriction(restriction.Rule{Name: "r", Actions: []permission.Action{"ReadChannel"}})), u, []row{open}, 0},
		"text stays data": {with(t, hide(odd), hide("NULL")), chatperm.User{ID: odd, Teams: []string{odd, "NULL", " "}},
			[]row{in(odd, "team", odd), in("a", "livestream", ""), in("NULL", "livestream", ""), in("", "livestream", ""), {Channel: chatperm.Channel{Type: "livestream", ID: odd, Team: odd}}}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			onEach(t, func(t *testing.T, db database) {
				db.fill(t, tc.rows...)
				if got := db.expect(t, tc.rows, tc.policy, tc.user, permission.ReadChannel); got != tc.allowed {
					t.Errorf("%d rows are allowed", got)
				}
			})
		})
	}
}

func TestMoreChannelsAndTeamsThanParameters(t *testing.T) {
	const n = 70_000
	u := chatperm.User{ID: "u"}
	var changes []chatperm.Change
	for i := range n {
		changes, u.Teams = append(changes, hide(fmt.Sprint(i))), append(u.Teams, fmt.Sprint(i))
	}
	p := with(t, changes...)
	onEach(t, func(t *testing.T, db database) {
		_, err := db.Exec(fmt.Sprintf("WITH RECURSIVE s(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < %d) "+
			"INSERT INTO c (type, id, team) SELECT 'livestream', n, n %% %[1]d FROM s", n))
		check(t, err)
		where, args, err := db.Channels(p, u, permission.ReadChannel)
		_, few, _ := db.Channels(with(t, changes[0]), chatperm.User{ID: "u", Teams: u.Teams[:1]}, permission.ReadChannel)
		if got := db.column(t, "SELECT id FROM c WHERE "+where, args...); err != nil || len(args) != len(few) || fmt.Sprint(got) != "[70000]" {
			t.Errorf("%v: %d arguments give %d rows", err, len(args), len(got))
		}
	})
}

func TestWithABuilder(t *testing.T) {
	onEach(t, func(t *testing.T, db database) {
		db.fill(t, row{Channel: show("a")}, row{Channel: show("b?")}, row{Channel: show("c")}, row{Channel: show("d")})
		db.PlainPlaceholders = true
		where, args, err := db.Channels(with(t, hide("b?")), chatperm.User{ID: "u"}, permission.ReadChannel)
		check(t, err)
		query, args := squirrel.Select("id").From("c").Where("n > ?", 0).Where(where, args...).Where("n < ?", 3).PlaceholderFormat(squirrel.Dollar).MustSql()
		if got := db.column(t, query, args...); fmt.Sprint(got) != "[c]" {
			t.Errorf("got %v", got)
		}
	})
}

func TestWithPgx(t *testing.T) {
	conn, err := pgx.Connect(t.Context(), os.Getenv("CHATPERM_TEST_POSTGRES"))
	check(t, err)
	defer func() { _ = conn.Close(t.Context()) }()
	q := sqlfilter.Query{Dialect: sqlfilter.Postgres, Type: "'livestream'", ID: "n", CreatedBy: "''", Team: "''", Frozen: "false", Disabled: "false", Distinct: "false", MemberRole: "NULL", Banned: "false"}
	where, args, err := q.Channels(with(t, hide("2")), chatperm.User{ID: "u"}, permission.ReadChannel)
	check(t, err)
	for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheStatement, pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol} {
		rows, _ := conn.Query(t.Context(), "SELECT n FROM generate_series(1, 3) n WHERE "+where, append([]any{mode}, args...)...)
		if got, err := pgx.CollectRows(rows, pgx.RowTo[int]); err != nil || fmt.Sprint(got) != "[1 3]" {
			t.Errorf("%v: %v, %v", mode, got, err)
		}
	}
}
