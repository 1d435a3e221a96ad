package postgres

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// The store speaks PostgreSQL's simple protocol, in which a message is a whole
// statement. A client that vanishes then always leaves its session idle, which the
// server can time out, and a pooler has no prepared statement to lose.

// The codes of the server's errors that the store acts on.
const (
	duplicateTable   = "42P07"
	lockNotAvailable = "55P03"
	uniqueViolation  = "23505"
)

func codeOf(err error) string {
	if refused := new(pgconn.PgError); errors.As(err, &refused) {
		return refused.Code
	}
	return ""
}

// literal quotes text for SQL between dollar tags, where nothing is an escape. What
// a backslash means would depend on the connection's settings and encoding.
func literal(text string) string {
	tag := "$q"
	for strings.Contains(text, tag) {
		tag = "$q" + rand.Text()
	}
	return tag + "$" + text + tag + "$"
}

// atMost returns a statement that sets a timeout for this transaction, unless it is stricter already.
func atMost(setting string, d time.Duration) string {
	return fmt.Sprintf("SELECT set_config('%s', '%d', true) WHERE current_setting('%[1]s')::interval NOT BETWEEN '1ms' AND '%[2]dms'", setting, d.Milliseconds())
}

// A conn is a connection that gives up on a server that has gone silent.
type conn struct {
	*pgconn.PgConn
	patience time.Duration
	heard    atomic.Int64 // counts signs of life
}

// rows runs statements, and calls visit with each row that they return.
func (c *conn) rows(ctx context.Context, sql string, visit func(values [][]byte) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer c.watch(cancel)()

	var failed error
	results := c.Exec(ctx, sql)
	for results.NextResult() {
		for rows := results.ResultReader(); rows.NextRow(); c.heard.Add(1) {
			if visit != nil && failed == nil {
				failed = visit(rows.Values())
			}
		}
	}
	err := results.Close()
	if err != nil && errors.Is(context.Cause(ctx), errSilent) {
		return fmt.Errorf("%w for %v", errSilent, c.patience)
	}
	return cmp.Or(err, failed)
}

var errSilent = errors.New("the database has been silent")

// watch cancels a statement that shows no sign of life for the connection's patience.
func (c *conn) watch(cancel context.CancelCauseFunc) (stop func()) {
	const looks = 10
	done, tick := make(chan struct{}), time.NewTicker(c.patience/looks)
	go func() {
		defer tick.Stop()
		for last, quiet := c.heard.Load(), 0; quiet < looks; quiet++ {
			select {
			case <-done:
				return
			case <-tick.C:
			}
			if now := c.heard.Load(); now != last {
				last, quiet = now, -1
			}
		}
		cancel(errSilent)
	}()
	return func() { close(done) }
}

func (c *conn) exec(ctx context.Context, sql string) error { return c.rows(ctx, sql, nil) }

// row scans the last row that the statements return.
func (c *conn) row(ctx context.Context, sql string, into ...any) error {
	found := pgx.ErrNoRows
	err := c.rows(ctx, sql, func(values [][]byte) error {
		found = scan(values, into...)
		return nil
	})
	return cmp.Or(err, found)
}

func scan(values [][]byte, into ...any) (err error) {
	for i := 0; i < len(into) && err == nil; i++ {
		switch v := into[i].(type) {
		case *string:
			*v = string(values[i])
		case *bool:
			*v = string(values[i]) == "t"
		case *uint64:
			*v, err = strconv.ParseUint(string(values[i]), 10, 64)
		}
	}
	return err
}

// rollBack ends any transaction. If it fails, the connection is closed.
func (c *conn) rollBack(ctx context.Context) {
	if !c.IsClosed() && c.TxStatus() != 'I' {
		c.patience = patience
		_ = c.exec(context.WithoutCancel(ctx), "ROLLBACK")
	}
}

func (c *conn) close() {
	if c == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = c.Close(ctx)
}

// borrow takes a connection from the host's pool, if it gets one in time.
func (s *Store) borrow(ctx context.Context, wait time.Duration) (c *conn, release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	pooled, err := s.pool.Acquire(ctx)
	if err != nil {
		return nil, nil, fmt.Errorf("get a connection from the pool: %w", err)
	}
	return &conn{PgConn: pooled.Conn().PgConn(), patience: patience}, pooled.Release, nil
}

// dial makes a connection as the host's pool would, hooks included, without
// waiting for that pool. Every byte that arrives on it is a sign of life.
func (s *Store) dial(ctx context.Context, notified func()) (*conn, error) {
	c, config := &conn{patience: patience}, s.pool.Config()
	config.MinConns, config.MinIdleConns = 0, 0
	dial := config.ConnConfig.DialFunc
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		raw, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return countingConn{raw, &c.heard}, nil
	}
	config.ConnConfig.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {
		if notified != nil {
			notified()
		}
	}
	// Each host of the URL gets this long.
	if limit := config.ConnConfig.ConnectTimeout; limit == 0 || limit > patience/2 {
		config.ConnConfig.ConnectTimeout = patience / 2
	}
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	pooled, err := pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	c.PgConn = pooled.Hijack().PgConn()
	return c, nil
}

type countingConn struct {
	net.Conn
	reads *atomic.Int64
}

func (c countingConn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if n > 0 {
		c.reads.Add(1)
	}
	return n, err
}
